package directory

import (
	"context"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
)

// people returns up to limit entries below the base DN that match a filter.
//
// It follows aliases, as Apache does: the entry that one points to takes its place.
func (c *conn) people(l *layout, filter string, limit int, attributes ...string) ([]*ldap.Entry, error) {
	search := request(l.userBase, l.userScope, filter, limit, attributes)
	search.DerefAliases = ldap.DerefAlways
	if !l.kind.is389() {
		return c.limited(search)
	}

	// 389 returns an alias as an entry, and FreeIPA has a copy of each person.
	const roomForOthers = 10
	search.SizeLimit = 2*limit + roomForOthers
	search.Attributes = slices.Concat(attributes, []string{"objectClass"})
	entries, err := c.limited(search)

	entries = slices.DeleteFunc(entries, func(entry *ldap.Entry) bool {
		return hasClass(entry, "alias") || isWithinAny(entry.DN, l.withoutPeople)
	})
	return entries[:min(len(entries), limit)], err
}

// samplePeople is people for callers who can do with fewer, if the server's size limit is low.
func (c *conn) samplePeople(l *layout, filter string, limit int, attributes ...string) ([]*ldap.Entry, error) {
	entries, err := c.people(l, filter, limit, attributes...)
	if isCutShort(err) {
		return entries, nil
	}
	return entries, err
}

func hasClass(entry *ldap.Entry, class string) bool {
	return slices.ContainsFunc(entry.GetEqualFoldAttributeValues("objectClass"), func(has string) bool {
		return strings.EqualFold(has, class)
	})
}

// UnknownUsers returns those of some user names that no person has.
func (d *Directory) UnknownUsers(ctx context.Context, names []string) ([]string, error) {
	var all []string
	for some := range slices.Chunk(names, filtersPerSearch) {
		var unknown []string
		err := d.search(ctx, func(c *conn, l *layout) (err error) {
			unknown, err = c.unknownUsers(l, some)
			return explainSearch(err, l.userBase)
		})
		if err != nil {
			return nil, err
		}
		all = append(all, unknown...)
	}

	return all, nil
}

// unknownUsers asks for all names at once, and then for each that the answer does not show: the
// server may have cut it short, or may spell a name otherwise.
func (c *conn) unknownUsers(l *layout, names []string) ([]string, error) {
	entries, err := c.people(l, allOf(equalsAny(l.userAttribute, names), l.userFilter), len(names), l.userAttribute)
	if unlessDeclined(err) != nil {
		return nil, err
	}

	shown := map[string]bool{}
	for _, entry := range entries {
		for _, name := range entry.GetEqualFoldAttributeValues(l.userAttribute) {
			shown[caseless.Fold(name)] = true
		}
	}

	var unknown []string
	for _, name := range names {
		if shown[caseless.Fold(name)] {
			continue
		}

		found, err := c.people(l, allOf(l.exactFilter(name), l.userFilter), 1, noAttributes)
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			unknown = append(unknown, name)
		}
	}
	return unknown, nil
}
