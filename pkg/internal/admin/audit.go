package admin

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/store"
)

func checkAuditFilter(filter store.AuditFilter) error {
	if outcomes := []string{"", audit.Allowed, audit.Denied, audit.Challenged, audit.Unavailable, audit.Lost}; !slices.Contains(outcomes, filter.Outcome) {
		return invalid("the outcome %q is not one of %q", filter.Outcome, outcomes[1:])
	} else if kinds := []string{"", audit.Request, audit.Check, audit.SignIn, audit.Gap}; !slices.Contains(kinds, filter.Kind) {
		return invalid("the kind %q is not one of %q", filter.Kind, kinds[1:])
	} else if filter.Limit < 1 {
		return invalid("the limit must be 1 or more")
	}
	return nil
}

// Audit returns the newest records that a filter selects, newest first.
func (s *Service) Audit(ctx context.Context, filter store.AuditFilter) (records []store.AuditRecord, err error) {
	if err := checkAuditFilter(filter); err != nil {
		return nil, err
	}
	err = s.read(ctx, func(tx *store.Tx) (err error) {
		records, err = tx.Audit(ctx, filter)
		return err
	})
	return records, err
}

// FollowAudit shows the newest records, oldest first, and then each new one until ctx ends.
func (s *Service) FollowAudit(ctx context.Context, filter store.AuditFilter, show func(store.AuditRecord)) error {
	// Ids are not given in the order of commits, so each poll looks again at those of the last few.
	const interval, lookBack = 250 * time.Millisecond, 20
	if err := checkAuditFilter(filter); err != nil {
		return err
	}
	var marks []int64 // the highest id at each recent poll
	shown := map[int64]bool{}
	for ; ctx.Err() == nil; time.Sleep(interval) {
		var records []store.AuditRecord
		err := s.read(ctx, func(tx *store.Tx) error {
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
