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
	err = d.search(ctx, func(c *conn, l *layout) error {
		survey = Survey{Kind: "an LDAP server", UserAttribute: l.userAttribute, GroupBase: l.groupBase}
		if l.activeDirectory {
			survey.Kind = "Active Directory"
		}
		if err := c.checkBase(d.config.BaseDN); err != nil {
			if root, _ := c.read("", "namingContexts"); root != nil {
				return fmt.Errorf("%w (the server holds %s)", err, strings.Join(root.GetEqualFoldAttributeValues("namingContexts"), " and "))
			}
			return err
		}
		people, err := c.some(d.config.BaseDN, l.userScope, "(&("+l.userAttribute+"=*)"+l.userFilter+")", 1, noAttributes)
		if err != nil {
			return explainSearch(err, d.config.BaseDN)
		}
		groups, err := c.some(l.groupBase, ldap.ScopeWholeSubtree, l.groupFilter, 1, noAttributes)
		survey.HasPeople, survey.HasGroups = len(people) > 0, len(groups) > 0
		return explainSearch(err, l.groupBase)
	})
	return survey, err
}
