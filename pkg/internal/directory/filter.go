package directory

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// anyEntry is the filter that every entry matches.
const anyEntry = "(objectClass=*)"

// equals returns the filter for a value. Values enter filters only here and in startsWith, which
// escape them once.
func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

func equalsAny(attribute string, values []string) string {
	filters := make([]string, len(values))
	for i, value := range values {
		filters[i] = equals(attribute, value)
	}
	return anyOf(filters...)
}

func startsWith(attribute, start string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(start) + "*)"
}

func present(attribute string) string { return "(" + attribute + "=*)" }

func allOf(filters ...string) string { return "(&" + strings.Join(filters, "") + ")" }

func anyOf(filters ...string) string { return "(|" + strings.Join(filters, "") + ")" }

func noneOf(filters ...string) string { return "(!" + anyOf(filters...) + ")" }

// anyPerson returns the filter for all who have a name and may sign in.
func (l *layout) anyPerson() string { return allOf(present(l.userAttribute), l.userFilter) }

// exactFilter returns the filter for a name as the directory spells it.
func (l *layout) exactFilter(user string) string { return equals(l.userAttribute, user) }

// nameFilter returns the filter for a typed name, or nothing if the name cannot be in this
// directory. In Active Directory, "ann" may also be typed as `CAMPUS\ann` or "ann@example.org".
func (l *layout) nameFilter(name string) string {
	if l.kind != activeDirectory {
		return l.exactFilter(name)
	}

	if domain, user, qualified := strings.Cut(name, `\`); qualified {
		if user == "" || !l.isOwnDomain(domain) {
			return ""
		}
		return equals("sAMAccountName", user)
	}

	user, domain, isUPN := strings.Cut(name, "@")
	if !isUPN {
		return l.exactFilter(name)
	}

	filters := []string{l.exactFilter(name), equals("userPrincipalName", name)}
	isDNSName := strings.Contains(domain, ".")
	if user != "" && isDNSName && l.isOwnDomain(domain) { // every account has this implicit UPN
		filters = append(filters, equals("sAMAccountName", user))
	}
	return anyOf(filters...)
}

func (l *layout) isOwnDomain(domain string) bool {
	if domain == "" {
		return false
	}

	return slices.ContainsFunc(l.domains, func(own string) bool { return strings.EqualFold(own, domain) })
}

// memberFilters returns filters for the groups that list any of some entries by DN.
func (l *layout) memberFilters(members []*ldap.Entry) []string {
	var filters []string
	for _, member := range members {
		filters = append(filters, equals("member", member.DN))
		if l.kind != activeDirectory {
			filters = append(filters, l.inClass("groupOfUniqueNames", equals("uniqueMember", member.DN)))
		}
	}

	return filters
}

// inClass confines a filter to the class that usually has its attribute, if the server lacks indexes.
// Debian's OpenLDAP has none for uniqueMember, and 389 none for memberUid, but both index classes.
func (l *layout) inClass(class, filter string) string {
	if !l.lacksIndexes.Load() {
		return filter
	}
	return allOf(equals("objectClass", class), filter)
}

// implicitGroupFilters returns filters for the groups that a person is in although they do not
// list the person's DN: the primary group, and POSIX groups.
func (l *layout) implicitGroupFilters(person *ldap.Entry) []string {
	var filters []string
	for _, uid := range person.GetEqualFoldAttributeValues("uid") {
		filters = append(filters, l.inClass("posixGroup", equals("memberUid", uid)))
	}

	if gid := person.GetEqualFoldAttributeValue("gidNumber"); gid != "" {
		filters = append(filters, allOf("(objectClass=posixGroup)", equals("gidNumber", gid)))
	}
	return filters
}
