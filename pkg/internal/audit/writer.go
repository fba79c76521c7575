package audit

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

// A writer moves a Trail's events to the database.
type writer struct {
	*Trail
	unsent  []store.AuditRecord // taken from the Trail; until they are stored, it takes no more
	failing bool
}

func (w *writer) flush(ctx context.Context, last bool) {
	if w.send(ctx) {
		w.unsent = w.take(last)
		w.send(ctx)
	}
	if last && w.failing {
		var count int64
		for _, record := range append(w.unsent, w.take(true)...) {
			count += record.Count
		}
		w.log.Error("the last audit records were lost", "count", count)
	}
}

func (w *writer) send(ctx context.Context) bool {
	const perTransaction = 2000 // SQLite's other writers wait meanwhile
	for len(w.unsent) > 0 {
		batch := w.unsent[:min(len(w.unsent), perTransaction)]
		if err := w.store.AppendAudit(ctx, batch); err != nil {
			if !w.failing {
				w.log.Error("the audit trail cannot be written; records wait in memory while there is room", "error", err)
			}
			w.failing = true
			return false
		}
		w.unsent = w.unsent[len(batch):]
	}
	w.unsent, w.failing = nil, false
	return true
}

// take returns the records that are due, with distinct references.
func (w *writer) take(all bool) []store.AuditRecord {
	type due struct {
		Event
		tally
	}
	var tallies []due
	minute, recounts := time.Now().Unix()/60, 0

	w.mutex.Lock()
	records := w.refusals
	if w.gap.Count > 0 {
		records = append(records, w.gap)
	}
	w.refusals, w.refusalBytes, w.gap = nil, 0, store.AuditRecord{}
	crowded := w.tallyBytes > maxBytes/4
	for key, t := range w.merging {
		over := all || crowded || key.minute != minute
		if t.count > 0 && (over || !t.stored || recounts < recountsPerFlush) {
			if t.stored {
				recounts++
			}
			tallies = append(tallies, due{key.Event, *t})
			t.count, t.stored = 0, true
		}
		if over {
			delete(w.merging, key)
			w.tallyBytes -= key.size()
		}
	}
	w.mutex.Unlock()

	// Events that differ only in what is not stored, such as the host's case, become one record.
	places := map[string]int{}
	for _, t := range tallies {
		record := t.record(t.first)
		record.Reference, record.Count = sharedReference(&record), t.count
		if at, seen := places[record.Reference]; seen {
			records[at].Count += t.count
		} else {
			places[record.Reference], records = len(records), append(records, record)
		}
	}
	return records
}
