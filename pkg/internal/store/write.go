package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/lib/pq"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// How long a write waits for others.
const (
	turnWait     = 30 * time.Second       // for Postern's other writers, one of which may be a large import
	rowWait      = 3 * time.Second        // for a row or a table of PostgreSQL
	leastRowWait = 200 * time.Millisecond // for the same, if the write has spent rowWait in the queue
	fileWait     = 10 * time.Second       // for SQLite's one lock, which another process holds
	patientWait  = time.Minute            // for the same, by a migration or the audit trail
)

// The ways in which others can make a write fail. It has then changed nothing.
var (
	ErrBusy = errors.New("nothing was changed, as another transaction holds a lock that this change needs; " +
		"repeat it when that transaction has ended")
	ErrChanged = errors.New("nothing was changed, as another system changed or removed one of the rows meanwhile; " +
		"read them again, and repeat your change")
)

// Write runs fn and commits, unless it returns an error. All that it changes is
// one revision in the history, under the actor's name. Writes take turns, on all instances.
//
// If it gives way to a revocation, fn runs again in a new transaction.
func (s *Store) Write(ctx context.Context, actor string, fn func(*Tx) error) error {
	started := time.Now()

	if err := s.writers.enter(ctx); err != nil {
		return err
	}
	defer s.writers.leave()

	for range maxYields {
		var last *Tx
		err := s.writeInTurn(ctx, actor, started, func(t *Tx) error {
			last = t
			t.nextYield = time.Now().Add(yieldAfter)
			return fn(t)
		})
		if !errors.Is(err, errYielded) {
			return err
		}

		if last.synced != nil { // or it would take the lock only to wait again
			<-last.synced
		}
		s.engine.yieldSignal.awaitLowered()
		started = time.Now()
	}
	return s.writeInTurn(ctx, actor, started, fn)
}

// writeInTurn runs fn once the writers of other processes have had their turn.
func (s *Store) writeInTurn(ctx context.Context, actor string, started time.Time, fn func(*Tx) error) error {
	return s.record(ctx, actor, started, func(t *Tx) error {
		if err := t.limitLockWaits(ctx, max(turnWait-time.Since(started), leastRowWait)); err != nil {
			return err
		}
		if err := t.lockWriters(ctx); err != nil {
			return err
		}

		// Time in the queue counts, or the waits of all who want one locked row would add up.
		if err := t.limitLockWaits(ctx, max(rowWait-time.Since(started), leastRowWait)); err != nil {
			return err
		}
		if err := t.mustBeKnown(ctx); err != nil {
			return err
		}
		return fn(t)
	})
}

// WriteRevocation is Write for ending credentials. It does not wait for a turn, so fn must not
// depend on the policy.
func (s *Store) WriteRevocation(ctx context.Context, actor string, fn func(*Tx) error) error {
	s.engine.yieldSignal.raise()
	defer s.engine.yieldSignal.lower()

	return s.record(ctx, actor, time.Now(), func(t *Tx) error {
		if err := t.LockCredentials(ctx); err != nil {
			return err
		}
		if err := t.mustBeKnown(ctx); err != nil {
			return err
		}
		return fn(t)
	})
}

// record runs fn in a transaction that the history gives to an actor.
func (s *Store) record(ctx context.Context, actor string, started time.Time, fn func(*Tx) error) error {
	tx, err := begin(ctx, s.writes, &sql.TxOptions{Isolation: s.engine.latest}, started.Add(fileWait))
	if err != nil {
		return explainBusy(err)
	}

	err = s.complete(tx, func(t *Tx) error {
		t.rowLock = s.engine.rowLock
		if err := t.exec(ctx, s.engine.setActor, actor); err != nil {
			return fmt.Errorf("naming the actor for the history: %w", err)
		}

		if err := fn(t); err != nil {
			return err
		}

		err := t.exec(ctx, s.engine.clearActor)
		return wrap(err, "clearing the actor's name")
	})
	return explainBusy(err)
}

// exclusively runs fn in a transaction that Postern's other writers wait for.
func (s *Store) exclusively(ctx context.Context, fn func(*Tx) error) error {
	return s.transact(ctx, s.writes, &sql.TxOptions{Isolation: s.engine.latest}, func(t *Tx) error {
		if err := t.lockWriters(ctx); err != nil {
			return err
		}

		return fn(t)
	})
}

func (t *Tx) lockWriters(ctx context.Context) error {
	return wrap(t.exec(ctx, t.engine.lockWriters), "waiting for other writers")
}

// LockCredentials waits for any revocation in progress, and keeps new ones out until the transaction
// ends. So a revocation either shows in what the transaction reads next, or sees all that it wrote.
// A Write must call it only when it has nothing slow left to do.
func (t *Tx) LockCredentials(ctx context.Context) error {
	if t.holdsCredentials {
		return nil
	}

	if err := t.limitLockWaits(ctx, rowWait); err != nil {
		return err
	}
	if err := t.exec(ctx, t.engine.lockCredentials); err != nil {
		return fmt.Errorf("waiting for a revocation: %w", err)
	}

	t.holdsCredentials = true
	return nil
}

// limitLockWaits bounds each wait for a lock in the rest of the transaction.
func (t *Tx) limitLockWaits(ctx context.Context, limit time.Duration) error {
	err := t.exec(ctx, t.engine.limitLockWaits, strconv.FormatInt(limit.Milliseconds(), 10))
	return wrap(err, "limiting the wait for locks")
}

// explainBusy turns a wait for a lock that was given up into ErrBusy. Other errors pass through.
func explainBusy(err error) error {
	if isFileLocked(err) || isRowLocked(err) {
		return ErrBusy
	}
	return err
}

func isFileLocked(err error) bool {
	const primaryCode = 0xff

	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code()&primaryCode == sqlite3.SQLITE_BUSY
}

func isRowLocked(err error) bool {
	const lockNotAvailable = "55P03"
	const deadlockDetected = "40P01"

	failure, ok := errors.AsType[*pq.Error](err)
	return ok && (failure.Code == lockNotAvailable || failure.Code == deadlockDetected)
}

// IsTooLarge reports whether a write failed because PostgreSQL cannot index one of its rows.
func IsTooLarge(err error) bool {
	failure, ok := errors.AsType[*pq.Error](err)
	return ok && failure.Code.Name() == "program_limit_exceeded"
}

// A writerQueue admits one of a process's writers at a time. The others wait without a connection,
// which leaves the pool to revocations and the audit trail. Its zero value is ready.
type writerQueue struct {
	once sync.Once
	turn chan struct{}
}

func (q *writerQueue) enter(ctx context.Context) error {
	q.once.Do(func() { q.turn = make(chan struct{}, 1) })

	select {
	case q.turn <- struct{}{}:
		return nil
	case <-time.After(turnWait):
		return ErrBusy
	case <-ctx.Done():
		return fmt.Errorf("waiting for other writers: %w", ctx.Err())
	}
}

func (q *writerQueue) leave() { <-q.turn }
