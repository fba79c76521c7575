package store

import (
	"context"
	"slices"
	"time"
)

const (
	// tidyActor is who the history says has deleted expired tokens.
	tidyActor = "postern"

	firstTidy    = 5 * time.Second
	tidyInterval = time.Minute
	// batchPause leaves SQLite's one lock to other processes between two deletions.
	batchPause = 20 * time.Millisecond
	// trimEvery is how many revisions must be new before the history is searched again.
	trimEvery = 100
)

// KeepTidy deletes long-expired tokens and trims their history, until ctx ends. Any number of
// instances may do so at once.
func (f *Follower) KeepTidy(ctx context.Context) {
	var trimmedAt int64 // a revision
	for pause := firstTidy; sleep(ctx, pause) == nil; pause = tidyInterval {
		state := f.State()
		if state.Policy == nil || state.Err != nil { // which has been logged
			continue
		}

		deleted, err := f.store.deleteExpiredTokens(ctx, time.Now())
		f.reportTidying(ctx, "expired tokens", deleted, err)

		if trimmedAt <= state.Revision && state.Revision < trimmedAt+trimEvery {
			continue
		}

		deleted, err = f.store.trimHistory(ctx, keptTokenRevisions)
		f.reportTidying(ctx, "old revisions of tokens", deleted, err)
		if err == nil {
			trimmedAt = state.Revision
		}
	}
}

func (f *Follower) reportTidying(ctx context.Context, what string, deleted int64, err error) {
	if deleted > 0 {
		f.log.Info("deleted "+what, "count", deleted)
	}
	if err != nil && ctx.Err() == nil {
		f.log.Warn("cannot delete "+what+"; the next try is in a minute", "error", err)
	}
}

// deleteInBatches gives remove some keys at a time, each time in a short write. It adds up the results.
func deleteInBatches[K any](ctx context.Context, s *Store, keys []K, remove func(*Tx, []K) (int64, error)) (int64, error) {
	var total int64
	for batch := range slices.Chunk(keys, keysPerStatement) {
		var deleted int64
		err := s.Write(ctx, tidyActor, func(t *Tx) (err error) {
			deleted, err = remove(t, batch)
			return err
		})
		if err != nil {
			return total, err
		}
		total += deleted

		if err := sleep(ctx, batchPause); err != nil {
			return total, err
		}
	}
	return total, nil
}

// sleep waits for some time, and fails if ctx ends first.
func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-time.After(duration):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
