package api

import (
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/store"
)

func (c *call) explain() (any, error) {
	var question explain.Question
	if err := c.decode(&question); err != nil {
		return nil, err
	}
	return c.Explain.Explain(c.Context(), c.actor(), question)
}

func (c *call) audience() (any, error) {
	var question explain.Question
	if err := c.decode(&question); err != nil {
		return nil, err
	}
	return c.Explain.Audience(c.Context(), c.actor(), question)
}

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
	f, value := c.filter, c.values.Get
	f.User, f.Application, f.Outcome, f.Kind, f.Reference = value("user"), value("application"), value("outcome"), value("kind"), value("reference")
	f.Limit = c.selection.Limit
	return f
}

func (c *call) listAudit() (any, error) {
	records, err := c.AuditQuery.Records(c.Context(), c.actor(), c.auditFilter())
	return map[string]any{"items": records}, err
}

func (c *call) countAudit() (any, error) {
	return c.AuditQuery.Count(c.Context(), c.actor(), c.auditFilter())
}
