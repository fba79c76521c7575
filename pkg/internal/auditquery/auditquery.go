// Package auditquery reads the audit trail, for superadmins. Package audit writes it.
package auditquery

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// A Service reads the trail in one database.
type Service struct {
	DB control.Database
}

func validateFilter(filter store.AuditFilter) error {
	if outcomes := []string{"", audit.Allowed, audit.Denied, audit.Challenged, audit.Unavailable, audit.Lost}; !slices.Contains(outcomes, filter.Outcome) {
		return control.Invalidf("the outcome %q is not one of %q", filter.Outcome, outcomes[1:])
	} else if kinds := []string{"", audit.Request, audit.Check, audit.SignIn, audit.Gap}; !slices.Contains(kinds, filter.Kind) {
		return control.Invalidf("the kind %q is not one of %q", filter.Kind, kinds[1:])
	} else if filter.Limit < 1 {
		return control.Invalidf("the limit must be 1 or more")
	}
	return nil
}

// Audit returns the newest records that a filter selects, newest first.
func (s *Service) Audit(ctx context.Context, actor control.Actor, filter store.AuditFilter) ([]store.AuditRecord, error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) ([]store.AuditRecord, error) {
		if err := validateFilter(filter); err != nil {
			return nil, err
		}
		return tx.Audit(ctx, filter)
	})
}

// AuditCounts are events over time, in equal steps.
type AuditCounts struct {
	StepSeconds int          `json:"step_seconds"`
	Items       []AuditCount `json:"items"`
}

// An AuditCount is one step.
type AuditCount struct {
	At      time.Time `json:"at"`
	Allowed int64     `json:"allowed"`
	Denied  int64     `json:"denied"`
	Other   int64     `json:"other"`
}

// CountAudit counts what a filter selects; by default in the last day.
func (s *Service) CountAudit(ctx context.Context, actor control.Actor, filter store.AuditFilter) (AuditCounts, error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (counts AuditCounts, err error) {
		const steps = 48
		filter.Until, filter.Limit = cmp.Or(filter.Until, time.Now()), 1
		filter.Since = cmp.Or(filter.Since, filter.Until.Add(-24*time.Hour))
		if length := filter.Until.Sub(filter.Since); length <= 0 || length > 100*365*24*time.Hour {
			return counts, control.Invalidf("since must be before until, and within a century of it")
		} else if err := validateFilter(filter); err != nil {
			return counts, err
		}
		step := max(time.Minute, (filter.Until.Sub(filter.Since) / steps).Round(time.Minute)) // records merge by the minute
		filter.Since, counts.StepSeconds = filter.Since.Truncate(step), int(step/time.Second)
		for at := filter.Since; at.Before(filter.Until); at = at.Add(step) {
			counts.Items = append(counts.Items, AuditCount{At: at.UTC()})
		}
		return counts, tx.CountAudit(ctx, filter, step, func(index int, outcome string, count int64) {
			switch item := &counts.Items[min(index, len(counts.Items)-1)]; outcome {
			case audit.Allowed:
				item.Allowed += count
			case audit.Denied:
				item.Denied += count
			default:
				item.Other += count
			}
		})
	})
}

// FollowAudit shows the newest records, oldest first, and then each new one until ctx ends.
func (s *Service) FollowAudit(ctx context.Context, actor control.Actor, filter store.AuditFilter, show func(store.AuditRecord)) error {
	// Ids are not given in the order of commits, so each poll looks again at those of the last few.
	const interval, lookBack = 250 * time.Millisecond, 20
	if err := cmp.Or(actor.MustBeSuperadmin(), validateFilter(filter)); err != nil {
		return err
	}
	var marks []int64 // the highest id at each recent poll
	shown := map[int64]bool{}
	for ; ctx.Err() == nil; time.Sleep(interval) {
		var records []store.AuditRecord
		err := s.DB.Read(ctx, func(tx *store.Tx) error {
			last, err := tx.LastAuditID(ctx)
			if marks = append(marks[max(0, len(marks)-lookBack):], last); err == nil {
				records, err = tx.Audit(ctx, filter)
			}
			return err
		})
		if err != nil && ctx.Err() == nil {
			return err
		}
		slices.SortStableFunc(records, func(a, b store.AuditRecord) int { return a.At.Compare(b.At) })
		for _, record := range records {
			if !shown[record.ID] {
				show(record)
				shown[record.ID] = true
			}
		}
		if len(marks) > 0 {
			filter.AfterID, filter.Limit = &marks[0], 1_000_000
			maps.DeleteFunc(shown, func(id int64, _ bool) bool { return id <= marks[0] })
		}
	}
	return nil
}
