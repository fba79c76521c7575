package identity

import (
	"slices"
	"testing"
)

func TestKeys(t *testing.T) {
	ann := New(Profile{
		User:       "Ann",
		Groups:     []Group{{Name: "Staff", DN: "CN=Staff, DC=Test", Aliases: []string{"Crew"}}},
		Attributes: map[string][]string{"OU": {"Art", "Law"}},
	})

	want := []string{
		"anyone", "attr:ou=art", "attr:ou=law", "authenticated", "dn:cn=staff,dc=test", "group:crew", "group:staff", "user:ann",
	}
	if got := ann.Keys(); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	if got := ann.UserKey(); got != "user:ann" {
		t.Errorf("the user key is %q", got)
	}
}

func TestTheAnonymousVisitorIsAnyoneAlone(t *testing.T) {
	var visitor *Identity

	if got := visitor.Keys(); !slices.Equal(got, []string{Anyone}) {
		t.Errorf("the keys are %q", got)
	}
	if !visitor.Holds(Anyone) || visitor.Holds(Authenticated) || visitor.HoldsUnambiguously(Authenticated) {
		t.Error("Holds does not agree with Keys")
	}
}

func TestHolds(t *testing.T) {
	admins := Group{Name: "admins", DN: "cn=admins,dc=test"}
	ambiguous := Group{Name: "admins", DN: "cn=admins,dc=test", Ambiguous: true}
	aliased := Group{Name: "chess", DN: "cn=chess,dc=test", Aliases: []string{"admins"}}
	namedLikeADN := Group{Name: "cn=admins,dc=test", DN: "cn=other,dc=test"}

	cases := []struct {
		name              string
		groups            []Group
		key               string
		held, unambiguous bool
	}{
		{name: "a group's name", groups: []Group{admins}, key: "group:admins", held: true, unambiguous: true},
		{name: "another group's name", groups: []Group{admins}, key: "group:staff"},
		{name: "an ambiguous name", groups: []Group{ambiguous}, key: "group:admins", held: true},
		{name: "an ambiguous group's DN", groups: []Group{ambiguous}, key: "dn:cn=admins,dc=test", held: true, unambiguous: true},
		{name: "an alias", groups: []Group{aliased}, key: "group:admins", held: true},
		{name: "a name and then an alias", groups: []Group{admins, aliased}, key: "group:admins", held: true, unambiguous: true},
		{name: "a name that looks like a DN", groups: []Group{namedLikeADN}, key: "dn:cn=admins,dc=test"},
		{name: "a DN that cannot be read", groups: []Group{{Name: "odd", DN: "odd"}}, key: "dn:"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			ann := New(Profile{User: "ann", Groups: c.groups})
			if got := ann.Holds(c.key); got != c.held {
				t.Errorf("Holds is %t", got)
			}
			if got := ann.HoldsUnambiguously(c.key); got != c.unambiguous {
				t.Errorf("HoldsUnambiguously is %t", got)
			}
		})
	}
}

func TestAnAccountHasNoCase(t *testing.T) {
	if got := AccountOf("JÖRG"); got != "jörg" {
		t.Errorf("got %q", got)
	}
}
