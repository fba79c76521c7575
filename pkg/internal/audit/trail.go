package audit

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

const (
	// flushInterval is how long an event waits in memory. The docs promise about a second.
	flushInterval = time.Second
	// lastFlushTimeout is how long stopping waits for the database.
	lastFlushTimeout = 5 * time.Second
	// maxBytes bounds, roughly, each of the denials and the tallies that wait in memory.
	maxBytes = 32 << 20
)

// Unlimited lifts one of a Config's limits.
const Unlimited = 0

// Config says what is kept, and for how long.
type Config struct {
	Retention time.Duration
	Allowed   bool // whether allowed requests are recorded
	// Paths is how many that a person reads in a minute, under one deciding row, get rows of their own.
	Paths int
	// Budget is how many rows a minute each kind of a person's events may cause.
	Budget int
	// Stream is the target of a Stream; empty for none.
	Stream string
}

// A Trail records events. A nil Trail records nothing.
type Trail struct {
	config Config
	store  *store.Store
	stream *Stream // may be nil
	log    *slog.Logger
	lost   atomic.Int64

	mutex       sync.Mutex // guards the fields below
	denials     []store.AuditRecord
	denialBytes int
	tallies     map[tallyKey]*tally
	tallyBytes  int
	pathsRead   map[reader]int // how many have rows of their own
	budgets     budgets
	openMinute  int64             // of the last flush
	gap         store.AuditRecord // counts the events dropped since the last flush
}

// New returns a Trail, which stores nothing until Start. It gives every event to the stream too.
func New(config Config, db *store.Store, stream *Stream, log *slog.Logger) *Trail {
	return &Trail{
		config:    config,
		store:     db,
		stream:    stream,
		log:       log,
		tallies:   map[tallyKey]*tally{},
		pathsRead: map[reader]int{},
		budgets:   budgets{},
	}
}

// Lost counts the events that were dropped.
func (t *Trail) Lost() int64 { return t.lost.Load() }

// Record notes an event. A denial gets a row of its own, whose reference it
// returns; all else merges with its like in the same minute.
func (t *Trail) Record(at time.Time, e *Event) (reference string) {
	if t == nil {
		return ""
	}

	reference = t.add(at, e)
	t.stream.add(at, e, reference)
	return reference
}

func (t *Trail) add(at time.Time, e *Event) (reference string) {
	isAllowedRequest := e.Kind == Request && e.Outcome == Allowed
	if isAllowedRequest && !t.config.Allowed {
		return ""
	}

	if e.Outcome == Denied {
		return t.addDenial(at, e)
	}

	t.addToTally(at, e)
	return ""
}

// addDenial queues a record, or counts it in the row of those beyond their budget. It returns the
// row's reference, or nothing if there is no room.
func (t *Trail) addDenial(at time.Time, e *Event) string {
	key := tallyKey{minute: minuteOf(at), event: *e}

	t.mutex.Lock()
	isWithinBudget := t.budgets.spend(t.config, key.minute, e)
	isCounted := !isWithinBudget && t.addOverBudget(at, key.overBudget(), e.Path)
	t.mutex.Unlock()

	// Making records is slow, and decisions wait for the mutex.
	switch {
	case isWithinBudget:
		return t.queueDenial(e.record(at))
	case isCounted:
		return key.overBudget().record(at).Reference
	}
	return ""
}

// queueDenial returns the record's reference, or nothing if there is no room for it.
func (t *Trail) queueDenial(record store.AuditRecord) string {
	record.Reference = randomReference(record.At)

	t.mutex.Lock()
	defer t.mutex.Unlock()

	if t.denialBytes > maxBytes {
		t.addToGap(record.At)
		return ""
	}

	t.denials = append(t.denials, record)
	t.denialBytes += recordSize(&record)
	return record.Reference
}

// addToGap counts an event that was dropped. Its caller holds the mutex.
func (t *Trail) addToGap(at time.Time) {
	if t.gap.Count == 0 {
		t.gap = store.AuditRecord{
			At:        at,
			Kind:      Gap,
			Outcome:   Lost,
			Reference: randomReference(at),
			Reason:    "the database could not keep up",
		}
	}

	t.gap.Count++
	t.lost.Add(1)
}

// recordSize estimates the bytes that a record takes.
func recordSize(record *store.AuditRecord) int {
	const overheadPerText = 20

	size := 0
	for _, text := range record.Texts() {
		size += overheadPerText + len(*text)
	}
	return size
}

// Start stores events in the background. Stop stores those that are left, as far as a few seconds allow.
func (t *Trail) Start(ctx context.Context) (stop func()) {
	go t.trim(ctx)

	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		w := writer{Trail: t}
		w.run(ctx, stopping)
	}()

	return func() {
		close(stopping)
		select {
		case <-stopped:
		case <-time.After(lastFlushTimeout):
			t.log.Error("the last audit records were lost: the database does not answer")
		}
	}
}

// trim deletes the records that are older than the retention, until ctx ends.
func (t *Trail) trim(ctx context.Context) {
	const (
		firstPause   = time.Second
		longestPause = time.Minute
		backlogPause = 100 * time.Millisecond
	)

	pause := firstPause
	for {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}

		more, _ := t.store.TrimAudit(ctx, time.Now().Add(-t.config.Retention)) // the writer reports an outage
		if more {
			pause = backlogPause
		} else {
			pause = min(t.config.Retention, longestPause)
		}
	}
}
