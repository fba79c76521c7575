package api

import (
	"github.com/postern/postern/pkg/internal/store"
)

func (c *call) listRevisions() (any, error) {
	return c.Admin.History(c.Context(), c.actor(), c.selection)
}

func (c *call) listChanges() (any, error) {
	return c.Admin.Changes(c.Context(), c.actor(), c.number("revision"), c.selection)
}

func (c *call) undo() (any, error) {
	return trimmed(c.Admin.Undo(c.Context(), c.actor(), c.number("revision"), c.options))
}

func (c *call) auditFilter() store.AuditFilter {
	filter := c.filter
	filter.User = c.values.Get("user")
	filter.Application = c.values.Get("application")
	filter.Outcome = c.values.Get("outcome")
	filter.Kind = c.values.Get("kind")
	filter.Reference = c.values.Get("reference")
	filter.Search = c.selection.Search
	filter.Limit = c.selection.Limit
	filter.Offset = c.selection.Offset
	return filter
}

func (c *call) listAudit() (any, error) {
	records, err := c.AuditQuery.Records(c.Context(), c.actor(), c.auditFilter())
	return map[string]any{"items": records}, err
}

func (c *call) countAudit() (any, error) {
	return c.AuditQuery.Count(c.Context(), c.actor(), c.auditFilter())
}
