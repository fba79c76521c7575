package store

import (
	"context"

	"github.com/postern/postern/pkg/internal/policy"
)

// Denials returns the deny rules of an application, or if that is empty of all.
func (t *Tx) Denials(ctx context.Context, application string) ([]policy.Rule, error) {
	var where conditions
	where.add("effect = ?", policy.Deny)
	where.addIf(application != "", "application = ?", application)

	page, err := Rules.query(ctx, t, &where, Selection{})
	rules := make([]policy.Rule, len(page.Items))
	for i, stored := range page.Items {
		rules[i] = stored.Row
	}
	return rules, err
}
