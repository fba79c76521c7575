package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

// A Report is the body of /readyz.
type Report struct {
	Ready        bool                  `json:"ready"`
	Policy       *PolicyReport         `json:"policy,omitempty"`
	Dependencies map[string]Dependency `json:"dependencies"`
}

// A PolicyReport describes the policy in use.
type PolicyReport struct {
	Revision int64 `json:"revision"`
	// AgeSeconds is how long ago the database last confirmed it.
	AgeSeconds float64  `json:"age_seconds"`
	Problems   []string `json:"problems,omitempty"`
}

// A Dependency is "up" or "down".
type Dependency struct {
	State string `json:"state"`
	Error string `json:"error,omitempty"`
}

func dependency(err error) Dependency {
	if err != nil {
		return Dependency{"down", err.Error()}
	}
	return Dependency{State: "up"}
}

var errNoAnswer = errors.New("no answer yet")

type health struct {
	follower *store.Follower
	probes   map[string]*probe
}

func newHealth(s *Server) *health {
	h := &health{follower: s.follower, probes: map[string]*probe{"directory": {ask: s.directory.Ping}}}
	if s.redis != nil {
		h.probes["redis"] = &probe{ask: s.redis.Ping}
	}
	registry := s.endpoints.Metrics
	up := func(name string, check func() error) {
		registry.Gauge("postern_dependency_up", "Whether a dependency answers.", func() float64 {
			if check() != nil {
				return 0
			}
			return 1
		}, "dependency", name)
	}
	up("database", func() error { return databaseError(h.follower.State()) })
	for name, p := range h.probes {
		p.log = s.log.With("dependency", name)
		up(name, func() error { return p.wait(context.Background()) })
	}
	registry.Gauge("postern_policy_revision", "The revision of the policy in use.",
		func() float64 { return float64(h.follower.State().Revision) })
	registry.Gauge("postern_policy_age_seconds", "How long ago the database last confirmed the policy.",
		func() float64 { return time.Since(h.follower.State().Confirmed).Seconds() })
	registry.Gauge("postern_policy_problems", "Stored rows that cannot be used.",
		func() float64 { return float64(len(h.follower.State().Problems)) })
	registry.Counter("postern_policy_full_loads_total", "Times that every row was read, rather than the changes.",
		func() float64 { return float64(h.follower.State().Loads) })
	registry.Counter("postern_audit_lost_total", "Audit records dropped because the database could not keep up.",
		func() float64 { return float64(s.trail.Lost()) })
	return h
}

func databaseError(state store.State) error {
	const overdue = 2 * time.Second
	if state.Err == nil && time.Since(state.Confirmed) > overdue {
		return errNoAnswer
	}
	return state.Err
}

func (h *health) report(ctx context.Context) Report {
	const maxProblems = 100
	state := h.follower.State()
	report := Report{Ready: state.Policy != nil, Dependencies: map[string]Dependency{"database": dependency(databaseError(state))}}
	for _, p := range h.probes {
		p.start()
	}
	for name, p := range h.probes {
		report.Dependencies[name] = dependency(p.wait(ctx))
	}
	if report.Ready {
		report.Policy = &PolicyReport{Revision: state.Revision, AgeSeconds: time.Since(state.Confirmed).Round(time.Millisecond).Seconds()}
		for _, problem := range state.Problems[:min(len(state.Problems), maxProblems)] {
			report.Policy.Problems = append(report.Policy.Problems, problem.String())
		}
		if more := len(state.Problems) - maxProblems; more > 0 {
			report.Policy.Problems = append(report.Policy.Problems, fmt.Sprintf("and %d more", more))
		}
	}
	return report
}

func (h *health) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	report := h.report(r.Context())
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if !report.Ready {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_ = json.NewEncoder(w).Encode(report)
}

func serveLiveness(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	_, _ = io.WriteString(w, "ok\n")
}

// A probe asks a dependency only when someone wants to know, at most once a
// second, and never keeps them waiting for as long as a hung one would.
type probe struct {
	ask func(context.Context) error
	log *slog.Logger

	mutex   sync.Mutex
	started time.Time
	done    chan struct{} // nil unless a question is out
	err     error
}

func (p *probe) start() (done <-chan struct{}, started time.Time) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.done == nil && time.Since(p.started) > time.Second {
		p.started, p.done = time.Now(), make(chan struct{})
		go p.run()
	}
	return p.done, p.started
}

func (p *probe) run() {
	err := p.ask(context.Background())
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if err != nil && p.err == nil {
		p.log.Error("dependency unavailable", "error", err)
	} else if err == nil && p.err != nil {
		p.log.Info("dependency available again")
	}
	close(p.done)
	p.done, p.err = nil, err
}

func (p *probe) wait(ctx context.Context) error {
	const patience = 500 * time.Millisecond // Kubernetes gives a probe one second
	if done, started := p.start(); done != nil {
		ctx, cancel := context.WithDeadline(ctx, started.Add(patience))
		defer cancel()
		select {
		case <-done:
		case <-ctx.Done():
			return errNoAnswer
		}
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.err
}
