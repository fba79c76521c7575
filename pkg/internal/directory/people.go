package directory

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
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
	if err != nil {
		return nil, err
	}

	entries = slices.DeleteFunc(entries, func(entry *ldap.Entry) bool {
		return hasClass(entry, "alias") || isWithinAny(entry.DN, l.withoutPeople)
	})
	return entries[:min(len(entries), limit)], nil
}

func hasClass(entry *ldap.Entry, class string) bool {
	return slices.ContainsFunc(entry.GetEqualFoldAttributeValues("objectClass"), func(has string) bool {
		return strings.EqualFold(has, class)
	})
}
