package directory

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// The bounds of one inspection.
const (
	maxMembersRead  = 100
	samplesPerGroup = 2
	peopleTested    = 7
)

// An inspection looks for the gaps of one group and those nested in it, or of one attribute.
//
// It asks whether the service account may search what makes someone a member. Then it takes a few
// members from each group's own list, and finds their groups as a sign-in would. That shows gaps of
// causes that nobody has thought of.
type inspection struct {
	conn   *conn
	layout *layout
	top    string // the DN of the group, if any

	// people are a few entries on which access is tested; none if the server will not list any.
	people []*ldap.Entry
	read   map[string]bool // by dnKey
	gaps   []Gap
}

func (c *conn) newInspection(l *layout, top string) (*inspection, error) {
	people, err := c.samplePeople(l, l.anyPerson(), peopleTested, noAttributes)
	if unlessDeclined(err) != nil {
		return nil, err
	}

	return &inspection{conn: c, layout: l, top: top, people: people, read: map[string]bool{dnKey(top): true}}, nil
}

func (in *inspection) fail(format string, args ...any) {
	in.gaps = append(in.gaps, Gap{Text: fmt.Sprintf(format, args...), IsCertain: true})
}

func (in *inspection) doubt(format string, args ...any) {
	in.gaps = append(in.gaps, Gap{Text: fmt.Sprintf(format, args...)})
}

// group inspects one group or role.
func (in *inspection) group(dn string) error {
	group, err := in.conn.read(dn, "objectClass", "member", "uniqueMember", "memberUid", "memberURL", "labeledURI", "groupType")
	if group == nil {
		return err
	}

	steps := []func(*ldap.Entry) error{in.memberLists, in.posixMembers, in.memberURLs, in.roleMembers}
	if in.layout.kind == activeDirectory {
		steps = []func(*ldap.Entry) error{in.domainMembers}
	}

	for _, step := range steps {
		if err := step(group); err != nil {
			return err
		}
	}
	return nil
}

// memberLists inspects the members that a group lists by DN.
func (in *inspection) memberLists(group *ldap.Entry) error {
	lists := []struct{ class, attribute string }{
		{"groupOfNames", "member"}, {"groupOfMembers", "member"}, {"groupOfUniqueNames", "uniqueMember"},
	}
	for _, list := range lists {
		if !hasClass(group, list.class) {
			continue
		}

		searchable, err := in.conn.maySearch(group.DN, list.attribute)
		if err != nil {
			return err
		}
		if !searchable {
			return in.hiddenList(group, list.attribute)
		}
	}

	members, err := in.suspectsFirst(listedMembers(group))
	if err != nil {
		return err
	}
	return in.members(group, members)
}

func listedMembers(group *ldap.Entry) []string {
	firstRange, _ := rangeOf(group, "member")
	return slices.Concat(firstRange, group.GetEqualFoldAttributeValues("member"), group.GetEqualFoldAttributeValues("uniqueMember"))
}

// hiddenList inspects a group whose list may not be searched. Its members' memberOf makes up for that.
func (in *inspection) hiddenList(group *ldap.Entry, attribute string) error {
	members, err := in.claiming(equals("memberOf", group.DN))
	if err != nil {
		return err
	}
	if len(members) > 0 {
		return in.members(group, members)
	}

	withMemberOf, err := in.claiming(present("memberOf"))
	if len(withMemberOf) > 0 {
		in.doubt("the service account may not search %s of %s, and nobody's memberOf names it; "+
			"unless it is empty, let ldap.bind_dn read %[1]s", attribute, group.DN)
	} else {
		in.fail("the service account may not search %s of %s; let ldap.bind_dn read %[1]s", attribute, group.DN)
	}
	return err
}

// claiming returns the DNs of some people and groups whose own entries match a filter.
func (in *inspection) claiming(filter string) ([]string, error) {
	entries, err := in.conn.some(in.layout.context, ldap.ScopeWholeSubtree, filter, maxMembersRead, noAttributes)

	var dns []string
	for _, entry := range entries {
		dns = append(dns, entry.DN)
	}
	return dns, unlessDeclined(err)
}

