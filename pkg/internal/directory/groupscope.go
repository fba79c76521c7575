package directory

import (
	"slices"

	"github.com/go-ldap/ldap/v3"
)

// standardGroupFilter is what a group is outside Active Directory: an entry of a known class, or of
// any class if it lists members.
const standardGroupFilter = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup)" +
	"(objectClass=groupOfMembers)(objectClass=groupOfURLs)(objectClass=group)(member=*)(uniqueMember=*)(memberUid=*))"

// roleFilter matches 389's roles, which are found only by a filter that names ldapSubEntry.
const roleFilter = "(&(objectClass=ldapSubEntry)(objectClass=nsRoleDefinition))"

// A groupScope says where groups are.
//
// Membership is followed further than groups count: a group that counts may have the person as a
// member only through one that does not.
type groupScope struct {
	// base is ldap.group_base_dn, or else the naming context that holds the people.
	base string
	// above are the naming contexts over that one. Their groups count too, unless base is configured.
	above        []string
	isConfigured bool
	// climbed are the naming contexts that are searched for the groups of a member.
	climbed []string
	// without are branches that hold no groups, whatever their entries look like.
	without []string

	peopleBase string
	contexts   []string // all that the server lists
}

func newGroupScope(config *Config, contexts []string) groupScope {
	own := namingContext(config.BaseDN, contexts)
	s := groupScope{base: own, peopleBase: config.BaseDN, contexts: contexts}
	for _, context := range contexts {
		if context != "" && isWithin(own, context) && dnKey(context) != dnKey(own) {
			s.above = append(s.above, context)
		}
	}
	s.climbed = append([]string{own}, s.above...)

	if config.GroupBaseDN == "" {
		return s
	}

	s.base = config.GroupBaseDN
	s.isConfigured = true
	groupContext := namingContext(s.base, contexts)
	if !slices.ContainsFunc(s.climbed, func(context string) bool { return dnKey(context) == dnKey(groupContext) }) {
		s.climbed = append(s.climbed, groupContext)
	}
	return s
}

// counts reports whether a group at a DN holds in rules. One in a naming context beside the people's
// does not, as it may be another organisation's.
func (s *groupScope) counts(dn string) bool {
	if isWithinAny(dn, s.without) {
		return false
	}
	if isWithin(dn, s.base) {
		return true
	}
	return !s.isConfigured && isWithin(s.peopleBase, namingContext(dn, s.contexts))
}

// bases returns where to search for the groups that count.
func (s *groupScope) bases() []string {
	if s.isConfigured {
		return []string{s.base}
	}
	return s.climbed
}

// A lister lists the entries below a base.
type lister func(base string) ([]*ldap.Entry, error)

// collect lists the entries below several bases. The service account need not be able to read any
// but the scope's own, which takes the place of a closed base above it.
func (s *groupScope) collect(bases []string, list lister) ([]*ldap.Entry, error) {
	var all []*ldap.Entry
	for _, base := range bases {
		entries, err := list(base)

		isOptional := dnKey(base) != dnKey(s.base)
		if isOptional && isClosed(err) {
			if !s.isConfigured || !isWithin(s.base, base) {
				continue
			}
			base = s.base
			entries, err = list(base)
		}
		if err != nil {
			return nil, explainSearch(err, base)
		}

		all = append(all, entries...)
	}

	all = slices.DeleteFunc(all, func(entry *ldap.Entry) bool { return isWithinAny(entry.DN, s.without) })
	return distinct(all), nil
}

// isClosed reports whether a search failed because the service account may not search at its base.
func isClosed(err error) bool {
	return isAbsent(err) || ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights)
}

// countedGroups lists groups where they count, and leaves out what lies elsewhere.
func (l *layout) countedGroups(list lister) ([]*ldap.Entry, error) {
	groups, err := l.groups.collect(l.groups.bases(), list)
	return slices.DeleteFunc(groups, func(group *ldap.Entry) bool { return !l.groups.counts(group.DN) }), err
}
