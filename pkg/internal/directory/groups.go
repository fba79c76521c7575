package directory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// filtersPerSearch is how many alternatives one search asks for.
const filtersPerSearch = 50

// groupsOf returns all groups that a person is in, directly or through other groups, by name.
func (c *conn) groupsOf(l *layout, person *ldap.Entry) ([]identity.Group, error) {
	lackedIndexes := l.lacksIndexes.Load()
	groups, err := c.walkGroups(l, person)
	if !isTooCostly(err) || lackedIndexes {
		return groups, err
	}

	l.lacksIndexes.Store(true)
	return c.walkGroups(l, person)
}

func (c *conn) walkGroups(l *layout, person *ldap.Entry) ([]identity.Group, error) {
	walk := groupWalk{conn: c, layout: l, found: map[string]identity.Group{}}
	climb := walk.climbFrom
	if l.kind == activeDirectory {
		climb = walk.climbDomainFrom
	}

	if err := climb(person); err != nil {
		return nil, err
	}

	return walk.result(), nil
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

// climbFrom finds a person's groups one level at a time: their own, then the groups of those, until
// a level brings nothing new, which also ends cycles. At each level it both searches for groups that
// list a member and follows the member's memberOf, since a directory may offer either alone.
func (w *groupWalk) climbFrom(person *ldap.Entry) error {
	l := w.layout
	if err := w.search(slices.Concat(l.memberFilters([]*ldap.Entry{person}), l.implicitGroupFilters(person))); err != nil {
		return err
	}
	if err := w.followMemberOf(person); err != nil {
		return err
	}
	if err := w.addDynamicGroups(person); err != nil {
		return err
	}

	for len(w.nextLevel) > 0 {
		level := w.takeLevel()
		if err := w.searchByMembers(level); err != nil {
			return err
		}

		for _, member := range level {
			if err := w.followGroup(member); err != nil {
				return err
			}
		}
	}
	return nil
}

// followGroup is followMemberOf for a group. Whoever made one that does not count may have written
// its memberOf too, so that is believed only where the server keeps it, and nothing better can be read.
func (w *groupWalk) followGroup(group *ldap.Entry) error {
	if w.layout.groups.counts(group.DN) {
		return w.followMemberOf(group)
	}
	if w.layout.kind != openLDAP {
		return nil
	}

	for _, dn := range slices.DeleteFunc(group.GetEqualFoldAttributeValues("memberOf"), w.has) {
		wasSearched, err := w.conn.maySearch(dn, "member")
		if err != nil {
			return err
		}
		if wasSearched {
			continue
		}

		if err := w.follow(dn); err != nil {
			return err
		}
	}
	return nil
}

// takeLevel returns the groups that have not yet been asked for their own.
func (w *groupWalk) takeLevel() []*ldap.Entry {
	level := w.nextLevel
	w.nextLevel = nil
	return level
}

// searchByMembers adds the groups that list any of some entries.
func (w *groupWalk) searchByMembers(members []*ldap.Entry) error {
	for some := range slices.Chunk(members, filtersPerSearch) {
		if err := w.search(w.layout.memberFilters(some)); err != nil {
			return err
		}
	}
	return nil
}

// result returns the groups that were found and count.
func (w *groupWalk) result() []identity.Group {
	groups := []identity.Group{}
	for _, group := range w.found {
		if w.layout.groups.counts(group.DN) {
			groups = append(groups, group)
		}
	}
	slices.SortFunc(groups, func(a, b identity.Group) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.DN, b.DN))
	})
	return groups
}

// list returns the entries that match a filter, wherever membership is followed.
func (w *groupWalk) list(filter string, attributes ...string) ([]*ldap.Entry, error) {
	scope := &w.layout.groups
	matching := func(filter string) lister {
		return func(base string) ([]*ldap.Entry, error) { return w.conn.all(base, filter, attributes...) }
	}

	near, err := scope.collect(scope.bases, matching(filter))
	if err != nil {
		return nil, err
	}

	// A detour holds all the people too, whom a filter without an index would have the server read.
	far, err := scope.collect(scope.detours, matching(allOf(groupClasses, filter)))
	return distinct(append(near, far...)), err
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

// followMemberOf adds the groups and roles that a member's own entry names.
func (w *groupWalk) followMemberOf(member *ldap.Entry) error {
	for _, attribute := range w.layout.membershipAttributes {
		dns, err := w.conn.values(member, attribute)
		if err != nil {
			return err
		}

		for _, dn := range dns {
			if err := w.follow(dn); err != nil {
				return err
			}
		}
	}

	return nil
}

// follow adds what a member is said to be in, unless that is seen to be no group.
func (w *groupWalk) follow(dn string) error {
	if w.has(dn) || isWithinAny(dn, w.layout.groups.without) {
		return nil
	}

	group, err := w.conn.groupAt(w.layout, dn)
	if group != nil {
		w.add(group)
	}
	return err
}

// groupAt returns the group that memberOf names, or nil if the entry is seen to be something else.
// One that the service account may not see has only its DN: the member is in it all the same.
func (c *conn) groupAt(l *layout, dn string) (*ldap.Entry, error) {
	group, err := c.readIf(dn, l.groupFilter, groupAttributes...)
	if group != nil || err != nil {
		return group, err
	}

	other, err := c.read(dn, "objectClass")
	if err != nil {
		return nil, err
	}
	if other != nil && other.GetEqualFoldAttributeValue("objectClass") != "" {
		return nil, nil //nolint:nilnil // as read
	}
	return &ldap.Entry{DN: dn}, nil
}

// isHidden reports whether a group is known only by its DN.
func isHidden(group *ldap.Entry) bool { return len(group.Attributes) == 0 }

func (w *groupWalk) has(dn string) bool { return w.found[dnKey(dn)].DN != "" }

func (w *groupWalk) add(group *ldap.Entry) {
	if w.has(group.DN) {
		return
	}

	w.found[dnKey(group.DN)] = groupOf(group)
	w.nextLevel = append(w.nextLevel, group)
}
