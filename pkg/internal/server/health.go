package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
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

// A health knows the state of the policy and of each dependency, and serves /readyz.
type health struct {
	follower *store.Follower
	monitors map[string]*monitor // the follower watches the database itself
}

// newHealth takes, by name, the way to ask each dependency.
func newHealth(follower *store.Follower, pings map[string]func(context.Context) error, log *slog.Logger) *health {
	h := &health{follower: follower, monitors: map[string]*monitor{}}
	for name, ping := range pings {
		h.monitors[name] = &monitor{ping: ping, log: log.With("dependency", name)}
	}
	return h
}

// watchRedis keeps asking Redis, if there is one, until ctx ends. Requests go on without it, so no
// other line in the log would say that sign-outs have stopped spreading.
func (h *health) watchRedis(ctx context.Context) {
	if m := h.monitors["redis"]; m != nil {
		m.watch(ctx)
	}
}

func databaseError(state store.State) error {
	const overdue = 2 * time.Second
	if state.Err == nil && time.Since(state.Confirmed) > overdue {
		return errNoAnswer
	}
	return state.Err
}

func (h *health) report(ctx context.Context) Report {
	state := h.follower.State()
	report := Report{Ready: state.Policy != nil, Dependencies: map[string]Dependency{}}
	report.Dependencies["database"] = dependency(databaseError(state))
	if report.Ready {
		report.Policy = policyReport(state)
	}

	for _, m := range h.monitors { // all at once, so that their waits do not add up
		m.start()
	}
	for name, m := range h.monitors {
		report.Dependencies[name] = dependency(m.wait(ctx))
	}
	return report
}

func policyReport(state store.State) *PolicyReport {
	const maxShown = 100
	age := time.Since(state.Confirmed).Round(time.Millisecond)
	report := &PolicyReport{Revision: state.Revision, AgeSeconds: age.Seconds()}

	for _, defect := range state.Defects[:min(len(state.Defects), maxShown)] {
		report.Problems = append(report.Problems, defect.String())
	}
	if more := len(state.Defects) - maxShown; more > 0 {
		report.Problems = append(report.Problems, fmt.Sprintf("and %d more", more))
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
