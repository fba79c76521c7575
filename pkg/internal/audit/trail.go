package audit

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

const (
	flushInterval = time.Second
	lastFlushTime = 5 * time.Second
	// maxBytes bounds, roughly, each of the refusals and the merging events that wait in memory.
	maxBytes = 32 << 20
	// recountsPerFlush spreads the work of keeping counts current; all are exact once their minute is over.
	recountsPerFlush = 50
)

// Config says what is kept, and for how long.
type Config struct {
	Retention time.Duration
	Allowed   bool // whether allowed requests are recorded
}

// A Trail records events. A nil Trail records nothing.
type Trail struct {
	config Config
	store  *store.Store
	log    *slog.Logger
	lost   atomic.Int64

	mutex                    sync.Mutex
	refusals                 []store.AuditRecord
	merging                  map[minutely]*tally
	refusalBytes, tallyBytes int
	gap                      store.AuditRecord
}

type minutely struct {
	minute int64
	Event
}

// A tally counts the like events of one minute that are not yet stored.
type tally struct {
	first  time.Time
	count  int64
	stored bool // its row exists
}

// New returns a Trail, which stores nothing until Start.
func New(config Config, db *store.Store, log *slog.Logger) *Trail {
	return &Trail{config: config, store: db, log: log, merging: map[minutely]*tally{}}
}

// Lost counts the events that were dropped.
func (t *Trail) Lost() int64 { return t.lost.Load() }

// Record notes an event. A denial gets a row of its own, whose reference it
// returns; all else merges with its like in the same minute.
func (t *Trail) Record(at time.Time, e *Event) (reference string) {
	switch {
	case t == nil, e.Kind == Request && e.Outcome == Allowed && !t.config.Allowed:
	case e.Outcome == Denied:
		return t.keep(e.record(at))
	default:
		t.count(minutely{at.Unix() / 60, *e}, at)
	}
	return ""
}

func (t *Trail) keep(record store.AuditRecord) string {
	record.Reference = randomReference(record.At)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.refusalBytes > maxBytes {
		t.lose(record.At, 1)
		return ""
	}
	t.refusals, t.refusalBytes = append(t.refusals, record), t.refusalBytes+sizeOf(&record)
	return record.Reference
}

func (t *Trail) count(key minutely, at time.Time) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if known := t.merging[key]; known != nil {
		known.count++
		return
	} else if t.tallyBytes > maxBytes {
		t.lose(at, 1)
		return
	}
	for _, text := range []*string{&key.Method, &key.Host, &key.Path, &key.Scope, &key.User} { // parts of a whole request's header
		*text = strings.Clone(*text)
	}
	t.merging[key], t.tallyBytes = &tally{first: at, count: 1}, t.tallyBytes+key.size()
}

func (key *minutely) size() int {
	return 350 + len(key.Method) + len(key.Host) + len(key.Path) + len(key.Scope) + len(key.User) + len(key.Decision.Reason)
}

func sizeOf(record *store.AuditRecord) (size int) {
	for _, text := range record.Texts() {
		size += 20 + len(*text)
	}
	return size
}

// lose needs the mutex.
func (t *Trail) lose(at time.Time, count int64) {
	if t.gap.Count == 0 {
		t.gap = store.AuditRecord{At: at, Kind: Gap, Outcome: Lost, Reference: randomReference(at), Reason: "the database could not keep up"}
	}
	t.gap.Count += count
	t.lost.Add(count)
}

// Start stores events in the background. Stop stores those that are left, as far as a few seconds allow.
func (t *Trail) Start(ctx context.Context) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go t.trim(ctx)
	go func() {
		defer close(stopped)
		w := writer{Trail: t}
		ticker := time.NewTicker(flushInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				w.flush(ctx, false)
			case <-stopping:
				w.flush(ctx, true)
				return
			}
		}
	}()
	return func() {
		close(stopping)
		select {
		case <-stopped:
		case <-time.After(lastFlushTime):
			t.log.Error("the last audit records were lost: the database does not answer")
		}
	}
}

// trim enforces the retention.
func (t *Trail) trim(ctx context.Context) {
	for pause := flushInterval; ; {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
		pause = min(t.config.Retention, time.Minute)
		if more, _ := t.store.TrimAudit(ctx, time.Now().Add(-t.config.Retention)); more { // flush reports an outage
			pause = 100 * time.Millisecond
		}
	}
}
