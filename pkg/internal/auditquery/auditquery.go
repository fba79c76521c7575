// Package auditquery reads the audit trail, for superadmins. Package audit writes it.
package auditquery

import (
	"context"
	"errors"
	"fmt"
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

// Records returns the newest records that a filter selects, newest first.
func (s *Service) Records(ctx context.Context, actor control.Actor, filter store.AuditFilter) ([]store.AuditRecord, error) {
	return query(ctx, s.DB, actor, func(ctx context.Context, tx *store.Tx) ([]store.AuditRecord, error) {
		if err := validateFilter(filter); err != nil {
			return nil, err
		}
		return tx.Audit(ctx, filter)
	})
}

// timeout bounds a query in a server, with its wait for a turn. A command holds up nobody else.
const timeout = 15 * time.Second

var errTimeout = &control.Error{
	Kind:    control.Busy,
	Message: fmt.Sprintf("the audit trail was not read within %v; ask for a shorter period, or try again later", timeout),
}

// query returns what fn reads from the trail, if the actor is a superadmin.
func query[T any](
	ctx context.Context, db control.Database, actor control.Actor, fn func(context.Context, *store.Tx) (T, error),
) (T, error) {
	var result T
	if err := actor.MustBeSuperadmin(); err != nil {
		return result, err
	}
	if err := db.MustExist(ctx); err != nil {
		return result, err
	}

	if db.Follower != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}

	err := db.Store.ReadAudit(ctx, func(tx *store.Tx) (err error) {
		result, err = fn(ctx, tx)
		return err
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return result, errTimeout
	}
	return result, err
}

var (
	outcomes = []string{audit.Allowed, audit.Denied, audit.Challenged, audit.Unavailable, audit.Lost}
	kinds    = []string{audit.Request, audit.Check, audit.SignIn, audit.Gap}
)

func validateFilter(filter store.AuditFilter) error {
	switch {
	case filter.Outcome != "" && !slices.Contains(outcomes, filter.Outcome):
		return control.Invalidf("the outcome %q is not one of %q", filter.Outcome, outcomes)
	case filter.Kind != "" && !slices.Contains(kinds, filter.Kind):
		return control.Invalidf("the kind %q is not one of %q", filter.Kind, kinds)
	case filter.Limit < 1:
		return control.Invalidf("the limit must be 1 or more")
	case !isComparable(filter.Since), !isComparable(filter.Until):
		return control.Invalidf("since and until must lie in the years 1 to 9999, in UTC")
	}
	return nil
}

// isComparable reports whether both databases can compare a time with those stored. PostgreSQL has
// no year 0, and SQLite compares texts, in which a year has four digits.
func isComparable(moment time.Time) bool {
	year := moment.UTC().Year()
	return year >= 1 && year <= 9999
}
