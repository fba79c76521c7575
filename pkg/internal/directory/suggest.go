package directory

import (
	"context"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// maxSuggestions bounds the people, and apart from them the groups.
const maxSuggestions = 10

// Suggest returns a few people, with User and Name alone, and groups whose
// names start with a text. A group is Ambiguous if another has its name.
func (d *Directory) Suggest(ctx context.Context, start string) (people []identity.Profile, groups []identity.Group, err error) {
	err = d.search(ctx, func(c *conn, l *layout) (err error) {
		groups = nil // of a server that failed

		people, err = c.suggestPeople(l, start)
		if err != nil {
			return err
		}

		groups, err = c.suggestGroups(l, start)
		return err
	})
	return people, groups, err
}

func (c *conn) suggestPeople(l *layout, start string) ([]identity.Profile, error) {
	matches := anyOf(
		startsWith(l.userAttribute, start),
		startsWith("cn", start),
		startsWith("sn", start),
		startsWith("mail", start),
	)
	search := func(filter string) ([]*ldap.Entry, error) {
		return c.samplePeople(l, allOf(filter, l.anyPerson()), maxSuggestions, l.userAttribute, "cn", "displayName")
	}

	entries, err := search(matches)
	if isTooCostly(err) { // a whole name has an index
		entries, err = search(l.exactFilter(start))
	}
	if err != nil {
		return nil, err
	}

	var people []identity.Profile
	for _, entry := range entries {
		people = append(people, identity.Profile{User: preferredValue(entry, l.userAttribute), Name: displayName(entry)})
	}
	return people, nil
}

func (c *conn) suggestGroups(l *layout, start string) ([]identity.Group, error) {
	search := func(filter string) ([]*ldap.Entry, error) {
		return l.countedGroups(func(base string) ([]*ldap.Entry, error) {
			return c.some(base, ldap.ScopeWholeSubtree, allOf(l.groupFilter, filter), maxSuggestions, "cn")
		})
	}

	entries, err := search(startsWith("cn", start))
	if isTooCostly(err) {
		entries, err = search(equals("cn", start))
	}
	if err != nil {
		return nil, err
	}

	var groups []identity.Group
	var names []string
	for _, entry := range entries[:min(len(entries), maxSuggestions)] {
		name := preferredValue(entry, "cn")
		groups = append(groups, identity.Group{Name: name, DN: entry.DN})
		names = append(names, name)
	}

	err = c.markAmbiguous(l, groups, names)
	return groups, err
}
