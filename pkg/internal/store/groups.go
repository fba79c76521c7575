package store

import (
	"context"
	"slices"
)

// Groups returns the names of the local groups, in order.
func (t *Tx) Groups(ctx context.Context) (names []string, err error) {
	err = t.tx.SelectContext(ctx, &names, "SELECT name FROM local_groups ORDER BY name")
	return names, wrap(err, "reading the local groups")
}

// PutGroup creates a local group of each name, unless it exists.
func (t *Tx) PutGroup(ctx context.Context, names ...string) error {
	row := func(i int) []any { return []any{names[i]} }

	err := t.insert(ctx, "local_groups (name)", "ON CONFLICT DO NOTHING", len(names), row)
	return wrap(err, "creating local groups")
}

// DeleteGroup removes a local group, with its members. If it is gone, the error is ErrChanged.
func (t *Tx) DeleteGroup(ctx context.Context, name string) error {
	err := t.mustAffect(ctx, "DELETE FROM local_groups WHERE name = ?", name)
	return wrap(err, "deleting the local group %q", name)
}

// GroupPrincipals returns the first 2,000 "group:" principals that an application's rules and
// permits name. If application is empty, it looks at all applications.
func (t *Tx) GroupPrincipals(ctx context.Context, application string) (principals []string, err error) {
	var where conditions
	where.add("lower(principal) LIKE 'group:%'")
	where.addIf(application != "", "application = ?", application)

	query := "SELECT principal FROM acl" + where.String() +
		" UNION SELECT principal FROM permits" + where.String() +
		" ORDER BY 1 LIMIT 2000"

	err = t.tx.SelectContext(ctx, &principals, t.tx.Rebind(query), slices.Concat(where.args, where.args)...)
	return principals, wrap(err, "reading the groups that rules and permits name")
}
