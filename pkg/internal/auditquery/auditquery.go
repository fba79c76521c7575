// Package auditquery reads the audit trail, for superadmins. Package audit writes it.
package auditquery

import (
	"context"
	"slices"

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
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) ([]store.AuditRecord, error) {
		if err := validateFilter(filter); err != nil {
			return nil, err
		}
		return tx.Audit(ctx, filter)
	})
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
	}
	return nil
}
