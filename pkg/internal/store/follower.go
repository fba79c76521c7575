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

	// watchedAt is when a credentialWatch last confirmed the revocations; nil if none has.
	watchedAt atomic.Pointer[time.Time]

	syncing  sync.Mutex           // guards the fields below
	position position             // the revision that state reflects
	layout   layout               // of the database at the last load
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

// Run follows the database until ctx ends. It fails only if it has no policy yet, and finds the
// database unsupported.
func (f *Follower) Run(ctx context.Context) error {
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
		err := f.Sync(ctx) // logged, and kept in the State
		if errors.Is(err, ErrUnsupported) && f.Policy() == nil {
			return err
		}

		select {
		case <-ticker.C:
		case <-woken:
		case <-ctx.Done():
		}
	}
	return nil
}

// Sync catches up once, migrating the schema first if need be.
func (f *Follower) Sync(ctx context.Context) error {
	f.syncing.Lock()
	defer f.syncing.Unlock()

	old := f.State()
	started := time.Now()

	next, err := f.advanceWatching(ctx, old)
	if err == nil {
		next.Confirmed = started
	}
	if err == nil && f.store.engine.isReplica() { // its policy serves, but /readyz must not call it well
		err = errStandby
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

// errMustLoad says that the history does not lead from the Follower's state to the database's.
var errMustLoad = errors.New("the tables have to be read")

// advance returns the state that the database is in now. With an error, it returns the state to go on with.
func (f *Follower) advance(ctx context.Context, old State) (State, error) {
	if old.Policy == nil {
		return f.load(ctx, old, lockPatience)
	}

	next, err := f.catchUp(ctx, old)
	if !errors.Is(err, errMustLoad) {
		return next, err
	}

	next, err = f.load(ctx, old, 0) // the next poll tries again
	if err != nil {
		// A revocation must not wait for a policy that cannot be loaded.
		if current, readErr := f.readCredentials(ctx); readErr == nil {
			old.credentials = current
		}
		return old, err
	}
	return next, nil
}

// catchUp brings a state up to date from the history. It reads none of the tables that other
// systems write, so their locks do not delay a revocation.
func (f *Follower) catchUp(ctx context.Context, old State) (State, error) {
	return f.read(ctx, old, locks{tables: followedTables}, func(t *Tx, found layout, latest position) (State, error) {
		// Tables that are filled with their triggers off are not all there before the history is.
		isRefilled := found.wasSwitchedSince(f.layout) && latest != position{}
		if isRefilled || !found.hasTablesOf(f.layout) {
			return old, errMustLoad
		}
		if latest == f.position {
			return old, nil
		}

		replayable, err := t.canReplay(ctx, f.position, old.Policy)
		if err != nil {
			return old, err
		}
		if !replayable {
			return old, errMustLoad
		}

		next, err := t.replay(ctx, f.position, latest, found, old)
		if errors.Is(err, errGarbled) {
			return old, errMustLoad
		}
		return next, err
	})
}

// load returns a state with its policy and credentials read anew from the tables. It first migrates
// a database that is new, or was restored from an earlier version's backup.
func (f *Follower) load(ctx context.Context, old State, patience time.Duration) (State, error) {
	if err := f.migrate(ctx, old); err != nil {
		return old, err
	}

	return f.read(ctx, old, locks{tables: allTables, patience: patience}, func(t *Tx, found layout, _ position) (State, error) {
		stored, err := t.knownCredentials(ctx, found)
		if err != nil {
			return old, err
		}

		compiled, err := t.compileKnown(ctx, f.empty, found)
		if err != nil {
			return old, err
		}

		if found.isLater() && !f.layout.isLater() {
			f.log.Warn("a later Postern has migrated the database; this instance changes nothing until it is upgraded")
		}
		return State{Policy: compiled, Loads: old.Loads + 1, credentials: stored}, nil
	})
}

// migrate runs what is due. Once a policy is loaded it never creates the tables, since a database
// without them is about to be restored.
func (f *Follower) migrate(ctx context.Context, old State) error {
	if old.Policy == nil {
		return f.store.Migrate(ctx)
	}

	var found layout
	err := f.store.snapshot(ctx, f.store.follows, locks{tables: followedTables}, func(t *Tx) (err error) {
		found, err = t.inspectWhole(ctx)
		return err
	})
	if err != nil || !found.isEarlier() {
		return err
	}
	return f.store.Migrate(ctx)
}

// A stateReader finds the state in a snapshot of a whole database.
type stateReader func(t *Tx, found layout, latest position) (State, error)

// read takes the next state and its position from one snapshot, and moves the Follower to that position.
func (f *Follower) read(ctx context.Context, old State, held locks, next stateReader) (State, error) {
	var found layout
	var latest position
	var state State
	err := f.store.snapshot(ctx, f.store.follows, held, func(t *Tx) (err error) {
		found, err = t.inspectWhole(ctx)
		if err != nil {
			return err
		}

		latest, err = t.latestPosition(ctx)
		if err != nil {
			return err
		}

		state, err = next(t, found, latest)
		return err
	})
	if err != nil {
		return old, err
	}

	if state.Loads > old.Loads {
		f.layout = found
	}

	f.position = latest
	state.Revision = latest.Number
	if state.Policy != old.Policy {
		state.Defects = state.Policy.Defects()
	}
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
