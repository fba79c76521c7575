package directory

import (
	"cmp"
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

	return walk.result()
}

// A groupWalk is the state of one call to groupsOf.
type groupWalk struct {
	conn      *conn
	layout    *layout
	found     map[string]identity.Group // by dnKey
	nextLevel []*ldap.Entry             // found, but not yet asked for their own groups
}

// groupAttributes are what the walk needs of a group.
var groupAttributes = []string{"cn", "memberOf"}

// result returns the groups that were found and count.
func (w *groupWalk) result() ([]identity.Group, error) {
	scope := &w.layout.groups

	groups := []identity.Group{}
	for _, group := range w.found {
		if scope.counts(group.DN) {
			groups = append(groups, group)
		}
	}
	slices.SortFunc(groups, func(a, b identity.Group) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.DN, b.DN))
	})

	// A base that is misspelt, or has been renamed, would otherwise switch off every deny rule.
	if len(groups) == 0 && scope.isConfigured {
		return groups, w.conn.verifyBase(scope.base)
	}
	return groups, nil
}

// list returns the entries that match a filter, wherever membership is followed.
func (w *groupWalk) list(filter string, attributes ...string) ([]*ldap.Entry, error) {
	scope := &w.layout.groups
	return scope.collect(scope.climbed, func(base string) ([]*ldap.Entry, error) {
		return w.conn.all(base, filter, attributes...)
	})
}

// search adds the groups that match any of the filters.
func (w *groupWalk) search(filters []string) error {
	groups, err := w.list(anyOf(filters...), groupAttributes...)
	if err != nil {
		return err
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
		if err := w.follow(dn); err != nil {
			return err
		}
	}

	return nil
}

// follow adds what a member is said to be in, unless that is seen to be no group.
func (w *groupWalk) follow(dn string) error {
	if w.has(dn) {
		return nil
	}

	group, err := w.conn.readIf(dn, w.layout.groupFilter, groupAttributes...)
	if err != nil {
		return err
	}
	if group != nil {
		w.add(group)
		return nil
	}

	other, err := w.conn.read(dn, noAttributes)
	if err != nil {
		return err
	}
	if other == nil { // the service account may not see it, but the person is in it
		w.add(&ldap.Entry{DN: dn})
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
