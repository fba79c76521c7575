package directory

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

const membersPerSearch = 50

// groupsOf climbs from a person to their groups, one level at a time. It both
// searches for groups that list an entry and follows the entry's memberOf,
// since a directory may offer either alone.
func (c *conn) groupsOf(l *layout, person *ldap.Entry) ([]identity.Group, error) {
	found := map[string]identity.Group{}
	level, otherWays := []*ldap.Entry{person}, l.otherMemberships(person)
	for len(level) > 0 {
		var next []*ldap.Entry
		add := func(group *ldap.Entry) {
			if key := dnKey(group.DN); found[key].DN == "" {
				name := cmp.Or(preferredValue(group, "cn"), identity.RDNValue(group.DN, "cn"), group.DN)
				aliases := slices.DeleteFunc(group.GetEqualFoldAttributeValues("cn"), func(cn string) bool { return caseless.Equal(cn, name) })
				found[key] = identity.Group{Name: name, DN: group.DN, Aliases: aliases}
				next = append(next, group)
			}
		}
		for members := range slices.Chunk(level, membersPerSearch) {
			groups, err := c.all(l.groupBase, "(|"+l.memberFilters(members)+otherWays+")", "cn", "memberOf")
			if err != nil {
				return nil, explainSearch(err, l.groupBase)
			}
			for _, group := range groups {
				add(group)
			}
			otherWays = ""
		}
		for _, member := range level {
			if err := c.followMemberOf(l, member, found, add); err != nil {
				return nil, err
			}
		}
		level = next
	}
	groups := slices.AppendSeq([]identity.Group{}, maps.Values(found))
	slices.SortFunc(groups, func(a, b identity.Group) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.DN, b.DN))
	})
	return groups, nil
}

func (c *conn) followMemberOf(l *layout, member *ldap.Entry, found map[string]identity.Group, add func(*ldap.Entry)) error {
	dns, err := c.values(member, "memberOf")
	if err != nil {
		return err
	}
	for _, dn := range dns {
		if found[dnKey(dn)].DN != "" || !isWithin(dn, l.groupBase) {
			continue
		}
		group, err := c.read(dn, "cn", "memberOf")
		if err != nil {
			return err
		}
		add(cmp.Or(group, &ldap.Entry{DN: dn})) // the service account may not see it, but the person is in it
	}
	return nil
}

func dnKey(dn string) string {
	canonical, _ := identity.CanonicalDN(dn)
	return cmp.Or(canonical, dn)
}

func (l *layout) memberFilters(members []*ldap.Entry) string {
	var filters strings.Builder
	for _, member := range members {
		filters.WriteString(equals("member", member.DN))
		if !l.activeDirectory {
			filters.WriteString(equals("uniqueMember", member.DN))
		}
	}
	return filters.String()
}

// otherMemberships finds the groups that do not list a person's DN: the primary
// group, and POSIX groups.
func (l *layout) otherMemberships(person *ldap.Entry) string {
	value := person.GetEqualFoldAttributeValue
	if l.activeDirectory {
		sid := []byte(value("objectSid"))
		rid, err := strconv.ParseUint(value("primaryGroupID"), 10, 32)
		if err != nil || !isSID(sid) {
			return ""
		}
		return equals("objectSid", string(binary.LittleEndian.AppendUint32(sid[:len(sid)-4], uint32(rid))))
	}
	var filters strings.Builder
	for _, uid := range person.GetEqualFoldAttributeValues("uid") {
		filters.WriteString(equals("memberUid", uid))
	}
	if gid := value("gidNumber"); gid != "" {
		filters.WriteString("(&(objectClass=posixGroup)" + equals("gidNumber", gid) + ")")
	}
	return filters.String()
}

func (c *conn) markAmbiguous(l *layout, groups []identity.Group, watched []string) error {
	for i, group := range groups {
		if !slices.ContainsFunc(watched, func(name string) bool { return caseless.Equal(name, group.Name) }) {
			continue
		}
		namesakes, err := c.groupsNamed(l, group.Name)
		if err != nil {
			return err
		}
		groups[i].Ambiguous = slices.ContainsFunc(namesakes, func(dn string) bool { return dnKey(dn) != dnKey(group.DN) })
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
	groups, err := c.all(l.groupBase, "(&"+l.groupFilter+equals("cn", name)+")", noAttributes)
	if err != nil {
		return nil, fmt.Errorf("looking for the group %s: %w", name, explainSearch(err, l.groupBase))
	}
	dns := make([]string, len(groups))
	for i, group := range groups {
		dns[i] = group.DN
	}
	return dns, nil
}
