package directory

import (
	"regexp"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// members inspects the nested groups, and a few of the people, among some DNs.
func (in *inspection) members(group *ldap.Entry, dns []string) error {
	samples := 0
	hasDoubted := false
	for _, dn := range dns {
		looksLikePerson := identity.RDNValue(dn, "cn") == ""
		isNeeded := !in.read[dnKey(dn)] && (!looksLikePerson || samples < samplesPerGroup)
		if !isNeeded || len(in.read) > maxMembersRead {
			continue
		}
		in.read[dnKey(dn)] = true

		what, name, err := in.classify(dn)
		switch {
		case what == aGroup:
			err = in.group(dn)
		case what == aPerson && samples < samplesPerGroup:
			samples++
			err = in.sample(group, in.layout.exactFilter(name))
		case what == unreadable && !looksLikePerson && isDN(dn) && !hasDoubted:
			hasDoubted = true
			in.doubt("%s lists %s, which is gone or hidden; if it is a group, let ldap.bind_dn read it", group.DN, dn)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// optionalUID matches what may follow the DN in a uniqueMember.
var optionalUID = regexp.MustCompile(`#'[01]*'B$`)

// suspectsFirst puts those members first whom a search by their own DN will not find: the ones
// that are listed by an alias, or with a unique identifier.
func (in *inspection) suspectsFirst(members []string) ([]string, error) {
	const maxAliases = 500
	aliases, err := in.conn.some(in.layout.context, ldap.ScopeWholeSubtree, "(objectClass=alias)", maxAliases, noAttributes)

	isAlias := map[string]bool{}
	for _, alias := range aliases {
		isAlias[dnKey(alias.DN)] = true
	}

	var suspects, others []string
	for _, member := range members {
		dn := optionalUID.ReplaceAllString(member, "")
		if dn != member || (len(aliases) > 0 && isAlias[dnKey(dn)]) {
			suspects = append(suspects, dn)
		} else {
			others = append(others, dn)
		}
	}
	return append(suspects, others...), unlessDeclined(err)
}

// A memberKind is what a member's DN leads to.
type memberKind int

const (
	somethingElse memberKind = iota
	aPerson
	aGroup
	unreadable
)

// classify tells what is at a DN, and gives a person's name.
func (in *inspection) classify(dn string) (what memberKind, name string, err error) {
	l := in.layout
	person, err := in.conn.readIf(dn, l.anyPerson(), l.userAttribute)
	if person != nil {
		return aPerson, preferredValue(person, l.userAttribute), nil
	}
	if err != nil {
		return somethingElse, "", unlessDeclined(err)
	}

	group, err := in.conn.groupAt(l, dn)
	switch {
	case group == nil:
		return somethingElse, "", err
	case isHidden(group):
		return unreadable, "", nil
	default:
		return aGroup, "", nil
	}
}

// sample notes a gap if the person whom a filter finds, being in a group, is not seen in the top one.
func (in *inspection) sample(group *ldap.Entry, filter string) error {
	l := in.layout
	people, err := in.conn.samplePeople(l, allOf(filter, l.anyPerson()), 1, l.userAttributes...)
	if len(people) == 0 {
		return unlessDeclined(err)
	}

	groups, err := in.conn.groupsOf(l, people[0])
	if err != nil {
		return err
	}

	isTop := func(g identity.Group) bool { return dnKey(g.DN) == dnKey(in.top) }
	isExplained := slices.ContainsFunc(in.gaps, func(gap Gap) bool { return gap.IsCertain })
	if !slices.ContainsFunc(groups, isTop) && !isExplained {
		in.fail("%s is in %s, but a sign-in would not see that; list people by their own DN alone, "+
			"keep the groups on the way in their naming context, and let ldap.bind_dn read those", people[0].DN, group.DN)
	}
	return nil
}
