package directory

import (
	"context"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// A Survey is what a server shows of itself, for diagnosis.
type Survey struct {
	Kind, UserAttribute, GroupBase string
	HasPeople, HasGroups           bool
}

// Survey connects, binds as the service account, and looks for one person and one group.
func (d *Directory) Survey(ctx context.Context) (survey Survey, err error) {
	err = d.search(ctx, func(c *conn, l *layout) (err error) {
		survey = Survey{Kind: string(l.kind), UserAttribute: l.userAttribute, GroupBase: l.groups.base}

		if err := c.verifyBase(d.config.BaseDN); err != nil {
			return c.withNamingContexts(err)
		}

		survey.HasPeople, err = areThere(c.samplePeople(l, l.anyPerson(), 1, noAttributes))
		if err != nil {
			return explainSearch(err, d.config.BaseDN)
		}

		survey.HasGroups, err = areThere(l.groups.collect(l.groups.bases, func(base string) ([]*ldap.Entry, error) {
			return c.some(base, ldap.ScopeWholeSubtree, l.groupFilter, 1, noAttributes)
		}))
		return err
	})
	return survey, err
}

// areThere reports whether a search for any entry of a kind has found one. No sign-in makes such a
// search, so it is no fault if the server has too many entries to allow it.
func areThere(entries []*ldap.Entry, err error) (bool, error) {
	if isTooCostly(err) {
		return true, nil
	}
	return len(entries) > 0, err
}

// withNamingContexts adds to an error the bases that the server does have, if it shows them.
func (c *conn) withNamingContexts(err error) error {
	root, _ := c.read("", "namingContexts")
	if root == nil {
		return err
	}

	contexts := root.GetEqualFoldAttributeValues("namingContexts")
	return fmt.Errorf("%w (the server holds %s)", err, strings.Join(contexts, " and "))
}
