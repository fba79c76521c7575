package store

import (
	"context"
	"slices"
)

// A Scope is one that has a permit or a label.
type Scope struct {
	Scope   string `json:"scope"`
	Label   string `json:"label"`
	Permits int    `json:"permits"`
}

// Scopes lists an application's scopes in order.
func (t *Tx) Scopes(ctx context.Context, application string, s Selection) (page Page[Scope], err error) {
	var permits, labels, outer conditions
	permits.addIf(true, "application = ? AND scope IS NOT NULL", application)
	permits.within("coalesce(scope, '')", s.Within)
	labels.addIf(true, "application = ?", application)
	labels.within("scope", s.Within)
	outer.search(s.Search, "scope", "label")
	source := "(SELECT scope, max(label) AS label, sum(permits) AS permits FROM (" +
		"SELECT coalesce(scope, '') AS scope, '' AS label, count(*) AS permits FROM permits" + permits.String() + " GROUP BY 1 " +
		"UNION ALL SELECT scope, label, 0 FROM scope_labels" + labels.String() + ") AS parts GROUP BY scope) AS scopes" + outer.String()
	var row Scope
	page.Items = []Scope{}
	page.Total, err = t.page(ctx, "scope, label, permits", source, "scope", slices.Concat(permits.args, labels.args, outer.args), s,
		[]any{&row.Scope, &row.Label, &row.Permits}, func() error {
			page.Items = append(page.Items, row)
			return nil
		})
	return page, err
}

// Label returns a scope's label, or nothing.
func (t *Tx) Label(ctx context.Context, application, scope string) (label string, err error) {
	err = t.tx.GetContext(ctx, &label, t.tx.Rebind("SELECT coalesce(max(label), '') FROM scope_labels WHERE application = ? AND scope = ?"), application, scope)
	return label, err
}

// UsesScopes reports whether any rule, permit or label of an application has a scope.
func (t *Tx) UsesScopes(ctx context.Context, application string) (uses bool, err error) {
	err = t.tx.GetContext(ctx, &uses, t.tx.Rebind("SELECT EXISTS (SELECT 1 FROM permits WHERE application = ? AND coalesce(scope, '') > '') "+
		"OR EXISTS (SELECT 1 FROM scope_labels WHERE application = ?) "+
		"OR EXISTS (SELECT 1 FROM acl WHERE application = ? AND lower(principal) LIKE 'has:%@%')"), application, application, application)
	return uses, err
}
