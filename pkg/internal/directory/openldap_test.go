package directory

import (
	"bytes"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func entry(dn string, lines ...string) string {
	return "dn: " + dn + "\n" + strings.Join(lines, "\n") + "\n\n"
}

// needSlapd skips a test whose subtests start their own servers, which would pass if all of them skipped.
func needSlapd(t *testing.T) {
	t.Helper()
	testbed.Program(t, "slapd")
}

func TestEveryKindOfGroup(t *testing.T) {
	needSlapd(t)

	const oddDN = `cn=Odd (x)\2C *\5C,ou=people,` + testbed.BaseDN
	shouted := strings.ToUpper(testbed.PersonDN("pat"))
	ldif := testbed.PersonLDIF("pat", "objectClass: posixAccount", "uidNumber: 1", "gidNumber: 100", "homeDirectory: /h") +
		entry(testbed.GroupDN("primary"), "objectClass: posixGroup", "gidNumber: 100") +
		entry(testbed.GroupDN("posix"), "objectClass: posixGroup", "gidNumber: 101", "memberUid: pat") +
		entry(testbed.GroupDN("unique"), "objectClass: groupOfUniqueNames",
			"cn: unique", "cn: alias", "uniqueMember: "+shouted) +
		testbed.GroupLDIF("cycle-a", testbed.GroupDN("unique"), testbed.GroupDN("cycle-b")) +
		testbed.GroupLDIF("cycle-b", testbed.GroupDN("cycle-a")) +
		testbed.GroupLDIF("over-posix", testbed.GroupDN("primary")) +
		entry(oddDN, "objectClass: inetOrgPerson", "sn: x", `uid: o*(d)\d`, "userPassword: odd-pw") +
		testbed.GroupLDIF("odd", oddDN)

	cases := []struct{ name, settings string }{
		{"plain", ""},
		{"memberOf", "overlay memberof"},
		{"a size limit", "sizelimit 2"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", c.settings)
			s.Modify(t, ldif)
			d := connect(t, Config{URLs: []string{s.URL}, BaseDN: "OU=People," + testbed.BaseDN, Attributes: []string{"GIDNUMBER"}})

			expect(t, d, "PAT", "pat-pw", "pat cycle-a cycle-b over-posix posix primary unique")
			expect(t, d, `o*(d)\d`, "odd-pw", `o*(d)\d odd`)

			profile, err := signIn(t, d, "pat", "pat-pw")
			testbed.Must(t, err)
			if pat := identity.New(profile); !pat.Holds("attr:gidnumber=100") || !pat.Holds("group:alias") {
				t.Errorf("%+v", profile)
			}
		})
	}
}

func TestMemberOfWhenMembersAreHidden(t *testing.T) {
	s := testbed.StartSlapd(t, "", "access to attrs=member by * none", "overlay memberof")
	s.Modify(t, testbed.GroupLDIF("inner", testbed.PersonDN("dana"))+testbed.GroupLDIF("outer", testbed.GroupDN("inner")))

	expect(t, connect(t, Config{URLs: []string{s.URL}}), "dana", "dana-pw", "dana inner outer")
}

// secondAdmins is a group whose name the shared directory has too.
var secondAdmins = entry("cn=admins,"+testbed.BaseDN, "objectClass: groupOfNames", "member: "+testbed.PersonDN("erin"))

func TestExactlyOneEntry(t *testing.T) {
	twin := entry("cn=twin,ou=people,"+testbed.BaseDN,
		"objectClass: inetOrgPerson", "sn: x", "uid: bob", "uid: zed", "userPassword: twin-pw")
	s := testbed.StartSlapd(t, twin+testbed.PersonLDIF("robert", "uid: bobby")+secondAdmins)
	d := connect(t, Config{URLs: []string{s.URL}, SuperadminGroups: []string{"ADMINS", "staff"}})

	cases := []struct{ name, user, password, want string }{
		{"a name that two have", "bob", "bob-pw", "rejected: the name fits both…"},
		{"an alias for a name that two have", "zed", "twin-pw", "rejected: the name fits both…"},
		{"an alias", "bobby", "robert-pw", "robert"},
		{"a spelling that the server folds", "ａｌｉｃｅ ", "alice-pw", "alice admins staff"},
		{"a wildcard", "al*", "alice-pw", "rejected: no such user"},
		{"no password, which this server takes for an anonymous bind", "carol", "", "rejected: empty password"},
		{"NUL in the password", "carol", "carol-pw\x00x", "rejected: NUL in the password"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { expect(t, d, c.user, c.password, c.want) })
	}

	if binds := s.Binds(testbed.PersonDN("carol")); binds != 0 {
		t.Errorf("%d binds as carol", binds)
	}

	alice, err := signIn(t, d, "alice", "alice-pw")
	testbed.Must(t, err)
	if !alice.Groups[0].Ambiguous || alice.Groups[1].Ambiguous {
		t.Errorf("admins alone should be ambiguous: %+v", alice.Groups)
	}
}

