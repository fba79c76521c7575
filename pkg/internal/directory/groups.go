package directory

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

const membersPerSearch = 50

// groupsOf returns all groups that a person is in, directly or through other groups, by name.
//
// It climbs one level at a time: the person's groups, then the groups of those, until a level brings
// nothing new, which also ends cycles. At each level it both searches for groups that list a member
// and follows the member's memberOf, since a directory may offer either alone.
func (c *conn) groupsOf(l *layout, person *ldap.Entry) ([]identity.Group, error) {
	walk := groupWalk{conn: c, layout: l, found: map[string]identity.Group{}}

	level := []*ldap.Entry{person}
	implicit := l.implicitGroupFilters(person)
	for len(level) > 0 {
		for members := range slices.Chunk(level, membersPerSearch) {
			if err := walk.search(slices.Concat(l.memberFilters(members), implicit)); err != nil {
				return nil, err
			}
			implicit = nil // only the person has such groups
		}

		for _, member := range level {
			if err := walk.followMemberOf(member); err != nil {
				return nil, err
			}
		}

		level = walk.nextLevel
		walk.nextLevel = nil
	}

	groups := slices.AppendSeq([]identity.Group{}, maps.Values(walk.found))
	slices.SortFunc(groups, func(a, b identity.Group) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.DN, b.DN))
	})
	return groups, nil
}

// A groupWalk is the state of one call to groupsOf.
type groupWalk struct {
	conn      *conn
	layout    *layout
	found     map[string]identity.Group // by dnKey
	nextLevel []*ldap.Entry             // found, but not yet asked for their own groups
}

// search adds the groups that match any of the filters.
func (w *groupWalk) search(filters []string) error {
	groups, err := w.conn.all(w.layout.groupBase, anyOf(filters...), "cn", "memberOf")
	if err != nil {
		return explainSearch(err, w.layout.groupBase)
	}

	for _, group := range groups {
		w.add(group)
	}
	return nil
}

// followMemberOf adds the groups that a member's own entry names.
func (w *groupWalk) followMemberOf(member *ldap.Entry) error {
	dns, err := w.conn.values(member, "memberOf")
	if err != nil {
		return err
	}

	for _, dn := range dns {
		if w.has(dn) || !isWithin(dn, w.layout.groupBase) {
			continue
		}

		group, err := w.conn.read(dn, "cn", "memberOf")
		if err != nil {
			return err
		}
		if group == nil { // the service account may not see it, but the person is in it
			group = &ldap.Entry{DN: dn}
		}
		w.add(group)
	}

	return nil
}

func (w *groupWalk) has(dn string) bool { return w.found[dnKey(dn)].DN != "" }

func (w *groupWalk) add(group *ldap.Entry) {
	if w.has(group.DN) {
		return
	}

	w.found[dnKey(group.DN)] = groupOf(group)
	w.nextLevel = append(w.nextLevel, group)
}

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
	aliases := slices.DeleteFunc(entry.GetEqualFoldAttributeValues("cn"), isName)
	return identity.Group{Name: name, DN: entry.DN, Aliases: aliases}
}

// dnKey returns what DNs are compared by. One that cannot be parsed equals only itself.
func dnKey(dn string) string {
	canonical, _ := identity.CanonicalDN(dn)
	return cmp.Or(canonical, dn)
}

// markAmbiguous sets Ambiguous on each group that has one of the names, if another group has it too.
func (c *conn) markAmbiguous(l *layout, groups []identity.Group, names []string) error {
	for i, group := range groups {
		if !slices.ContainsFunc(names, func(name string) bool { return caseless.Equal(name, group.Name) }) {
			continue
		}

		dns, err := c.groupsNamed(l, group.Name)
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
		if !isWithin(name, l.groupBase) {
			dns, err = c.groupsNamed(l, name)
			return err
		}

		group, err := c.read(name, noAttributes)
		if group != nil {
			dns = []string{group.DN}
		}
		return err
	})
	return dns, err
}

func (c *conn) groupsNamed(l *layout, name string) ([]string, error) {
	groups, err := c.all(l.groupBase, allOf(l.groupFilter, equals("cn", name)), noAttributes)
	if err != nil {
		return nil, fmt.Errorf("looking for the group %s: %w", name, explainSearch(err, l.groupBase))
	}

	dns := make([]string, len(groups))
	for i, group := range groups {
		dns[i] = group.DN
	}
	return dns, nil
}
