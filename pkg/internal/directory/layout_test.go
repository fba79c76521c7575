package directory

import (
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// entryOf returns an entry with attributes written as in LDIF: "cn: Ann".
func entryOf(dn string, lines ...string) *ldap.Entry {
	attributes := map[string][]string{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		attributes[name] = append(attributes[name], value)
	}

	return ldap.NewEntry(dn, attributes)
}

func standardLayout(config Config) *layout {
	return newLayout(&config, entryOf("", "namingContexts: dc=test"))
}

func domainLayout(config Config) *layout {
	l := newLayout(&config, entryOf("", "namingContexts: dc=test", "supportedCapabilities: "+activeDirectoryCapability))
	l.domains = []string{"CAMPUS", "example.test"}
	return l
}

func TestWhoCountsAsAPerson(t *testing.T) {
	const domainUser = "(objectCategory=person)(objectClass=user)"
	custom := Config{UserAttribute: "mail", UserFilter: "(ou=art)"}

	cases := []struct {
		name              string
		layout            *layout
		attribute, filter string
	}{
		{"by default", standardLayout(Config{}), "uid", "(objectClass=*)"},
		{"as configured", standardLayout(custom), "mail", "(ou=art)"},
		{"in a domain", domainLayout(Config{}), "sAMAccountName", "(&" + domainUser + ")"},
		{"in a domain, a filter only narrows", domainLayout(custom), "mail", "(&" + domainUser + "(ou=art))"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			assertEqual(t, c.layout.userAttribute, c.attribute)
			assertEqual(t, c.layout.userFilter, c.filter)
		})
	}
}

func TestWhereGroupsAreLookedFor(t *testing.T) {
	cases := []struct {
		name   string
		config Config
		root   *ldap.Entry
		want   string
	}{
		{"as configured", Config{BaseDN: "dc=a", GroupBaseDN: "ou=g,dc=a"}, entryOf(""), "ou=g,dc=a"},
		{
			"in the narrowest context", Config{BaseDN: "ou=p,dc=a,dc=b"},
			entryOf("", "namingContexts: dc=b", "namingContexts: DC=A,DC=B", "namingContexts: dc=other,dc=b"), "DC=A,DC=B",
		},
		{"in the base's domain, if no context is shown", Config{BaseDN: "ou=p,DC=a,DC=b"}, entryOf(""), "DC=a,DC=b"},
		{"in the base, if it has no domain", Config{BaseDN: "ou=p,o=a"}, entryOf(""), "ou=p,o=a"},
		{"not at a dc= within a value", Config{BaseDN: "ou=adc=x,o=a"}, entryOf(""), "ou=adc=x,o=a"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assertEqual(t, newLayout(&c.config, c.root).groups.base, c.want) })
	}
}

