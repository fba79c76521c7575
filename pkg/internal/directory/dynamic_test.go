package directory

import "testing"

func TestMemberURLs(t *testing.T) {
	const ann = "uid=ann,ou=p,dc=test"
	cases := []struct {
		url, filter string // no filter if the URL is unusable
		reachesAnn  bool
	}{
		{url: "ldap:///ou=p,dc=test??sub?(title=dean)", filter: "(title=dean)", reachesAnn: true},
		{url: "LDAP:///OU=P,%20DC=Test?dn?ONE?title=a%20b?ext", filter: "(title=a b)", reachesAnn: true},
		{url: "ldap:///dc=test??sub?(grade=100%)", filter: "(grade=100%)", reachesAnn: true},
		{url: "ldap:///dc=test??children", filter: anyEntry, reachesAnn: true},
		{url: "ldap:///" + ann, filter: anyEntry, reachesAnn: true},
		{url: "ldap:///" + ann + "??children", filter: anyEntry},
		{url: "ldap:///dc=test??one", filter: anyEntry},
		{url: "ldap:///ou=p,dc=test", filter: anyEntry},
		{url: "ldap:///ou=q,dc=test??sub", filter: anyEntry},
		{url: "ldap://far.test/dc=test??sub"},
		{url: "ldap:///dc=test??deep"},
		{url: "ldap:///dc=test??sub?(a=b))(|(c=d)"},
		{url: "ldap:///test??sub"},
		{url: "ldap:"},
	}

	for _, c := range cases {
		t.Run(c.url, func(t *testing.T) {
			parsed, err := parseMemberURL(c.url)

			assertEqual(t, err == nil, c.filter != "")
			assertEqual(t, parsed.filter, c.filter)
			assertEqual(t, err == nil && parsed.reaches(ann), c.reachesAnn)
		})
	}
}
