package directory

import (
	"fmt"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// connect389 gives only the URL, the base and the service account.
func connect389(t *testing.T, s *testbed.DS389) *Directory {
	t.Helper()
	return connect(t, Config{URLs: []string{s.URL}, BindDN: s.BindDN, BindPassword: testbed.ServicePassword})
}

// readACI lets the service account of a stock 389 read more attributes, of all entries.
func readACI(attributes string) string {
	const format = `(targetattr="%s")(version 3.0; acl "postern %[1]s"; allow (read, search) userdn="ldap:///%s";)`
	return fmt.Sprintf(format, attributes, testbed.ServiceDN389)
}

func role(name, class, filterOrRole string) string {
	return entry(otherGroupDN(name), "objectClass: ldapSubEntry", "objectClass: "+class, filterOrRole)
}

func TestStock389(t *testing.T) {
	t.Parallel()
	const people = "ou=people," + testbed.BaseDN

	s := testbed.Start389(t)
	s.Modify(t, testbed.Person389LDIF("sam", "mail: sam@example.test")+
		testbed.Person389LDIF("pat", "departmentNumber: 7", "nsRoleDN: "+otherGroupDN("managed"))+
		testbed.GroupLDIF("inner", testbed.PersonDN("sam"))+
		testbed.GroupLDIF("outer", testbed.GroupDN("inner"))+
		dynamicGroup("dynamic", people+"??sub?(departmentNumber=7)", "objectClass: groupOfNames")+
		role("managed", "nsManagedRoleDefinition", "description: by nsRoleDN")+
		role("filtered", "nsFilteredRoleDefinition", "nsRoleFilter: (departmentNumber=7)")+
		role("nested", "nsNestedRoleDefinition", "nsRoleDN: "+otherGroupDN("filtered")))
	d := connect389(t, s)

	t.Run("as it comes", func(t *testing.T) {
		expect(t, d, "sam", "sam-pw", "sam inner outer")
		expect(t, d, "sam@example.test", "sam-pw", "sam inner outer")
		expect(t, d, "sam", "wrong", "rejected: wrong password")
		assertEqual(t, d.layout.Load().kind, server389)
	})

	t.Run("a hidden attribute and an absent one", func(t *testing.T) {
		config := d.config
		config.Attributes = []string{"departmentNumber", "description"}

		profile, err := signIn(t, connect(t, config), "pat", "pat-pw")
		testbed.Must(t, err)
		assertEqual(t, profile.Unreadable, []string{"departmentNumber"})
	})

	t.Run("an alias beside a person", func(t *testing.T) {
		s.Modify(t, entry("cn=other,"+people, "objectClass: alias", "objectClass: extensibleObject", "objectClass: posixAccount",
			"uid: sam", "uidNumber: 1", "gidNumber: 1", "homeDirectory: /h", "aliasedObjectName: "+testbed.PersonDN("sam")))
		expect(t, d, "sam", "sam-pw", "sam inner outer")
	})

	t.Run("roles and dynamic groups", func(t *testing.T) {
		expectGaps(t, d, "outer", "none")
		expectGaps(t, d, "nested", "certain: …that ldap.bind_dn may read it")
		expectGaps(t, d, "dynamic", "certain: …shows no memberURL")

		s.AddACI(t, readACI("objectClass || cn || memberURL"))
		expectGaps(t, d, "nested", "certain: …people's nsRole")
		expectGaps(t, d, "dynamic", "certain: …people's departmentNumber")

		expectAttributeGaps(t, d, "departmentNumber", "certain: …let ldap.bind_dn read it")

		s.AddACI(t, readACI("nsRole || departmentNumber"))
		expectAttributeGaps(t, d, "departmentNumber", "none")
		expectGaps(t, d, "nested", "none")
		expectGaps(t, d, "dynamic", "none")
		expect(t, d, "pat", "pat-pw", "pat dynamic filtered managed nested")
		expect(t, d, "sam", "sam-pw", "sam inner outer")

		for _, name := range []string{"nested", "inner"} {
			dns, err := d.GroupsNamed(t.Context(), name)
			testbed.Must(t, err)
			assertEqual(t, len(dns), 1)
		}
	})

	t.Run("a filter that the server refuses", func(t *testing.T) {
		s.Modify(t, dynamicGroup("odd-rule", people+"??sub?(cn:caseExactMach:=x)"))
		expect(t, d, "pat", "pat-pw", "pat dynamic filtered managed nested")
		expectGaps(t, d, "odd-rule", "certain: …cannot apply the filter")
	})

	t.Run("a group outside the base that claims to be in one inside", func(t *testing.T) {
		s.AddACI(t, readACI("member || memberOf"))
		s.Modify(t, testbed.Person389LDIF("eve")+entry(otherGroupDN("chess"), "objectClass: groupOfNames", "objectClass: nsMemberOf",
			"member: "+testbed.PersonDN("eve"), "memberOf: "+testbed.GroupDN("inner")))

		config := d.config
		config.GroupBaseDN = "ou=groups," + testbed.BaseDN
		expect(t, connect(t, config), "eve", "eve-pw", "eve")
	})

	t.Run("a size limit", func(t *testing.T) {
		s.Replace(t, "cn=config", "nsslapd-sizelimit", "2")
		defer s.Replace(t, "cn=config", "nsslapd-sizelimit", "2000")

		want := "joiner"
		ldif := testbed.Person389LDIF("joiner")
		for i := range 5 {
			ldif += testbed.GroupLDIF(fmt.Sprint("g", i), testbed.PersonDN("joiner"))
			want += fmt.Sprint(" g", i)
		}
		s.Modify(t, ldif)

		limited := connect389(t, s)
		expect(t, limited, "joiner", "joiner-pw", want)
		expectSurveys(t, limited)
	})

	// The limit is 5,000 entries as it comes, and memberUid has no index.
	t.Run("more entries than it will look through", func(t *testing.T) {
		s.Modify(t, entry(testbed.GroupDN("posix"),
			"objectClass: groupOfNames", "objectClass: posixGroup", "gidNumber: 9", "memberUid: sam"))
		s.Replace(t, "cn=config,cn=ldbm database,cn=plugins,cn=config", "nsslapd-lookthroughlimit", "10")

		expect(t, connect389(t, s), "sam", "sam-pw", "sam inner outer posix")
	})
}

func TestFreeIPA(t *testing.T) {
	t.Parallel()
	const base = "," + testbed.BaseDN
	sam := testbed.IPAUserDN("sam")

	s := testbed.StartFreeIPA(t)
	s.Modify(t, testbed.IPAUserLDIF("sam", "mail: sam@example.test")+
		testbed.IPAGroupLDIF("inner", sam)+
		testbed.IPAGroupLDIF("admins", testbed.IPAGroupDN("inner"))+
		entry("cn=admins,cn=groups,cn=compat"+base, "objectClass: posixGroup", "gidNumber: 5", "memberUid: sam")+
		entry("uid=sam,cn=staged users,cn=accounts,cn=provisioning"+base, "objectClass: account")+
		entry("ipaUniqueID=1,cn=hbac"+base, "objectClass: nsContainer", "objectClass: ipaHBACRule", "cn: finance", "memberUser: "+sam)+
		entry("cn=finance,cn=ng,cn=alt"+base, "objectClass: nsContainer", "objectClass: ipaNisNetgroup", "member: "+sam)+
		groupAt("cn=finance,cn=roles,cn=accounts"+base, sam)+
		groupAt("cn=finance,cn=privileges,cn=pbac"+base, testbed.IPAGroupDN("inner")))

	connectAt := func(t *testing.T, peopleBase, groupBase string) *Directory {
		return connect(t, Config{
			URLs:             []string{s.URL},
			BaseDN:           peopleBase,
			GroupBaseDN:      groupBase,
			BindDN:           s.BindDN,
			BindPassword:     testbed.ServicePassword,
			SuperadminGroups: []string{"admins"},
		})
	}

	for _, peopleBase := range []string{testbed.BaseDN, "cn=accounts" + base, "cn=users,cn=accounts" + base} {
		t.Run(peopleBase, func(t *testing.T) {
			d := connectAt(t, peopleBase, "")
			profile, err := signIn(t, d, "sam", "sam-pw")
			assertEqual(t, summary(profile, err), "sam admins inner")
			if err == nil && profile.Groups[0].Ambiguous {
				t.Error("the copy of admins counts as a second group")
			}

			expect(t, d, "postern", testbed.ServicePassword, "rejected: no such user")
			assertEqual(t, d.layout.Load().kind, freeIPA)

			dns, err := d.GroupsNamed(t.Context(), "finance")
			testbed.Must(t, err)
			assertEqual(t, dns, []string{})
			expectGaps(t, d, "finance", "certain: …no such group")
			expectGaps(t, d, "admins", "none")

			people, _, err := d.Suggest(t.Context(), "sa")
			testbed.Must(t, err)
			assertEqual(t, len(people), 1)
		})
	}

	t.Run("the copies as groups, if that is asked for", func(t *testing.T) {
		expect(t, connectAt(t, testbed.BaseDN, "cn=groups,cn=compat"+base), "sam", "sam-pw", "sam admins")
	})
}
