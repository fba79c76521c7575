package directory

import (
	"errors"
	"fmt"
	"strings"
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

// crowd returns the entries of many people.
func crowd(size int) string {
	var ldif strings.Builder
	for i := range size {
		ldif.WriteString(testbed.PersonLDIF(fmt.Sprint("p", i)))
	}
	return ldif.String()
}

func uniqueGroup(name, member string) string {
	return entry(testbed.GroupDN(name), "objectClass: groupOfUniqueNames", "uniqueMember: "+member)
}

// Debian's indexes leave out uniqueMember, mail, and all presence and substrings.
func TestALimitOnUnindexedSearches(t *testing.T) {
	s := testbed.StartSlapd(t, crowd(50)+uniqueGroup("unique", testbed.PersonDN("bob")), "sizelimit size.unchecked=20")
	d := connect(t, Config{URLs: []string{s.URL}, SuperadminGroups: []string{"staff"}})

	expect(t, d, "bob", "bob-pw", "bob staff unique")
	expect(t, d, "bob@example.test", "bob-pw", "rejected: no such user…give mail an equality index")
	if _, err := d.Find(t.Context(), "bob@example.test"); !errors.Is(err, ErrUnknown) {
		t.Errorf("the throttle would not count %v", err)
	}

	survey, err := d.Survey(t.Context())
	testbed.Must(t, err)
	if !survey.HasPeople || !survey.HasGroups {
		t.Errorf("the survey is %+v", survey)
	}

	people, groups, err := d.Suggest(t.Context(), "staff")
	testbed.Must(t, err)
	if len(people) != 0 || len(groups) != 1 {
		t.Errorf("the suggestions are %+v and %+v", people, groups)
	}

	t.Run("more such groups than the limit", func(t *testing.T) {
		ldif := ""
		for i := range 20 {
			ldif += uniqueGroup(fmt.Sprint("u", i), testbed.PersonDN("erin"))
		}
		s.Modify(t, ldif)
		expect(t, d, "bob", "bob-pw", "outage: …uniqueMember")
	})

	t.Run("the cure", func(t *testing.T) {
		ldif := crowd(50)
		for i := range 30 {
			ldif += uniqueGroup(fmt.Sprint("u", i), testbed.PersonDN(fmt.Sprint("p", i)))
		}
		indexed := testbed.StartSlapd(t, ldif, "sizelimit size.unchecked=20", "index uniqueMember,mail eq")
		d := connect(t, Config{URLs: []string{indexed.URL}})

		expect(t, d, "p7", "p7-pw", "p7 u7")
		expect(t, d, "bob@example.test", "bob-pw", "bob staff")
	})
}

// Debian has no index for uniqueMember.
func TestAGroupBaseSparesTheServerItsPeople(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	d := connect(t, Config{URLs: []string{s.URL}, GroupBaseDN: "ou=groups," + testbed.BaseDN})

	expect(t, d, "carol", "carol-pw", "carol editors staff")
	if strings.Contains(s.Log(), `SRCH base="`+testbed.BaseDN+`" scope=2 deref=0 filter="(|(member=`) {
		t.Error("every entry was searched for members")
	}
}

// expectSurveys asserts that all that doctor asks of a server is answered.
func expectSurveys(t *testing.T, d *Directory) {
	t.Helper()
	survey, err := d.Survey(t.Context())
	testbed.Must(t, err)
	assertEqual(t, survey.HasPeople, true)

	_, err = d.SurveyStates(t.Context())
	testbed.Must(t, err)
	_, err = d.SurveyIDs(t.Context())
	testbed.Must(t, err)
}

func TestSurveysUnderTheLowestSizeLimit(t *testing.T) {
	s := testbed.StartSlapd(t, "", "sizelimit 1")
	expectSurveys(t, connect(t, Config{URLs: []string{s.URL}}))
}
