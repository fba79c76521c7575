package store

import (
	"context"
	"errors"
	"os"
	"time"
)

// SQLite has one writer at a time, so a revocation can pass a long write only if that gives way. The
// two may be in different processes. The revocation therefore asks by a file beside the database,
// and the write rolls back, lets it by, and starts again.
const (
	yieldAfter = 500 * time.Millisecond // a write that is shorter is worth waiting for
	yieldPoll  = 50 * time.Millisecond
	maxYields  = 3 // anyone may revoke their own tokens, and must not keep an import from ending
)

var errYielded = errors.New("gave way to a revocation")

// A yieldSignal is the path of the file by which a revocation asks. Where none needs to, it is empty.
type yieldSignal string

// raise asks long writes to give way. If that fails, the revocation merely waits.
func (s yieldSignal) raise() {
	if s != "" {
		_ = os.WriteFile(string(s), nil, 0o600)
	}
}

func (s yieldSignal) lower() {
	if s != "" {
		_ = os.Remove(string(s))
	}
}

// isRaised reports whether a revocation is waiting. An old file is that of a process that was killed.
func (s yieldSignal) isRaised() bool {
	if s == "" {
		return false
	}

	info, err := os.Stat(string(s))
	return err == nil && time.Since(info.ModTime()).Abs() < fileWait
}

// awaitLowered returns when no revocation is waiting, or after fileWait.
func (s yieldSignal) awaitLowered() {
	deadline := time.Now().Add(fileWait)
	for s.isRaised() && time.Now().Before(deadline) {
		time.Sleep(yieldPoll)
	}
}

// yieldIfAsked returns errYielded if the transaction is one that gives way, and should do so now.
func (t *Tx) yieldIfAsked() error {
	if t.nextYield.IsZero() || time.Now().Before(t.nextYield) {
		return nil
	}

	t.nextYield = time.Now().Add(yieldPoll)
	if t.engine.yieldSignal.isRaised() {
		return errYielded
	}
	return nil
}

// CatchUp is a Follower's Sync for a write. The Follower may be busy with a large change for many
// seconds, and meanwhile the write gives way to a revocation.
func (t *Tx) CatchUp(ctx context.Context, f *Follower) error {
	var syncErr error
	synced := make(chan struct{})
	go func() {
		defer close(synced)
		syncErr = f.Sync(context.WithoutCancel(ctx))
	}()

	for {
		select {
		case <-synced:
			return syncErr
		case <-time.After(yieldPoll):
		}

		if err := t.yieldIfAsked(); err != nil {
			t.synced = synced
			return err
		}
	}
}
