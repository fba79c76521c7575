package directory

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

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
