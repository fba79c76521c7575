package directory

import (
	"fmt"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// The overlay and the entries of two dynamic groups that dana is in.
const dynlist = "overlay dynlist\ndynlist-attrset groupOfURLs memberURL member\ndynlist-attrset groupOfNames labeledURI member"

var dynlistLDIF = dynamicGroup("by-member-url", "ou=people,"+testbed.BaseDN+"??sub?(uid=dana)") +
	entry(testbed.GroupDN("by-uri"), "objectClass: groupOfNames", "objectClass: labeledURIObject", "member: cn=nobody",
		"labeledURI: ldap:///ou=people,"+testbed.BaseDN+"??one?(uid=dana)")

func dynamicGroup(name, url string, lines ...string) string {
	return entry(testbed.GroupDN(name), append(lines, "objectClass: groupOfURLs", "memberURL: ldap:///"+url)...)
}

func TestLongListsAreWholeOrAnError(t *testing.T) {
	needSlapd(t)

	ldif := dynlistLDIF
	whole := "dana by-member-url by-uri"
	for i := range 1100 {
		group := fmt.Sprintf("g%04d", i)
		ldif += testbed.GroupLDIF(group, testbed.PersonDN("dana"))
		whole += " " + group
	}

	const noEntryDN = "\naccess to attrs=entryDN by * none"
	cases := []struct{ name, settings, want string }{
		{"the default limit of 500, which paging does not lift", "", whole},
		{"a limit that paging lifts", "sizelimit size=500 size.prtotal=unlimited" + noEntryDN, whole},
		{"small pages", "sizelimit size=500 size.pr=50 size.prtotal=unlimited" + noEntryDN, whole},
		{"no paging", "sizelimit size=500 size.prtotal=disabled", whole},
		{"a limit with no way around it", noEntryDN, "outage: …incomplete list"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, ldif, c.settings, dynlist)
			d := connect(t, Config{URLs: []string{s.URL}})

			expect(t, d, "dana", "dana-pw", c.want)
			expect(t, d, "bob", "bob-pw", "bob staff")
		})
	}
}
