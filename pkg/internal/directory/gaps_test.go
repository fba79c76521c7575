package directory

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// expectGaps asserts a group's gaps, written as "certain: TEXT" or "doubtful: TEXT", or "none".
func expectGaps(t *testing.T, d *Directory, group, want string) {
	t.Helper()
	gaps, err := d.MembershipGaps(t.Context(), group)
	testbed.Must(t, err)
	assertGaps(t, group, gaps, want)
}

func expectAttributeGaps(t *testing.T, d *Directory, attribute, want string) {
	t.Helper()
	gaps, err := d.AttributeGaps(t.Context(), attribute)
	testbed.Must(t, err)
	assertGaps(t, attribute, gaps, want)
}

func assertGaps(t *testing.T, subject string, gaps []Gap, want string) {
	t.Helper()

	var texts []string
	for _, gap := range gaps {
		if gap.IsCertain {
			texts = append(texts, "certain: "+gap.Text)
		} else {
			texts = append(texts, "doubtful: "+gap.Text)
		}
	}

	got := strings.Join(texts, "\n")
	if got == "" {
		got = "none"
	}
	if !matches(got, want) || len(gaps) > 1 {
		t.Errorf("%s: %s\nwant: %s", subject, got, want)
	}
}

func TestMembershipGaps(t *testing.T) {
	needSlapd(t)

	const people = "ou=people," + testbed.BaseDN
	dana := testbed.PersonDN("dana")
	ldif := testbed.GroupLDIF("inner", dana, testbed.PersonDN("gone"), "cn=placeholder") +
		testbed.GroupLDIF("outer", testbed.PersonDN("alice"), testbed.PersonDN("bob"), testbed.PersonDN("carol"),
			testbed.GroupDN("inner")) +
		uniqueGroup("unique", dana) +
		entry(testbed.GroupDN("posix"), "objectClass: posixGroup", "gidNumber: 7", "memberUid: dana") +
		entry(testbed.GroupDN("empty"), "objectClass: posixGroup", "gidNumber: 8") +
		dynamicGroup("dynamic", people+"??sub?(&(objectClass=person)(!(title=dean)))") +
		dynamicGroup("broken", people+"??sub?(title=dean") +
		dynamicGroup("odd-rule", people+"??sub?(cn:caseExactMach:=x)") +
		alias("uid=dana,"+testbed.BaseDN, dana) +
		testbed.GroupLDIF("by-alias", testbed.PersonDN("alice"), testbed.PersonDN("bob"), "uid=dana,"+testbed.BaseDN) +
		uniqueGroup("with-uid", dana+"#'0101'B") +
		groupAt(otherGroupDN("outside"), dana)

	hideEntry := func(name string) string { return `access to dn.base="` + testbed.GroupDN(name) + `" by * none` }
	const hideMember = "access to attrs=member by * none"
	const memberOf = "\noverlay memberof"

	cases := []struct {
		name, settings string
		config         Config
		want           map[string]string // by group
	}{
		{name: "all is readable", want: map[string]string{
			"outer": "none", testbed.GroupDN("outer"): "none", "unique": "none", "posix": "none", "empty": "none", "dynamic": "none",
			"broken":   "certain: …its filter is malformed",
			"odd-rule": "certain: …cannot apply the filter",
			"by-alias": "certain: …but a sign-in would not see that",
			"with-uid": "certain: …but a sign-in would not see that",
			"misspelt": "certain: …check the spelling",
			"2.5.4.3=outer,ou=groups," + testbed.BaseDN: "certain: …check the spelling",
		}},
		{name: "member is hidden", settings: hideMember, want: map[string]string{
			"outer": "certain: …let ldap.bind_dn read member", "unique": "none", "posix": "none",
		}},
		{name: "in a nested group alone", settings: `access to dn.base="` + testbed.GroupDN("inner") + `" attrs=member by * none`,
			want: map[string]string{"outer": "certain: …member of " + testbed.GroupDN("inner")},
		},
		{name: "memberOf makes up for it", settings: hideMember + memberOf, want: map[string]string{
			"outer": "none",
			"staff": "doubtful: …nobody's memberOf names it", // it is older than the overlay
		}},
		{name: "other lists are hidden", settings: "access to attrs=uniqueMember,memberUid,memberURL by * none", want: map[string]string{
			"unique": "certain: …read uniqueMember", "posix": "certain: …read memberUid", "dynamic": "certain: …shows no memberURL",
		}},
		{name: "people's attributes are hidden", settings: `access to dn.subtree="` + people + `" attrs=title,gidNumber by * none`,
			want: map[string]string{"dynamic": "certain: …people's title", "empty": "certain: …people's gidNumber"},
		},
		{name: "a group is hidden", settings: hideEntry("inner"), want: map[string]string{
			"inner": "certain: …that ldap.bind_dn may read it", "outer": "doubtful: …is gone or hidden",
		}},
		{name: "but memberOf names it", settings: hideEntry("inner") + memberOf, want: map[string]string{"inner": "none"}},
		{name: "outside the base", config: Config{GroupBaseDN: "ou=groups," + testbed.BaseDN}, want: map[string]string{
			"outside": "certain: …lies where groups do not count", otherGroupDN("outside"): "certain: …set ldap.group_base_dn",
		}},
		{name: "no unindexed searches", settings: "sizelimit size.unchecked=8", want: map[string]string{
			"outer": "none", "misspelt": "certain: …check the spelling",
		}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", c.settings)
			s.Modify(t, ldif)
			c.config.URLs = []string{s.URL}

			d := connect(t, c.config)
			for group, want := range c.want {
				expectGaps(t, d, group, want)
			}
		})
	}
}

func TestAttributeGaps(t *testing.T) {
	s := testbed.StartSlapd(t, "", "access to attrs=employeeNumber by * none", "access to attrs=mail by * search")
	d := connect(t, Config{URLs: []string{s.URL}})

	const hidden = "certain: …let ldap.bind_dn read it"
	for attribute, want := range map[string]string{
		"sn": "none", "surname": "none", "title": "none", "employeeNumber": hidden, "mail": hidden, "misspelt": hidden,
	} {
		t.Run(attribute, func(t *testing.T) { expectAttributeGaps(t, d, attribute, want) })
	}
}
