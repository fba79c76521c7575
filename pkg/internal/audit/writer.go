package audit

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

// A writer moves a Trail's events to the database.
type writer struct {
	*Trail
	unsent     []store.AuditRecord // taken from the Trail; until they are stored, it takes no more
	failing    bool
	dropLogged time.Time
}

// run flushes at every interval, and a last time when stopping is closed.
func (w *writer) run(ctx context.Context, stopping <-chan struct{}) {
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()

	for {
		select {
		case <-ticker.C:
			w.flush(ctx)
		case <-stopping:
			w.flushAll(ctx)
			return
		}
	}
}

// flush stores what an earlier flush could not, and then the records that are due.
func (w *writer) flush(ctx context.Context) {
	if !w.send(ctx) {
		return
	}

	w.unsent = w.take(minuteOf(time.Now()))
	w.send(ctx)
}

// flushAll stores all that is left, due or not, or else logs how many events are lost.
func (w *writer) flushAll(ctx context.Context) {
	if w.send(ctx) {
		w.unsent = w.take(noMinute)
		w.send(ctx)
	}
	if !w.failing {
		return
	}

	var count int64
	for _, record := range slices.Concat(w.unsent, w.take(noMinute)) {
		count += record.Count
	}
	w.log.Error("the last audit records were lost", "count", count)
}

// send stores the unsent records, and reports whether it stored all. It logs an outage once.
// It halves a batch that holds a bad record until it has found that one.
func (w *writer) send(ctx context.Context) bool {
	const perTransaction = 2000 // SQLite's other writers wait meanwhile

	size := perTransaction
	for len(w.unsent) > 0 {
		batch := w.unsent[:min(len(w.unsent), size)]
		err := w.store.AppendAudit(ctx, batch)
		switch {
		case store.IsBadRecord(err) && len(batch) > 1:
			size = len(batch) / 2
			continue
		case store.IsBadRecord(err):
			w.drop(&batch[0], err)
		case err != nil:
			if !w.failing {
				w.log.Error("the audit trail cannot be written; records wait in memory while there is room", "error", err)
			}
			w.failing = true
			return false
		}

		w.unsent = w.unsent[len(batch):]
		size = min(2*size, perTransaction)
	}

	w.unsent = nil
	w.failing = false
	return true
}

// drop gives up a record that the database refuses, and notes a gap in its place. It logs that once a minute at most.
func (w *writer) drop(record *store.AuditRecord, cause error) {
	if time.Since(w.dropLogged) > time.Minute {
		w.log.Error("the database refuses an audit record, which is counted as lost", "error", cause)
		w.dropLogged = time.Now()
	}
	if record.Kind == Gap {
		return
	}

	w.mutex.Lock()
	defer w.mutex.Unlock()

	isNewGap := w.gap.Count == 0
	for range record.Count {
		w.addToGap(record.At)
	}
	if isNewGap {
		w.gap.Reason = "the database refused a record"
	}
}

// noMinute, as the open minute, makes every tally due.
const noMinute = math.MinInt64

// take removes from the Trail what is due, and returns it as records with distinct references.
// The open minute is the one whose tallies may still grow.
func (t *Trail) take(openMinute int64) []store.AuditRecord {
	t.mutex.Lock()
	records := t.takeDenialsAndGap()
	due := t.takeTallies(openMinute)
	t.forgetPast(openMinute)
	t.mutex.Unlock()

	// Making records is slow, and decisions wait for the mutex.
	return append(records, mergedRecords(due)...)
}

// takeDenialsAndGap removes the records that never merge. Its caller holds the mutex.
func (t *Trail) takeDenialsAndGap() []store.AuditRecord {
	records := t.denials
	if t.gap.Count > 0 {
		records = append(records, t.gap)
	}

	t.denials = nil
	t.denialBytes = 0
	t.gap = store.AuditRecord{}
	return records
}
