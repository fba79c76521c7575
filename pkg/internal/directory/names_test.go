package directory

import (
	"testing"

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
