package directory

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestAsText(t *testing.T) {
	cases := []struct{ name, attribute, value, want string }{
		{"a SID", "OBJECTSID", binarySID, "S-1-5-21-1104"},
		{"a SID cut short", "objectSid", binarySID[:15], binarySID[:15]},
		{"an empty SID", "objectSid", "", ""},
		{"a GUID cut short", "objectGUID", binaryGUID[:15], binaryGUID[:15]},
		{"another attribute", "cn", binaryGUID, binaryGUID},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assertEqual(t, asText(c.attribute, c.value), c.want) })
	}
}

func TestAnAttributeThatIsHiddenOfOnePerson(t *testing.T) {
	s := testbed.StartSlapd(t, testbed.PersonLDIF("ext", "title: contractor"),
		`access to dn.base="`+testbed.PersonDN("ext")+`" attrs=title,sn by * none`)
	d := connect(t, Config{URLs: []string{s.URL}, Attributes: []string{"title", "surname", "roomNumber", "misspelt", "uid"}})

	for user, want := range map[string][]string{"ext": {"surname", "title"}, "bob": nil} {
		t.Run(user, func(t *testing.T) {
			profile, err := signIn(t, d, user, user+"-pw")
			testbed.Must(t, err)
			assertEqual(t, profile.Unreadable, want)
		})
	}
}
