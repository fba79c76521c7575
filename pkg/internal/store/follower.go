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

// pollInterval is how long another writer's change may go unnoticed. With the time to load it, it
// must stay within the second that the docs promise.
const pollInterval = 200 * time.Millisecond

// A Follower keeps a compiled policy in step with the database. While the
// database is away, the last policy stays.
type Follower struct {
	store *Store
	empty *policy.Policy
	log   *slog.Logger
	state atomic.Pointer[State]

	syncing  sync.Mutex           // guards the fields below
	position position             // the revision that state reflects
	watcher  func(*policy.Policy) // may be nil
}

// A State is what a Follower knows.
type State struct {
	Policy    *policy.Policy // nil until the first load
	Revision  int64
	Defects   []policy.Defect // the rows of Policy that cannot be used
	Confirmed time.Time       // when Policy was last known to be current
	Loads     int             // how often all rows were read
	Err       error           // of the last attempt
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
	wake := func() {
		select {
		case woken <- struct{}{}:
		default: // a Sync is due already
		}
	}
	go f.store.engine.listen(ctx, wake)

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

	old := f.State()
	started := time.Now()

	next, err := f.advance(ctx, old)
	if err != nil {
		next = old
	} else {
		next.Confirmed = started
	}
	next.Err = err

	if ctx.Err() == nil { // being stopped is no outage
		f.report(old, next)
	}
	f.state.Store(&next)

	if f.watcher != nil && next.Policy != old.Policy {
		f.watcher(next.Policy)
	}

	return err
}

// advance returns the state that the database is in now. If nothing has changed, that costs one query.
func (f *Follower) advance(ctx context.Context, old State) (State, error) {
	if old.Policy == nil {
		if err := f.store.Migrate(ctx); err != nil {
			return State{}, err
		}
		return f.read(ctx, old)
	}

	latest, err := latestPosition(ctx, f.store.reads)
	if err != nil {
		return State{}, err
	}

	if latest == f.position {
		return old, nil
	}
	return f.read(ctx, old)
}

// read takes the next state and its position from one snapshot, and moves the Follower to that position.
func (f *Follower) read(ctx context.Context, old State) (State, error) {
	var latest position
	var next State
	err := f.store.Read(ctx, func(t *Tx) (err error) {
		latest, err = latestPosition(ctx, t.tx)
		if err != nil {
			return err
		}

		next, err = f.replayOrLoad(ctx, t, old)
		return err
	})
	if err != nil {
		return State{}, err
	}

	f.position = latest
	next.Revision = latest.Number
	next.Defects = next.Policy.Defects()
	return next, nil
}

// replayOrLoad brings a state up to date from the history if it can, and otherwise from the tables.
func (f *Follower) replayOrLoad(ctx context.Context, t *Tx, old State) (State, error) {
	replayable, err := t.canReplay(ctx, f.position)
	if err != nil {
		return State{}, err
	}
	if !replayable {
		return f.load(ctx, t, old)
	}

	next, err := t.replay(ctx, f.position, old)
	if errors.Is(err, errGarbled) {
		return f.load(ctx, t, old)
	}
	return next, err
}

// load returns a state with its policy and credentials read anew from the tables.
func (f *Follower) load(ctx context.Context, t *Tx, state State) (State, error) {
	stored, err := t.credentials(ctx)
	if err != nil {
		return State{}, err
	}

	compiled, err := t.Compile(ctx, f.empty)
	if err != nil {
		return State{}, err
	}

	state.credentials = stored
	state.Policy = compiled
	state.Loads++
	return state, nil
}

// report logs what is new, so that an outage is one line and not five a second.
func (f *Follower) report(old, next State) {
	switch {
	case next.Err != nil && old.Err == nil:
		f.log.Error("database unavailable", "error", next.Err, "serving_last_policy", next.Policy != nil)
	case next.Err == nil && old.Err != nil:
		f.log.Info("database available again")
	}

	if next.Policy != old.Policy {
		f.log.Info("policy loaded", "revision", next.Revision, "problems", len(next.Defects))
		f.reportDefects(old.Defects, next.Defects)
	}
}

// reportDefects logs the defects that are new, among the first few.
func (f *Follower) reportDefects(old, next []policy.Defect) {
	const limit = 20

	logged := map[string]bool{}
	for _, defect := range old[:min(len(old), limit)] {
		logged[defect.String()] = true
	}

	for _, defect := range next[:min(len(next), limit)] {
		if !logged[defect.String()] {
			f.log.Error("policy row cannot be used", "problem", defect.String(), "closes_application", defect.Closes)
		}
	}
}
