package directory

import (
	"slices"

	"github.com/go-ldap/ldap/v3"
)

// groupClasses matches the usual classes of groups, which every server has an index for.
const groupClasses = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup)" +
	"(objectClass=groupOfMembers)(objectClass=groupOfURLs)(objectClass=group))"

// standardGroupFilter is what a group is outside Active Directory: an entry of such a class, or of
// any class if it lists members.
const standardGroupFilter = "(|" + groupClasses + "(member=*)(uniqueMember=*)(memberUid=*))"

// roleFilter matches 389's roles, which are found only by a filter that names ldapSubEntry.
const roleFilter = "(&(objectClass=ldapSubEntry)(objectClass=nsRoleDefinition))"

// A groupScope says where groups are.
//
// Membership is followed further than groups count: a group that counts may have the person as a
// member only through one that does not.
type groupScope struct {
	// base is ldap.group_base_dn, or else the naming context that holds the people.
	base         string
	isConfigured bool
	// bases are searched for the groups that count: base and, unless that is configured, the naming
	// contexts above it.
	bases []string
	// detours are the naming contexts that are searched only for groups on the way to those.
	detours []string
	// without are branches that hold no groups, whatever their entries look like.
	without []string

	peopleBase string
	contexts   []string // all that the server lists
}

func newGroupScope(config *Config, contexts []string) groupScope {
	own := namingContext(config.BaseDN, contexts)
	related := []string{own}
	for _, context := range contexts {
		if context != "" && isWithin(own, context) && dnKey(context) != dnKey(own) {
			related = append(related, context)
		}
	}

	s := groupScope{base: own, bases: related, peopleBase: config.BaseDN, contexts: contexts}
	if config.GroupBaseDN == "" {
		return s
	}

	s.base = config.GroupBaseDN
	s.isConfigured = true
	s.bases = []string{s.base}
	for _, context := range append(related, namingContext(s.base, contexts)) {
		isSame := func(other string) bool { return dnKey(other) == dnKey(context) }
		if !isSame(s.base) && !slices.ContainsFunc(s.detours, isSame) {
			s.detours = append(s.detours, context)
		}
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

// A lister lists the entries below a base.
type lister func(base string) ([]*ldap.Entry, error)

// collect lists the entries below several bases. The service account need not be able to read any
// but the scope's own.
func (s *groupScope) collect(bases []string, list lister) ([]*ldap.Entry, error) {
	var all []*ldap.Entry
	for _, base := range bases {
		entries, err := list(base)
		if isClosed(err) && base != s.base {
			continue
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
	groups, err := l.groups.collect(l.groups.bases, list)
	return slices.DeleteFunc(groups, func(group *ldap.Entry) bool { return !l.groups.counts(group.DN) }), err
}
