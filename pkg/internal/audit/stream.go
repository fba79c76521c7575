package audit

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

const (
	// streamInterval is how long an event waits to be written.
	streamInterval = 100 * time.Millisecond
	// maxStreamBytes bounds, roughly, the events that wait.
	maxStreamBytes = 16 << 20
	linesPerWrite  = 100
)

// A Stream writes every event as a line of JSON, behind the requests. What it cannot write it drops
// and counts, and a later line says so. A nil Stream writes nothing.
type Stream struct {
	output  *output
	log     *slog.Logger
	dropped atomic.Int64

	// These are the writing goroutine's own.
	reported int64 // how many of those dropped a line has told of
	failing  bool

	mutex      sync.Mutex // guards the fields below
	queue      []queuedEvent
	queueBytes int
}

type queuedEvent struct {
	Event
	at        time.Time
	reference string
}

// A line is a record as it is streamed: without an id, and with a reference only if it is a denial's.
type line struct {
	store.AuditRecord
	ID        int64  `json:"id,omitempty"`
	Reference string `json:"reference,omitempty"`
}

// OpenStream opens a file, or StandardOutput. It returns nil if the target is empty.
func OpenStream(target string, log *slog.Logger) (*Stream, error) {
	if target == "" {
		return nil, nil //nolint:nilnil // a nil Stream is ready for use
	}

	opened, err := openOutput(target)
	if err != nil {
		return nil, err
	}
	return &Stream{output: opened, log: log}, nil
}

// Dropped counts the events that were not written.
func (s *Stream) Dropped() int64 {
	if s == nil {
		return 0
	}
	return s.dropped.Load()
}

// Reopen has the file opened again before the next line, for when it has been rotated.
func (s *Stream) Reopen() {
	if s != nil {
		s.output.isReopenDue.Store(true)
	}
}

func (s *Stream) add(at time.Time, e *Event, reference string) {
	if s == nil {
		return
	}

	queued := queuedEvent{Event: e.cloned(), at: at, reference: reference}

	s.mutex.Lock()
	defer s.mutex.Unlock()

	if s.queueBytes > maxStreamBytes {
		s.dropped.Add(1)
		return
	}
	s.queue = append(s.queue, queued)
	s.queueBytes += e.size()
}

// Start writes events in the background. Stop writes those that are left, as far as a few seconds allow.
func (s *Stream) Start() (stop func()) {
	if s == nil {
		return func() {}
	}

	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.run(stopping)
	}()

	return func() {
		close(stopping)
		select {
		case <-stopped:
		case <-time.After(lastFlushTimeout):
			s.log.Error("the last events were not written to audit.stream: its reader takes no more")
		}
	}
}

func (s *Stream) run(stopping <-chan struct{}) {
	defer s.output.close()

	ticker := time.NewTicker(streamInterval)
	defer ticker.Stop()

	for {
		select {
		case <-ticker.C:
			s.flush()
		case <-stopping:
			s.flush()
			return
		}
	}
}

func (s *Stream) flush() {
	s.mutex.Lock()
	events := s.queue
	s.queue = nil
	s.queueBytes = 0
	s.mutex.Unlock()

	if err := s.output.reopenIfDue(); err != nil {
		s.log.Error("the stream's file was not opened again; lines go on to the old one", "error", err)
	}

	for batch := range slices.Chunk(events, linesPerWrite) {
		lines := make([]line, len(batch))
		for i := range batch {
			lines[i] = line{AuditRecord: batch[i].record(batch[i].at.UTC()), Reference: batch[i].reference}
		}
		s.dropped.Add(int64(len(lines) - s.write(lines)))
	}
	s.reportGap()
}

// reportGap writes a line for the events that have been dropped since the last such line.
func (s *Stream) reportGap() {
	dropped := s.dropped.Load()
	if dropped == s.reported {
		return
	}

	gap := store.AuditRecord{
		At:      time.Now().UTC(),
		Count:   dropped - s.reported,
		Kind:    Gap,
		Outcome: Lost,
		Reason:  "the stream could not be written, or could not keep up",
	}
	if s.write([]line{{AuditRecord: gap}}) == 1 {
		s.reported = dropped
	}
}

// write returns how many lines it wrote whole. It logs an outage once.
func (s *Stream) write(lines []line) int {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	for i := range lines {
		_ = encoder.Encode(&lines[i]) // plain data
	}

	written, err := s.output.write(text.Bytes())
	if err != nil && !s.failing {
		s.log.Error("audit.stream cannot be written; its events are dropped and counted", "error", err)
	}
	s.failing = err != nil
	return written
}
