package store

import (
	"context"
	"sync"
	"time"
)

// SyncRevocations returns once the Follower knows of all revocations so far, or has failed to catch up.
// Unlike Sync, it does not wait for a large change that is being taken in.
func (f *Follower) SyncRevocations(ctx context.Context) {
	started := time.Now()
	synced := make(chan struct{})
	go func() {
		defer close(synced)
		_ = f.Sync(ctx) // logged, and kept in the State
	}()

	for {
		select {
		case <-synced:
			return
		case <-time.After(pollInterval):
		}

		if watched := f.watchedAt.Load(); watched != nil && watched.After(started) {
			return
		}
	}
}

// advanceWatching is advance, but goes on following revocations if that is slow. Taking in
// a large import can last many seconds, and a revocation must not wait for it.
func (f *Follower) advanceWatching(ctx context.Context, old State) (State, error) {
	if old.Policy == nil {
		return f.advance(ctx, old)
	}

	watchCtx, cancel := context.WithCancel(ctx)
	w := &credentialWatch{follower: f}
	go w.run(watchCtx, f.position)

	next, err := f.advance(ctx, old)
	cancel()
	if hasPublished := w.stop(); !hasPublished {
		return next, err
	}

	// What advance has read may be older than what the watch has, or newer. A third reading is the newest.
	current, readErr := f.readCredentials(ctx)
	if readErr != nil {
		current = f.State().credentials
		f.position = position{Number: -1} // no history has it, so the next Sync loads everything
	}

	next.credentials = next.narrowedBy(current)
	return next, err
}

// narrowedBy returns credentials less all that later ones show to be revoked. New and changed tokens
// wait for their policy: after a rename, they may name an application that is still another.
func (c credentials) narrowedBy(later credentials) credentials {
	var deleted []string
	for hash := range c.tokens.all() {
		if later.tokens.find(hash) == nil {
			deleted = append(deleted, hash)
		}
	}

	return credentials{tokens: c.tokens.with(deleted, nil), revoked: later.revoked}
}

// A credentialWatch puts revocations into a Follower's state during one Sync.
type credentialWatch struct {
	follower *Follower

	mutex        sync.Mutex // guards the fields below
	isStopped    bool
	hasPublished bool
}

// run polls until ctx ends. The Sync reports any outage.
func (w *credentialWatch) run(ctx context.Context, seen position) {
	for sleep(ctx, pollInterval) == nil {
		started := time.Now()
		latest, err := w.follower.readPosition(ctx)
		if err != nil {
			continue
		}

		if latest != seen {
			current, err := w.follower.readCredentials(ctx)
			if err != nil {
				continue
			}
			w.publish(current)
			seen = latest
		}

		if ctx.Err() == nil { // so it was published in time
			w.follower.watchedAt.Store(&started)
		}
	}
}

func (w *credentialWatch) publish(current credentials) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.isStopped {
		return
	}

	state := w.follower.State()
	state.credentials = state.narrowedBy(current)
	w.follower.state.Store(&state)
	w.hasPublished = true
}

// stop ends the publishing, without waiting for a read that may hang.
func (w *credentialWatch) stop() (hasPublished bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()

	w.isStopped = true
	return w.hasPublished
}

func (f *Follower) readPosition(ctx context.Context) (latest position, err error) {
	err = f.store.snapshot(ctx, f.store.follows, locks{tables: followedTables}, func(t *Tx) (err error) {
		latest, err = t.latestPosition(ctx)
		return err
	})
	return latest, err
}

// readCredentials reads all tokens and revocations of a database that is whole.
func (f *Follower) readCredentials(ctx context.Context) (current credentials, err error) {
	err = f.store.snapshot(ctx, f.store.follows, locks{tables: followedTables}, func(t *Tx) error {
		found, err := t.inspectWhole(ctx)
		if err != nil {
			return err
		}

		current, err = t.knownCredentials(ctx, found)
		return err
	})
	return current, err
}
