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
		expect(t, d, "sam", "wrong", "rejected: wrong password")
		assertEqual(t, d.layout.Load().kind, server389)
	})

	t.Run("an alias beside a person", func(t *testing.T) {
		s.Modify(t, entry("cn=other,"+people, "objectClass: alias", "objectClass: extensibleObject", "objectClass: posixAccount",
			"uid: sam", "uidNumber: 1", "gidNumber: 1", "homeDirectory: /h", "aliasedObjectName: "+testbed.PersonDN("sam")))
		expect(t, d, "sam", "sam-pw", "sam inner outer")
	})

	t.Run("roles and dynamic groups", func(t *testing.T) {
		s.AddACI(t, readACI("objectClass || cn || nsRole || memberURL || departmentNumber"))
		expect(t, d, "pat", "pat-pw", "pat dynamic filtered managed nested")
		expect(t, d, "sam", "sam-pw", "sam inner outer")

		for _, name := range []string{"nested", "inner"} {
			dns, err := d.GroupsNamed(t.Context(), name)
			testbed.Must(t, err)
			assertEqual(t, len(dns), 1)
		}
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
	s := testbed.StartFreeIPA(t)
	s.Modify(t, testbed.IPAUserLDIF("sam")+
		testbed.IPAGroupLDIF("inner", testbed.IPAUserDN("sam"))+
		testbed.IPAGroupLDIF("outer", testbed.IPAGroupDN("inner")))
	d := connect(t, Config{
		URLs:         []string{s.URL},
		BaseDN:       "cn=users,cn=accounts," + testbed.BaseDN,
		BindDN:       s.BindDN,
		BindPassword: testbed.ServicePassword,
	})

	expect(t, d, "sam", "sam-pw", "sam inner outer")
	assertEqual(t, d.layout.Load().kind, freeIPA)
}
