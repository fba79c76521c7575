package store

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/policy"
)

// A Scope is one that has a permit or a label.
type Scope struct {
	Scope   string `json:"scope"`
	Label   string `json:"label"`
	Permits int    `json:"permits"`
}

// Scopes lists an application's scopes in order.
func (t *Tx) Scopes(ctx context.Context, application string, s Selection) (page Page[Scope], err error) {
	s, err = t.locate(ctx, application, s, Permits.scopeColumn(), Labels.scopeColumn())
	if err != nil {
		return page, err
	}

	var scoped conditions
	scoped.add("application = ? AND scope IS NOT NULL", application)
	permits := t.within(Permits.scopeColumn(), scoped, s.Within)
	labels := t.within(Labels.scopeColumn(), scoped, s.Within)

	var search conditions
	search.addSearch(s.Search, "scope", "label")

	withPermits := "SELECT coalesce(scope, '') AS scope, '' AS label, count(*) AS permits FROM " + permits.from + " GROUP BY 1"
	withLabels := "SELECT scope, label, 0 FROM " + labels.from
	merged := "SELECT scope, max(label) AS label, sum(permits) AS permits " +
		"FROM (" + withPermits + " UNION ALL " + withLabels + ") AS parts GROUP BY scope"

	var row Scope
	list := listQuery{
		columns: "scope, label, permits",
		from:    "(" + merged + ") AS scopes" + search.String(),
		order:   "scope",
		args:    slices.Concat(permits.args, labels.args, search.args),
		fields:  []any{&row.Scope, &row.Label, &row.Permits},
	}

	if len(s.Regions) > 0 {
		counts, err := t.countPermits(ctx, permits, s)
		if err != nil {
			return page, wrap(err, "counting the permits of %q", application)
		}

		list.keep = func() bool {
			row.Permits = counts[row.Scope]
			return row.Permits > 0 || (row.Label != "" && s.admits(&policy.Label{Scope: row.Scope}))
		}
	}

	page.Items = []Scope{}
	page.Total, err = t.page(ctx, list, s, func() {
		page.Items = append(page.Items, row)
	})
	return page, wrap(err, "reading the scopes of %q", application)
}

// countPermits counts, by scope, those of some permits that lie in a selection's Regions.
func (t *Tx) countPermits(ctx context.Context, permits source, s Selection) (map[string]int, error) {
	query := "SELECT scope, coalesce(role, ''), coalesce(privilege, ''), count(*) FROM " + permits.from + " GROUP BY 1, 2, 3"

	counts := map[string]int{}
	var permit policy.Permit
	var count int
	err := t.each(ctx, query, permits.args, []any{&permit.Scope, &permit.Role, &permit.Privilege, &count}, func() error {
		if s.admits(&permit) {
			counts[permit.Scope] += count
		}
		return nil
	})
	return counts, err
}

// Label returns a scope's label, or nothing.
func (t *Tx) Label(ctx context.Context, application, scope string) (label string, err error) {
	const query = "SELECT coalesce(max(label), '') FROM scope_labels WHERE application = ? AND scope = ?"

	err = t.get(ctx, &label, query, application, scope)
	return label, wrap(err, "reading the label of %q in %q", scope, application)
}

// UsesScopes reports whether any rule, permit or label of an application has a scope.
func (t *Tx) UsesScopes(ctx context.Context, application string) (uses bool, err error) {
	const query = "SELECT EXISTS (SELECT 1 FROM permits WHERE application = ? AND coalesce(scope, '') > '') " +
		"OR EXISTS (SELECT 1 FROM scope_labels WHERE application = ?) " +
		"OR EXISTS (SELECT 1 FROM acl WHERE application = ? AND lower(principal) LIKE 'has:%@%')"

	err = t.get(ctx, &uses, query, application, application, application)
	return uses, wrap(err, "looking for scopes in %q", application)
}
