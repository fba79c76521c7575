package store

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
)

const pollInterval = 200 * time.Millisecond

// A Follower keeps a compiled policy in step with the database. While the
// database is away, the last policy stays.
type Follower struct {
	store *Store
	empty *policy.Policy
	log   *slog.Logger
	state atomic.Pointer[State]

	syncing  sync.Mutex
	position position
	watcher  func(*policy.Policy) // may be nil
}

// A State is what a Follower knows.
type State struct {
	Policy    *policy.Policy // nil until the first load
	Revision  int64
	Problems  []policy.Defect
	Confirmed time.Time // when Policy was last known to be current
	Loads     int       // how often all rows were read
	Err       error     // of the last attempt
	credentials
}

// Follow returns a Follower that adds the stored rows to an empty policy.
func (s *Store) Follow(empty *policy.Policy, log *slog.Logger) *Follower {
	f := &Follower{store: s, empty: empty, log: log}
	f.state.Store(&State{})
	return f
}

// Policy returns the latest policy, or nil if none has been loaded.
func (f *Follower) Policy() *policy.Policy { return f.state.Load().Policy }

// State returns what the Follower knows now.
func (f *Follower) State() State { return *f.state.Load() }

// Watch calls watcher with the policy, if one is loaded, and then with each new
// one. Calls never overlap, and they hold up the next load. It replaces any earlier watcher.
func (f *Follower) Watch(watcher func(*policy.Policy)) {
	f.syncing.Lock()
	defer f.syncing.Unlock()

	f.watcher = watcher
	if current := f.Policy(); current != nil {
		watcher(current)
	}
}

// Run follows the database until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	woken := make(chan struct{}, 1)
	go f.store.engine.listen(ctx, func() {
		select {
		case woken <- struct{}{}:
		default:
		}
	})
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		_ = f.Sync(ctx) // logged, and kept in the State
		select {
		case <-ticker.C:
		case <-woken:
		case <-ctx.Done():
		}
	}
}

// Sync catches up once, migrating the schema first if no policy is loaded yet.
func (f *Follower) Sync(ctx context.Context) error {
	f.syncing.Lock()
	defer f.syncing.Unlock()
	old, started := f.State(), time.Now()
	next, err := f.advance(ctx, old)
	if err != nil {
		next = old
	} else {
		next.Confirmed = started
	}
	if next.Err = err; ctx.Err() == nil {
		f.report(old, next)
	}
	f.state.Store(&next)

	if f.watcher != nil && next.Policy != old.Policy {
		f.watcher(next.Policy)
	}

	return err
}

func (f *Follower) advance(ctx context.Context, state State) (State, error) {
	if state.Policy == nil {
		if err := f.store.Migrate(ctx); err != nil {
			return state, err
		}
	} else if head, err := latest(ctx, f.store.reads); err != nil || head == f.position {
		return state, err
	}
	var head position
	err := f.store.Read(ctx, func(t *Tx) (err error) {
		if head, err = latest(ctx, t.tx); err != nil {
			return err
		}
		replayable, err := t.canReplay(ctx, f.position)
		if err != nil {
			return err
		} else if replayable {
			if err := t.replay(ctx, f.position, &state); !errors.Is(err, errGarbled) {
				return err
			}
		}
		state.Loads++
		if state.credentials, err = t.credentials(ctx); err == nil {
			state.Policy, err = t.Compile(ctx, f.empty)
		}
		return err
	})
	if err == nil {
		f.position, state.Revision, state.Problems = head, head.Number, state.Policy.Defects()
	}
	return state, err
}

// report logs what is new, so that an outage is one line and not five a second.
func (f *Follower) report(old, next State) {
	const maxProblems = 20
	switch {
	case next.Err != nil && old.Err == nil:
		f.log.Error("database unavailable", "error", next.Err, "serving_last_policy", next.Policy != nil)
	case next.Err == nil && old.Err != nil:
		f.log.Info("database available again")
	}
	if next.Policy == old.Policy {
		return
	}
	f.log.Info("policy loaded", "revision", next.Revision, "problems", len(next.Problems))
	known := map[string]bool{}
	for _, problem := range old.Problems[:min(len(old.Problems), maxProblems)] {
		known[problem.String()] = true
	}
	for _, problem := range next.Problems[:min(len(next.Problems), maxProblems)] {
		if !known[problem.String()] {
			f.log.Error("policy row cannot be used", "problem", problem.String(), "closes_application", problem.Closes)
		}
	}
}
