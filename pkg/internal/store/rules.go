package store

import (
	"context"

	"github.com/postern/postern/pkg/internal/policy"
)

// Denials returns the deny rules of an application, or if that is empty of all.
func (t *Tx) Denials(ctx context.Context, application string) (rules []policy.Rule, err error) {
	var where conditions
	where.add("effect = ?", policy.Deny)
	where.addIf(application != "", "application = ?", application)

	_, err = Rules.query(ctx, t, &where, Selection{}, func(stored Stored[policy.Rule]) { rules = append(rules, stored.Row) })
	return rules, wrap(err, "reading the deny rules")
}