// posixMembers inspects the members that a group has by name, or as their primary group.
func (in *inspection) posixMembers(group *ldap.Entry) error {
	if !hasClass(group, "posixGroup") {
		return nil
	}

	if err := in.mustSearch(group, "memberUid", "gidNumber"); err != nil {
		return err
	}
	if err := in.mustSearchPeople(group, "gidNumber"); err != nil {
		return err
	}

	names := group.GetEqualFoldAttributeValues("memberUid")
	for _, name := range names[:min(len(names), samplesPerGroup)] {
		if err := in.sample(group, equals("uid", name)); err != nil {
			return err
		}
	}
	return nil
}

var attributeInFilter = regexp.MustCompile(`\(([A-Za-z][\w-]*)[~<>:;=]`)

// memberURLs inspects the searches by which a dynamic group has members.
func (in *inspection) memberURLs(group *ldap.Entry) error {
	urls := group.GetEqualFoldAttributeValues("memberURL")
	if hasClass(group, "groupOfURLs") && len(urls) == 0 {
		in.fail("%s shows no memberURL; let ldap.bind_dn read that", group.DN)
	}

	for _, uri := range group.GetEqualFoldAttributeValues("labeledURI") { // dynlist is often set up for these
		if strings.HasPrefix(uri, "ldap:///") {
			urls = append(urls, uri)
		}
	}

	for _, text := range urls {
		url, err := parseMemberURL(text)
		if err != nil {
			in.fail("%s has a URL that cannot be followed, as %v; correct %s", group.DN, err, text)
			continue
		}

		if err := in.memberFilter(group, url.filter); err != nil {
			return err
		}
	}
	return nil
}

// memberFilter notes a gap if the server can say of people neither that they match a filter, nor that they do not.
func (in *inspection) memberFilter(group *ldap.Entry, filter string) error {
	known := len(in.gaps)
	for _, match := range attributeInFilter.FindAllStringSubmatch(filter, -1) {
		if err := in.mustSearchPeople(group, match[1]); err != nil {
			return err
		}
	}
	if len(in.gaps) > known {
		return nil
	}

	isDecided, err := in.holdsForMost(func(dn string) (bool, error) {
		person, err := in.conn.readIf(dn, anyOf(filter, noneOf(filter)), noAttributes)
		if in.layout.kind == openLDAP { // which takes a bad filter for undecided; others refuse it
			return person != nil, err
		}
		return !isBadFilter(err), unlessDeclined(err)
	})
	if err == nil && !isDecided {
		in.fail("the server cannot apply the filter of %s; correct %s", group.DN, filter)
	}
	return err
}

// roleMembers inspects one of 389's roles.
func (in *inspection) roleMembers(role *ldap.Entry) error {
	if !hasClass(role, "nsRoleDefinition") {
		return nil
	}

	if err := in.mustSearchPeople(role, "nsRole"); err != nil {
		return err
	}
	return in.sample(role, equals("nsRole", role.DN))
}

// mustSearch notes a gap for each attribute of a group that is hidden.
func (in *inspection) mustSearch(group *ldap.Entry, attributes ...string) error {
	for _, attribute := range attributes {
		searchable, err := in.conn.maySearch(group.DN, attribute)
		if err != nil {
			return err
		}
		if !searchable {
			in.fail("the service account may not search %s of %s; let ldap.bind_dn read %[1]s", attribute, group.DN)
		}
	}
	return nil
}

// mustSearchPeople notes a gap if an attribute that makes people members of a group is hidden.
func (in *inspection) mustSearchPeople(group *ldap.Entry, attribute string) error {
	searchable, err := in.holdsForMost(func(dn string) (bool, error) { return in.conn.maySearch(dn, attribute) })
	if err == nil && !searchable {
		in.fail("%s goes by people's %s, which the service account may not search; let ldap.bind_dn read it", group.DN, attribute)
	}
	return err
}

// holdsForMost reports whether a test of access passes for most people. One entry would not do: it may
// be the service account's own, or another that has rules of its own.
func (in *inspection) holdsForMost(test func(dn string) (bool, error)) (bool, error) {
	passed := 0
	for _, person := range in.people {
		ok, err := test(person.DN)
		if err != nil {
			return false, err
		}
		if ok {
			passed++
		}
	}

	return len(in.people) == 0 || 2*passed > len(in.people), nil
}
