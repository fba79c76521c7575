package directory

import (
	"cmp"
	"context"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// Suggest returns a few people, with User and Name alone, and groups whose
// names start with a text. A group is Ambiguous if another has its name.
func (d *Directory) Suggest(ctx context.Context, start string) (people []identity.Profile, groups []identity.Group, err error) {
	const most = 10
	startsWith := func(attribute string) string { return "(" + attribute + "=" + ldap.EscapeFilter(start) + "*)" }
	err = d.search(ctx, func(c *conn, l *layout) error {
		people, groups = nil, nil
		filter := "(&(" + l.userAttribute + "=*)(|" + startsWith(l.userAttribute) + startsWith("cn") + startsWith("sn") + startsWith("mail") + ")" + l.userFilter + ")"
		entries, err := c.some(d.config.BaseDN, l.userScope, filter, most, l.userAttribute, "cn", "displayName")
		if err != nil {
			return err
		}
		for _, entry := range entries {
			value := entry.GetEqualFoldAttributeValue
			people = append(people, identity.Profile{User: preferredValue(entry, l.userAttribute), Name: cmp.Or(value("displayName"), value("cn"))})
		}
		entries, err = c.some(l.groupBase, ldap.ScopeWholeSubtree, "(&"+l.groupFilter+startsWith("cn")+")", most, "cn")
		var names []string
		for _, entry := range entries {
			groups = append(groups, identity.Group{Name: preferredValue(entry, "cn"), DN: entry.DN})
			names = append(names, groups[len(groups)-1].Name)
		}
		return cmp.Or(err, c.markAmbiguous(l, groups, names))
	})
	return people, groups, err
}