func TestNameFilter(t *testing.T) {
	standard := standardLayout(Config{})
	domain := domainLayout(Config{})

	cases := []struct {
		name        string
		layout      *layout
		typed, want string
	}{
		{"a plain name", standard, "ann", "(uid=ann)"},
		{"filter syntax is escaped", standard, "*)(uid=*", `(uid=\2a\29\28uid=\2a)`},
		{"no domains elsewhere", standard, `CAMPUS\ann`, `(uid=CAMPUS\5cann)`},
		{"a plain name in a domain", domain, "ann", "(sAMAccountName=ann)"},
		{"after the NetBIOS name", domain, `campus\ann`, "(sAMAccountName=ann)"},
		{"after another domain", domain, `OTHER\ann`, ""},
		{"after no domain", domain, `\ann`, ""},
		{"a domain alone", domain, `CAMPUS\`, ""},
		{"a UPN", domain, "ann@a.test", "(|(sAMAccountName=ann@a.test)(userPrincipalName=ann@a.test))"},
		{"a NetBIOS name makes no UPN", domain, "ann@campus", "(|(sAMAccountName=ann@campus)(userPrincipalName=ann@campus))"},
		{
			"the implicit UPN", domain, "ann@example.test",
			"(|(sAMAccountName=ann@example.test)(userPrincipalName=ann@example.test)(sAMAccountName=ann))",
		},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assertEqual(t, c.layout.nameFilter(c.typed), c.want) })
	}
}

func TestAPrincipalIgnoresTheUserAttribute(t *testing.T) {
	byMail := Config{UserAttribute: "mail"}

	assertEqual(t, standardLayout(byMail).principalFilter("ann"), "(uid=ann)")
	assertEqual(t, domainLayout(byMail).principalFilter("ann"), "(sAMAccountName=ann)")
}

// binarySID is S-1-5-21-1104.
const binarySID = "\x01\x02\x00\x00\x00\x00\x00\x05" + "\x15\x00\x00\x00" + "\x50\x04\x00\x00"

func TestGroupFilters(t *testing.T) {
	standard := standardLayout(Config{})
	domain := domainLayout(Config{})
	members := []*ldap.Entry{entryOf("cn=(a)")}

	cases := []struct {
		name    string
		filters []string
		want    string
	}{
		{"members", standard.memberFilters(members), `(member=cn=\28a\29)(uniqueMember=cn=\28a\29)`},
		{"members in a domain", domain.memberFilters(members), `(member=cn=\28a\29)`},
		{
			"POSIX groups", standard.implicitGroupFilters(entryOf("", "uid: ann", "uid: a*", "gidNumber: 7")),
			`(memberUid=ann)(memberUid=a\2a)(&(objectClass=posixGroup)(gidNumber=7))`,
		},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assertEqual(t, strings.Join(c.filters, ""), c.want) })
	}
}

func TestWhichGroupsCount(t *testing.T) {
	contexts := []string{"dc=a,dc=b", "dc=b", "dc=other,dc=b", "o=far"}
	byDefault := newGroupScope(&Config{BaseDN: "ou=p,dc=a,dc=b"}, contexts)
	configured := newGroupScope(&Config{BaseDN: "ou=p,dc=a,dc=b", GroupBaseDN: "ou=g,o=far"}, contexts)

	assertEqual(t, byDefault.bases, []string{"dc=a,dc=b", "dc=b"})
	assertEqual(t, byDefault.detours, nil)
	assertEqual(t, configured.bases, []string{"ou=g,o=far"})
	assertEqual(t, configured.detours, []string{"dc=a,dc=b", "dc=b", "o=far"})

	cases := []struct {
		dn                    string
		byDefault, configured bool
	}{
		{dn: "cn=x,ou=g,DC=A,dc=b", byDefault: true},
		{dn: "cn=x,dc=b", byDefault: true},
		{dn: "cn=x,dc=other,dc=b"},
		{dn: "cn=x,dc=unlisted"},
		{dn: "cn=x,o=far"},
		{dn: "cn=x,ou=g,o=far", configured: true},
		{dn: "no DN"},
	}
	for _, c := range cases {
		t.Run(c.dn, func(t *testing.T) {
			assertEqual(t, byDefault.counts(c.dn), c.byDefault)
			assertEqual(t, configured.counts(c.dn), c.configured)
		})
	}
}

func TestPrimaryGroupSID(t *testing.T) {
	cases := []struct {
		name  string
		lines []string
		want  string
	}{
		{"a person's", []string{"objectSid: " + binarySID, "primaryGroupID: 513"}, binarySID[:12] + "\x01\x02\x00\x00"},
		{"a SID cut short", []string{"objectSid: " + binarySID[:12], "primaryGroupID: 513"}, ""},
		{"no primary group", []string{"objectSid: " + binarySID}, ""},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			sid, ok := primaryGroupSID(entryOf("", c.lines...))
			assertEqual(t, string(sid), c.want)
			assertEqual(t, ok, c.want != "")
		})
	}
}

func TestEntriesOfAnotherDomain(t *testing.T) {
	root := entryOf("", "defaultNamingContext: DC=a,DC=test", "supportedCapabilities: "+activeDirectoryCapability)
	l := newLayout(&Config{}, root)

	assertEqual(t, l.isInAnotherDomain("CN=abcdc=x,OU=g,dc=A,dc=test"), false)
	assertEqual(t, l.isInAnotherDomain("CN=x,DC=child,DC=a,DC=test"), true)
	assertEqual(t, l.isInAnotherDomain("CN=x,DC=test"), true)
}
