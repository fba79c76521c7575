package auditquery

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

const (
	day       = 24 * time.Hour
	maxPeriod = 100 * 365 * day
	// steps is about how many a period is divided into.
	steps = 48
)

// Counts are events over time, in equal steps.
type Counts struct {
	StepSeconds int    `json:"step_seconds"`
	Items       []Step `json:"items"`
}

// A Step counts the events from one moment until the next step.
type Step struct {
	At      time.Time `json:"at"`
	Allowed int64     `json:"allowed"`
	Denied  int64     `json:"denied"`
	Other   int64     `json:"other"`
}

// Count counts what a filter selects; by default in the last day.
func (s *Service) Count(ctx context.Context, actor control.Actor, filter store.AuditFilter) (Counts, error) {
	if filter.Until.IsZero() {
		filter.Until = time.Now()
	}
	if filter.Since.IsZero() {
		filter.Since = filter.Until.Add(-day)
	}
	filter.Limit = 1 // counting takes no notice of it, but validation does

	return query(ctx, s.DB, actor, func(ctx context.Context, tx *store.Tx) (Counts, error) { return count(ctx, tx, filter) })
}

func count(ctx context.Context, tx *store.Tx, filter store.AuditFilter) (Counts, error) {
	period := filter.Until.Sub(filter.Since)
	if period <= 0 || period > maxPeriod {
		return Counts{}, control.Invalidf("since must be before until, and within a century of it")
	}
	if err := validateFilter(filter); err != nil {
		return Counts{}, err
	}

	step := max(time.Minute, (period / steps).Round(time.Minute)) // records merge by the minute
	filter.Since = filter.Since.Truncate(step)

	counts := Counts{StepSeconds: int(step / time.Second)}
	for at := filter.Since; at.Before(filter.Until); at = at.Add(step) {
		counts.Items = append(counts.Items, Step{At: at.UTC()})
	}

	err := tx.CountAudit(ctx, filter, step, counts.add)
	return counts, err
}

func (c *Counts) add(index int, outcome string, events int64) {
	step := &c.Items[min(index, len(c.Items)-1)]
	switch outcome {
	case audit.Allowed:
		step.Allowed += events
	case audit.Denied:
		step.Denied += events
	default:
		step.Other += events
	}
}
