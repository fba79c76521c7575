package directory

import (
	"fmt"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func alias(dn, target string) string {
	return entry(dn, "objectClass: alias", "objectClass: extensibleObject", "aliasedObjectName: "+target)
}

func TestAliasEntries(t *testing.T) {
	const guests = "ou=guests," + testbed.BaseDN
	const gus = "uid=gus," + guests
	s := testbed.StartSlapd(t, entry(guests, "objectClass: organizationalUnit")+
		entry(gus, "objectClass: inetOrgPerson", "cn: Gus", "sn: Gus", "userPassword: gus-pw")+
		alias(testbed.PersonDN("gus"), gus)+
		alias("uid=bob,"+guests, testbed.PersonDN("bob"))+
		alias(testbed.PersonDN("dangling"), "uid=gone,"+guests)+
		testbed.GroupLDIF("visitors", gus))

	cases := []struct {
		name   string
		config Config
	}{
		{"beside the entry", Config{}},
		{"in place of it", Config{BaseDN: "ou=people," + testbed.BaseDN}},
		{"with a filter, one level down", Config{BaseDN: guests, OneLevel: true, UserFilter: "(objectClass=person)"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			c.config.URLs = []string{s.URL}
			d := connect(t, c.config)

			expect(t, d, "bob", "bob-pw", "bob staff")
			expect(t, d, "gus", "gus-pw", "gus visitors")
			expect(t, d, "dangling", "x", "rejected: no such user")
			expectWithoutPassword(t, d, "gus", "usable")
		})
	}
}

func TestSigningInByEmailAddress(t *testing.T) {
	s := testbed.StartSlapd(t, testbed.PersonLDIF("ann", "mail: ann@example.test", "mail: Ann.Ash@example.test",
		"mail: desk@example.test")+
		testbed.PersonLDIF("ben", "mail: desk@example.test", "mail: cy@example.test", "mail: di@example.test", "mail: alice")+
		testbed.PersonLDIF("cy@example.test")+
		testbed.PersonLDIF("di@example.test", "employeeType: former")+
		entry(otherGroupDN("list"), "objectClass: device", "objectClass: extensibleObject", "mail: ann@example.test"))
	config := Config{URLs: []string{s.URL}, UserFilter: "(!(employeeType=former))"}
	d := connect(t, config)

	cases := []struct{ name, typed, password, want string }{
		{"an address, which a mailing list has too", "ann@example.test", "ann-pw", "ann"},
		{"a second address", " ANN.ash@example.test", "ann-pw", "ann"},
		{"an address that two have", "desk@example.test", "ann-pw", "rejected: the name fits both…"},
		{"a user name wins", "cy@example.test", "cy@example.test-pw", "cy@example.test"},
		{"and is not tried as an address", "cy@example.test", "ben-pw", "rejected: wrong password"},
		{"even if the filter leaves that person out", "di@example.test", "ben-pw", "rejected: no such user"},
		{"a value that is no address", "alice", "ben-pw", "rejected: wrong password"},
		{"a wildcard", "an*@example.test", "ann-pw", "rejected: no such user"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { expect(t, d, c.typed, c.password, c.want) })
	}

	t.Run("names work while addresses wait", func(t *testing.T) {
		hasty := config
		hasty.Timeout = 2 * time.Second
		d := connect(t, hasty)
		for range maxAddressSearches {
			d.addressSearches <- struct{}{}
		}

		expect(t, d, "ann@example.test", "ann-pw", "outage: too many searches…")
		expect(t, d, "cy@example.test", "cy@example.test-pw", "cy@example.test")
	})

	t.Run("switched off", func(t *testing.T) {
		config.NoEmailSignIn = true
		expect(t, connect(t, config), "ann@example.test", "ann-pw", "rejected: no such user")
	})

	t.Run("a stored name is never an address", func(t *testing.T) {
		_, err := d.FindExact(t.Context(), "ann@example.test")
		assertEqual(t, verdict(err), "rejected: no such user")
	})
}

func TestAPersonsOtherNames(t *testing.T) {
	s := testbed.StartSlapd(t, testbed.PersonLDIF("sam", "uid: aaa", "uid: BOB", "mail: sam@example.test", "mail: a@example.test"))

	cases := []struct {
		attribute, typed string
		user             string
		aliases, shared  []string
	}{
		{attribute: "uid", typed: "aaa", user: "sam", aliases: []string{"aaa"}, shared: []string{"BOB"}},
		{attribute: "mail", typed: "sam@example.test", user: "a@example.test", aliases: []string{"sam@example.test"}},
	}
	for _, c := range cases {
		t.Run(c.attribute, func(t *testing.T) {
			profile, err := signIn(t, connect(t, Config{URLs: []string{s.URL}, UserAttribute: c.attribute}), c.typed, "sam-pw")
			testbed.Must(t, err)

			assertEqual(t, profile.User, c.user)
			assertEqual(t, profile.Aliases, c.aliases)
			assertEqual(t, profile.SharedNames, c.shared)
		})
	}
}

func TestUnknownUsers(t *testing.T) {
	needSlapd(t)

	names := []string{"gone", "BOB", "ａｌｉｃｅ", "bobby", "bob@example.test", "*"}
	for i := range 2 * filtersPerSearch {
		names = append(names, fmt.Sprint("p", i))
	}

	for _, settings := range []string{"sizelimit 500", "sizelimit 2"} {
		t.Run(settings, func(t *testing.T) {
			s := testbed.StartSlapd(t, crowd(2*filtersPerSearch-1)+testbed.PersonLDIF("robert", "uid: bobby"), settings)

			unknown, err := connect(t, Config{URLs: []string{s.URL}}).UnknownUsers(t.Context(), names)
			testbed.Must(t, err)
			assertEqual(t, unknown, []string{"gone", "bob@example.test", "*", "p99"})
		})
	}
}
