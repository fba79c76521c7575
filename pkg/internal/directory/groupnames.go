package directory

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// groupOf names a group by its cn. If the entry shows none, the name comes from its DN.
func groupOf(entry *ldap.Entry) identity.Group {
	name := preferredValue(entry, "cn")
	if name == "" {
		name = identity.RDNValue(entry.DN, "cn")
	}
	if name == "" {
		name = entry.DN
	}

	isName := func(cn string) bool { return caseless.Equal(cn, name) }
	aliases := slices.DeleteFunc(withAnyOptions(entry, "cn"), isName)
	return identity.Group{Name: name, DN: entry.DN, Aliases: aliases}
}

// markAmbiguous sets Ambiguous on each group that has one of the names, if another group has it too.
func (c *conn) markAmbiguous(l *layout, groups []identity.Group, names []string) error {
	for i, group := range groups {
		at := slices.IndexFunc(names, func(name string) bool { return caseless.Alike(name, group.Name) })
		if at < 0 {
			continue
		}

		dns, err := c.groupsNamed(l, names[at]) // the server may tell the group's own spelling from it
		if err != nil {
			return err
		}
		groups[i].Ambiguous = slices.ContainsFunc(dns, func(dn string) bool { return dnKey(dn) != dnKey(group.DN) })
	}

	return nil
}

// GroupsNamed returns the DNs of the groups that a name or a DN stands for.
func (d *Directory) GroupsNamed(ctx context.Context, name string) (dns []string, err error) {
	err = d.search(ctx, func(c *conn, l *layout) (err error) {
		dns, err = c.groupsMeant(l, name)
		return err
	})
	return dns, err
}

// groupsMeant is groupsNamed for what may also be a DN.
func (c *conn) groupsMeant(l *layout, name string) ([]string, error) {
	if !isDN(name) || !l.groups.counts(name) {
		return c.groupsNamed(l, name)
	}

	group, err := c.readIf(name, l.groupFilter, noAttributes)
	if group == nil {
		return nil, err
	}
	return []string{group.DN}, nil
}

func (c *conn) groupsNamed(l *layout, name string) ([]string, error) {
	groups, err := l.countedGroups(func(base string) ([]*ldap.Entry, error) {
		return c.all(base, allOf(l.groupFilter, equals("cn", name)), noAttributes)
	})
	if err != nil {
		return nil, fmt.Errorf("looking for the group %s: %w", name, err)
	}

	dns := make([]string, len(groups))
	for i, group := range groups {
		dns[i] = group.DN
	}
	return dns, nil
}
