package directory

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

func annWith(lines ...string) *Account {
	return standardLayout(Config{}).accountOf(entryOf("uid=ann,dc=test", append(lines, "uid: ann")...))
}

const binaryGUID = "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f"

func TestProfile(t *testing.T) {
	cases := []struct {
		name  string
		lines []string
		want  identity.Profile
	}{
		{"nothing but a name", nil, identity.Profile{}},
		{
			"in OpenLDAP", []string{"entryUUID: u", "cn: Ann", "mail: ann@example.test"},
			identity.Profile{ID: "u", Name: "Ann", Email: "ann@example.test"},
		},
		{
			"in a domain", []string{"objectGUID: " + binaryGUID, "cn: ash", "displayName: Ann Ash"},
			identity.Profile{ID: "03020100-0504-0706-0809-0a0b0c0d0e0f", Name: "Ann Ash"},
		},
		{"the name in the DN, of several", []string{"uid: aaa"}, identity.Profile{}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			c.want.User = "ann"
			c.want.DN = "uid=ann,dc=test"
			assertEqual(t, annWith(c.lines...).profile(), c.want)
		})
	}
}

func TestAGroupsNames(t *testing.T) {
	cases := []struct {
		name  string
		entry *ldap.Entry
		want  []string // the name, and then the aliases
	}{
		{"its cn", entryOf("cn=staff,dc=test", "cn: Staff"), []string{"Staff"}},
		{"of several, that in its DN", entryOf("cn=staff,dc=test", "cn: crew", "cn: Staff"), []string{"staff", "crew"}},
		{"or else the least", entryOf("ou=x,dc=test", "cn: staff", "cn: crew"), []string{"crew", "staff"}},
		{"a hidden entry", entryOf("cn=staff,dc=test"), []string{"staff"}},
		{"no cn at all", entryOf("ou=x,dc=test"), []string{"ou=x,dc=test"}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			group := groupOf(c.entry)
			assertEqual(t, append([]string{group.Name}, group.Aliases...), c.want)
		})
	}
}

func TestAnAccountsNames(t *testing.T) {
	ann := annWith("uid: annie", "mail: ann@example.test")
	for name, want := range map[string]bool{"ANN": true, "Annie": true, "ann@example.test": false, "an": false} {
		t.Run(name, func(t *testing.T) { assertEqual(t, ann.HasName(name), want) })
	}
}
