package auditquery

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

const (
	pollInterval = 250 * time.Millisecond
	// lookBack is for how many polls a record that commits late is still found.
	lookBack = 20
	// maxPerPoll takes the place of the filter's limit after the first poll.
	maxPerPoll = 1_000_000
)

// Follow shows the newest records, oldest first, and then each new one until ctx ends.
func (s *Service) Follow(ctx context.Context, actor control.Actor, filter store.AuditFilter, show func(store.AuditRecord)) error {
	if err := actor.MustBeSuperadmin(); err != nil {
		return err
	}
	if err := validateFilter(filter); err != nil {
		return err
	}

	c := &cursor{filter: filter, seen: map[int64]bool{}}
	for ctx.Err() == nil {
		records, err := query(ctx, s.DB, actor, c.poll)
		if err != nil && ctx.Err() == nil {
			return err
		}

		for _, record := range records {
			show(record)
		}

		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
		}
	}
	return nil
}

// A cursor finds the records that are new since its last poll.
//
// Ids are not given in the order of commits: 41 may appear after 42 has been shown. So each poll
// looks again at the ids of the last few, and leaves out those that it has seen.
type cursor struct {
	filter  store.AuditFilter
	lastIDs []int64 // the highest id at each recent poll, oldest first
	seen    map[int64]bool
}

// poll returns the new records, oldest first.
func (c *cursor) poll(ctx context.Context, tx *store.Tx) ([]store.AuditRecord, error) {
	lastID, err := tx.LastAuditID(ctx)
	if err != nil {
		return nil, err
	}
	records, err := tx.Audit(ctx, c.filter)
	if err != nil {
		return nil, err
	}

	records = slices.DeleteFunc(records, func(r store.AuditRecord) bool { return c.seen[r.ID] })
	slices.SortStableFunc(records, func(a, b store.AuditRecord) int { return a.At.Compare(b.At) })
	for _, record := range records {
		c.seen[record.ID] = true
	}

	c.advance(lastID)
	return records, nil
}

// advance makes the next poll start after the oldest of the recent highest ids.
func (c *cursor) advance(lastID int64) {
	if len(c.lastIDs) > lookBack {
		c.lastIDs = c.lastIDs[1:]
	}
	c.lastIDs = append(c.lastIDs, lastID)

	settled := c.lastIDs[0]
	c.filter.AfterID = &settled
	c.filter.Limit = maxPerPoll
	maps.DeleteFunc(c.seen, func(id int64, _ bool) bool { return id <= settled })
}
