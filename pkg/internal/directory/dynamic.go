package directory

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

const dynamicGroupFilter = "(objectClass=groupOfURLs)"

// A memberURL is the search by which a dynamic group names its members.
type memberURL struct {
	base, scope, filter string
}

// parseMemberURL reads an LDAP URL, as in ldap:///ou=people,dc=example,dc=org??sub?(title=dean).
func parseMemberURL(text string) (memberURL, error) {
	const prefix = "ldap:///"
	if !strings.HasPrefix(strings.ToLower(text), prefix) {
		return memberURL{}, errors.New("it does not start with " + prefix)
	}

	var parts [5]string // base, attributes, scope, filter, extensions
	for i, part := range strings.SplitN(text[len(prefix):], "?", len(parts)) {
		parts[i] = unescapeLeniently(part)
	}

	parsed := memberURL{base: parts[0], scope: strings.ToLower(parts[2]), filter: strings.TrimSpace(parts[3])}
	if parsed.filter == "" {
		parsed.filter = anyEntry
	}
	if !strings.HasPrefix(parsed.filter, "(") {
		parsed.filter = "(" + parsed.filter + ")"
	}

	if _, err := ldap.CompileFilter(parsed.filter); err != nil {
		return memberURL{}, errors.New("its filter is malformed")
	}
	if _, ok := identity.CanonicalDN(parsed.base); !ok {
		return memberURL{}, errors.New("its base is no DN")
	}
	if !slices.Contains([]string{"", "base", "one", "sub", "children", "subordinate"}, parsed.scope) {
		return memberURL{}, fmt.Errorf("its scope %q is unknown", parsed.scope)
	}
	return parsed, nil
}

// unescapeLeniently leaves a text with a stray percent sign as it is, since people write these URLs by hand.
func unescapeLeniently(text string) string {
	unescaped, err := url.PathUnescape(text)
	if err != nil {
		return text
	}
	return unescaped
}

// reaches reports whether an entry lies within the URL's base and scope.
func (u memberURL) reaches(dn string) bool {
	if !isWithin(dn, u.base) {
		return false
	}

	below := depthOf(dn) - depthOf(u.base)
	switch u.scope {
	case "", "base":
		return below == 0
	case "one":
		return below == 1
	case "sub":
		return true
	default:
		return below > 0
	}
}

// A candidate is a dynamic group that a person is in if they match its filter.
type candidate struct {
	group  *ldap.Entry
	filter string
}

// addDynamicGroups adds the dynamic groups that a person is in. Servers that have such groups seldom
// find them by member, so the server is asked whether the person matches their filters.
//
// Only the person is tested, not their groups: a filter such as (!(employeeType=guest)) matches every
// group, and would let a guest in through any of them.
func (w *groupWalk) addDynamicGroups(person *ldap.Entry) error {
	groups, err := w.list(dynamicGroupFilter, slices.Concat(groupAttributes, []string{"memberURL"})...)
	if err != nil {
		return err
	}

	var candidates []candidate
	for _, group := range groups {
		if w.has(group.DN) { // the server has expanded it
			continue
		}

		for _, text := range group.GetEqualFoldAttributeValues("memberURL") {
			members, err := parseMemberURL(text)
			if err == nil && members.reaches(person.DN) { // MembershipGaps reports the others
				candidates = append(candidates, candidate{group, members.filter})
			}
		}
	}

	for some := range slices.Chunk(candidates, filtersPerSearch) {
		if err := w.addMatching(person, some); err != nil {
			return err
		}
	}
	return nil
}

// addMatching adds the candidates that a person matches. Most match none, so it tests all at once,
// and halves the list only if one does.
func (w *groupWalk) addMatching(person *ldap.Entry, candidates []candidate) error {
	filters := make([]string, len(candidates))
	for i, c := range candidates {
		filters[i] = c.filter
	}

	match, err := w.conn.readIf(person.DN, anyOf(filters...), noAttributes)
	if match == nil && !isBadFilter(err) {
		return err
	}

	if len(candidates) == 1 {
		if match != nil { // one group's bad filter must not lock everyone out; MembershipGaps reports it
			w.add(candidates[0].group)
		}
		return nil
	}

	half := len(candidates) / 2
	if err := w.addMatching(person, candidates[:half]); err != nil {
		return err
	}
	return w.addMatching(person, candidates[half:])
}

// isBadFilter reports whether a server refused a search for its filter, as 389 does an unknown matching rule.
func isBadFilter(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultUnavailableCriticalExtension, ldap.LDAPResultInappropriateMatching,
		ldap.LDAPResultUndefinedAttributeType, ldap.LDAPResultInvalidAttributeSyntax, ldap.LDAPResultProtocolError,
		ldap.LDAPResultUnwillingToPerform)
}