func TestLookingAround(t *testing.T) {
	s := testbed.StartSlapd(t, secondAdmins)
	d := connect(t, Config{URLs: []string{s.URL}})

	t.Run("suggestions", func(t *testing.T) {
		people, groups, err := d.Suggest(t.Context(), "a")
		testbed.Must(t, err)

		if !slices.ContainsFunc(people, func(person identity.Profile) bool { return person.User == "alice" }) {
			t.Errorf("the people are %+v", people)
		}
		if len(groups) != 2 || !groups[0].Ambiguous || !groups[1].Ambiguous {
			t.Errorf("the groups are %+v", groups)
		}
	})

	t.Run("groups by name and by DN", func(t *testing.T) {
		for _, name := range []string{"STAFF", testbed.GroupDN("staff")} {
			dns, err := d.GroupsNamed(t.Context(), name)
			testbed.Must(t, err)
			assertEqual(t, dns, []string{testbed.GroupDN("staff")})
		}
	})

	t.Run("a survey", func(t *testing.T) {
		survey, err := d.Survey(t.Context())
		testbed.Must(t, err)

		want := Survey{Kind: "OpenLDAP", UserAttribute: "uid", GroupBase: testbed.BaseDN, HasPeople: true, HasGroups: true}
		assertEqual(t, survey, want)
	})

	t.Run("a survey of a wrong base", func(t *testing.T) {
		_, err := connect(t, Config{URLs: []string{s.URL}, BaseDN: "dc=wrong"}).Survey(t.Context())
		if got := verdict(err); !matches(got, "outage: …(the server holds "+testbed.BaseDN+")") {
			t.Error(got)
		}
	})
}

// hang stops a server's process, and waits until it is silent: its threads may answer once more
// after the signal was sent.
func hang(t *testing.T, s *testbed.Slapd) {
	t.Helper()
	s.Signal(syscall.SIGSTOP)

	d := connect(t, Config{URLs: []string{s.URL}, Timeout: 200 * time.Millisecond})
	testbed.Eventually(t, "the server is silent", func() bool { return d.Ping(t.Context()) != nil })
}

func TestFailover(t *testing.T) {
	first := testbed.StartSlapd(t, "")
	second := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, first.Address)
	d := connect(t, Config{
		URLs:    []string{"ldap://" + testbed.FreeAddress(t), "ldap://" + relay.Address, second.URL},
		Timeout: 3 * time.Second,
	})

	bob := testbed.PersonDN("bob")
	binds := func() []int { return []int{first.Binds(bob), second.Binds(bob)} }

	expect(t, d, "bob", "wrong", "rejected: wrong password")
	assertEqual(t, binds(), []int{1, 0}) // a wrong password is final

	hang(t, first)
	expect(t, d, "bob", "bob-pw", "bob staff")
	connections := relay.Connections()
	expect(t, d, "bob", "bob-pw", "bob staff")
	assertEqual(t, binds(), []int{1, 2})
	if relay.Connections() != connections {
		t.Error("the hung server was not avoided")
	}

	second.Kill()
	expect(t, d, "bob", "bob-pw", "outage: …no answer in time")

	first.Signal(syscall.SIGCONT)
	expect(t, d, "bob", "bob-pw", "bob staff") // all are avoided, so all are tried
}

func TestAPasswordIsSentOnce(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	relay.Intercept.Store(new(func(data []byte) bool { return !bytes.Contains(data, []byte("bob-pw")) }))
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address, s.URL}, Timeout: 2 * time.Second})

	expect(t, d, "bob", "bob-pw", "outage: …the password was sent")
	if binds := s.Binds(testbed.PersonDN("bob")); binds != 0 {
		t.Errorf("it was sent again: %d binds", binds)
	}

	expect(t, d, "bob", "bob-pw", "bob staff")
}

func TestAHungHandshakeEnds(t *testing.T) {
	const tlsHandshake = 0x16

	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	relay.Intercept.Store(new(func(data []byte) bool { return data[0] != tlsHandshake }))

	d := connect(t, Config{
		URLs:     []string{"ldap://" + relay.Address},
		StartTLS: true,
		CAFile:   s.Certificate.File,
		Timeout:  300 * time.Millisecond,
	})
	expect(t, d, "bob", "bob-pw", "outage: …no answer in time")
}

func TestAFirewallForgetsIdleConnections(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	d := connect(t, Config{
		URLs:         []string{"ldap://" + relay.Address},
		BindDN:       testbed.ServiceDN,
		BindPassword: testbed.ServicePassword,
		Timeout:      3 * time.Second,
	})
	expect(t, d, "bob", "bob-pw", "bob staff")

	// As if they had sat for a while.
	for _, c := range slices.Concat(d.currentServers()[0].searches.idle, d.currentServers()[0].binds.idle) {
		c.lastUsed = c.lastUsed.Add(-trustIdleFor)
	}
	relay.Forget()

	expect(t, d, "bob", "bob-pw", "bob staff")
	assertEqual(t, s.Binds(testbed.ServiceDN), 2)
	assertEqual(t, s.Binds(testbed.PersonDN("bob")), 2)
}

func TestReferencesAreNeverFollowed(t *testing.T) {
	elsewhere := testbed.StartRelay(t, testbed.FreeAddress(t))
	referral := entry("ou=far,"+testbed.BaseDN,
		"objectClass: referral", "objectClass: extensibleObject", "ref: ldap://"+elsewhere.Address+"/ou=far")
	s := testbed.StartSlapd(t, referral)
	d := connect(t, Config{URLs: []string{s.URL}})

	expect(t, d, "bob", "bob-pw", "bob staff")
	expect(t, d, "someone", "far-pw", "rejected: no such user")
	if elsewhere.Connections() > 0 {
		t.Error("the reference was followed")
	}
}
