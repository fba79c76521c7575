// Package loglimit keeps a flood of requests, or an outage, from filling the disk with log lines.
//
// Each kind of line has a limit of its own, so a flood of one does not hide another. A kind is a
// statement in the program at one level. Nothing that a request holds can make a new kind.
package loglimit

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"
)

const (
	linesPerSecond = 100
	// maxQuoted bounds what a report repeats of a message. Those of net/http may hold a whole stack.
	maxQuoted = 200
)

// A Handler passes lines on to another, up to the limit. Within a second it reports how many it dropped.
type Handler struct {
	next    slog.Handler
	budgets *budgets // shared with the handlers that derive from this one
}

// New returns a Handler. If next takes debug lines it drops nothing, as whoever debugs needs them all.
func New(next slog.Handler) *Handler {
	isDebugging := next.Enabled(context.Background(), slog.LevelDebug)
	return &Handler{next: next, budgets: &budgets{reports: next, isUnlimited: isDebugging, byKind: map[kind]*budget{}}}
}

// Enabled implements slog.Handler.
func (h *Handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

// Handle implements slog.Handler.
func (h *Handler) Handle(ctx context.Context, line slog.Record) error {
	if !h.budgets.take(&line) {
		return nil
	}
	return h.next.Handle(ctx, line)
}

// WithAttrs implements slog.Handler.
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &Handler{next: h.next.WithAttrs(attrs), budgets: h.budgets}
}

// WithGroup implements slog.Handler.
func (h *Handler) WithGroup(name string) slog.Handler {
	return &Handler{next: h.next.WithGroup(name), budgets: h.budgets}
}

// Flush reports the dropped lines now. Call it before the program ends.
func (h *Handler) Flush() { h.budgets.report() }

type kind struct {
	statement uintptr
	level     slog.Level
}

// A budget counts the lines of one kind.
type budget struct {
	since   time.Time // when the current second began
	written int       // in that second
	dropped int       // since the last report
	message string    // of the last line that was dropped
}

type budgets struct {
	reports     slog.Handler
	isUnlimited bool

	mutex       sync.Mutex // guards the fields below
	byKind      map[kind]*budget
	isReportDue bool
}

// take reports whether a line may be written, and counts it either way.
func (b *budgets) take(line *slog.Record) bool {
	if b.isUnlimited {
		return true
	}

	b.mutex.Lock()
	defer b.mutex.Unlock()

	own := b.current(kind{statement: line.PC, level: line.Level}, line.Time)
	if own.written < linesPerSecond {
		own.written++
		return true
	}

	own.dropped++
	own.message = line.Message
	if !b.isReportDue {
		b.isReportDue = true
		time.AfterFunc(time.Second, b.report)
	}
	return false
}

// current returns a kind's budget, renewed if its second is over. Its caller holds the mutex.
func (b *budgets) current(k kind, now time.Time) *budget {
	own := b.byKind[k]
	if own == nil {
		own = &budget{}
		b.byKind[k] = own
	}

	if now.Sub(own.since) >= time.Second {
		own.since = now
		own.written = 0
	}
	return own
}

func (b *budgets) report() {
	for _, line := range b.takeReports() {
		_ = b.reports.Handle(context.Background(), line) // there is nowhere else to say so
	}
}

// takeReports returns a line for each kind that has had some dropped, at that kind's level.
func (b *budgets) takeReports() []slog.Record {
	b.mutex.Lock()
	defer b.mutex.Unlock()

	var lines []slog.Record
	for k, own := range b.byKind {
		if own.dropped == 0 {
			continue
		}

		quoted := strings.ToValidUTF8(own.message[:min(len(own.message), maxQuoted)], "")
		line := slog.NewRecord(time.Now(), k.level, "log lines were dropped", 0)
		line.AddAttrs(slog.String("like", quoted), slog.Int("count", own.dropped))

		lines = append(lines, line)
		own.dropped = 0
	}

	b.isReportDue = false
	return lines
}
