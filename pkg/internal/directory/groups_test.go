package directory

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// otherGroupDN is outside the branch of groups.
func otherGroupDN(name string) string { return "cn=" + name + "," + testbed.BaseDN }

func groupAt(dn string, members ...string) string {
	return entry(dn, "objectClass: groupOfNames", "member: "+strings.Join(members, "\nmember: "))
}

func TestNestingThroughAGroupOutsideTheGroupBase(t *testing.T) {
	needSlapd(t)

	const groupBase = "ou=groups," + testbed.BaseDN
	ldif := groupAt(otherGroupDN("outside"), testbed.PersonDN("dana")) + testbed.GroupLDIF("inside", otherGroupDN("outside"))

	cases := []struct{ name, settings string }{
		{"by member", ""},
		{"by memberOf", "access to attrs=member by * none\noverlay memberof"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", c.settings)
			s.Modify(t, ldif)
			expect(t, connect(t, Config{URLs: []string{s.URL}, GroupBaseDN: groupBase}), "dana", "dana-pw", "dana inside")
		})
	}

	t.Run("the service account sees only two branches", func(t *testing.T) {
		s := testbed.StartSlapd(t, ldif, `access to dn.base="`+testbed.BaseDN+`" by * none`)
		d := connect(t, Config{URLs: []string{s.URL}, BaseDN: "ou=people," + testbed.BaseDN, GroupBaseDN: groupBase})
		expect(t, d, "carol", "carol-pw", "carol editors staff")
	})

	t.Run("a group base that does not exist", func(t *testing.T) {
		s := testbed.StartSlapd(t, "")
		d := connect(t, Config{URLs: []string{s.URL}, GroupBaseDN: "ou=gone," + testbed.BaseDN})
		expect(t, d, "carol", "carol-pw", "outage: …ou=gone")
	})
}

// startBelow starts a server that also holds dc=test, above the usual base, and dc=other,dc=test beside it.
func startBelow(t *testing.T, accessAbove string) *testbed.Slapd {
	database := func(suffix string) string {
		const format = "access to * by * read\ndatabase mdb\ndirectory %s\nsuffix %s\nrootdn cn=root,%s"
		return fmt.Sprintf(format, testbed.Folder(t), suffix, testbed.BaseDN)
	}

	s := testbed.StartSlapd(t, "", database("dc=other,dc=test"), database("dc=test"), accessAbove)
	s.Modify(t, entry("dc=test", "objectClass: domain")+entry("dc=other,dc=test", "objectClass: domain")+
		groupAt("cn=above,dc=test", testbed.GroupDN("editors"))+
		groupAt("cn=admins,dc=test", testbed.PersonDN("erin"))+
		entry("cn=theirs,dc=other,dc=test", "objectClass: posixGroup", "gidNumber: 7", "memberUid: carol")+
		testbed.GroupLDIF("below", "cn=above,dc=test"))
	return s
}

func TestGroupsInTheNamingContextAbove(t *testing.T) {
	s := startBelow(t, "")
	d := connect(t, Config{URLs: []string{s.URL}, SuperadminGroups: []string{"admins"}})
	expect(t, d, "carol", "carol-pw", "carol above below editors staff")

	dns, err := d.GroupsNamed(t.Context(), "above")
	testbed.Must(t, err)
	assertEqual(t, dns, []string{"cn=above,dc=test"})

	erin, err := signIn(t, d, "erin", "erin-pw")
	testbed.Must(t, err)
	if len(erin.Groups) != 2 || !erin.Groups[0].Ambiguous {
		t.Errorf("a second group named admins makes erin a superadmin: %+v", erin.Groups)
	}

	t.Run("which the service account may not read", func(t *testing.T) {
		closed := startBelow(t, "access to * by * none")
		expect(t, connect(t, Config{URLs: []string{closed.URL}}), "carol", "carol-pw", "carol editors staff")
	})
}

func TestDynamicGroups(t *testing.T) {
	const people = "ou=people," + testbed.BaseDN
	ldif := dynamicGroup("escaped", people+"??one?(cn=Dana%20Dale)") +
		dynamicGroup("bare-filter", people+"??SUB?uid=dana") +
		dynamicGroup("own-entry", testbed.PersonDN("dana")) +
		dynamicGroup("second-url", people+"??sub?(uid=bob)", "memberURL: ldap:///"+people+"??sub?(uid=dana)") +
		dynamicGroup("too-deep", testbed.BaseDN+"??one?(uid=dana)") +
		dynamicGroup("base-alone", people+"???(uid=dana)") +
		dynamicGroup("elsewhere", "ou=groups,"+testbed.BaseDN+"??sub?(objectClass=*)") +
		dynamicGroup("all-but-dana", testbed.BaseDN+"??sub?(!(uid=dana))") +
		dynamicGroup("broken", people+"??sub?(uid=dana") +
		entry(testbed.GroupDN("far"), "objectClass: groupOfURLs", "memberURL: ldap://far.test/"+people+"??sub?(uid=dana)") +
		testbed.GroupLDIF("over", testbed.GroupDN("escaped"))

	s := testbed.StartSlapd(t, ldif)
	d := connect(t, Config{URLs: []string{s.URL}})
	expect(t, d, "dana", "dana-pw", "dana bare-filter escaped over own-entry second-url")
	expect(t, d, "erin", "erin-pw", "erin all-but-dana team-red")

	t.Run("with the dynlist overlay", func(t *testing.T) {
		s := testbed.StartSlapd(t, dynlistLDIF+testbed.GroupLDIF("over", testbed.GroupDN("by-uri")), dynlist)
		d := connect(t, Config{URLs: []string{s.URL}})

		expect(t, d, "dana", "dana-pw", "dana by-member-url by-uri over")
		expect(t, d, "erin", "erin-pw", "erin team-red")
	})
}

func TestMemberOfMayNameWhatIsNoGroup(t *testing.T) {
	const room = "cn=finance," + testbed.BaseDN
	s := testbed.StartSlapd(t, "", "overlay memberof\nmemberof-group-oc room\nmemberof-member-ad seeAlso")
	s.Modify(t, entry(room, "objectClass: room", "seeAlso: "+testbed.PersonDN("dana"))+
		entry(otherGroupDN("custom"), "objectClass: device", "objectClass: extensibleObject", "member: "+testbed.PersonDN("dana")))

	d := connect(t, Config{URLs: []string{s.URL}})
	expect(t, d, "dana", "dana-pw", "dana custom")

	for name, want := range map[string]int{"finance": 0, room: 0, "custom": 1, otherGroupDN("custom"): 1} {
		dns, err := d.GroupsNamed(t.Context(), name)
		testbed.Must(t, err)
		if len(dns) != want {
			t.Errorf("%s stands for %q", name, dns)
		}
	}
}
