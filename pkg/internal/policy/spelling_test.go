package policy_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// withRows returns a policy that has a row for a principal, and as many more on its path as make the list a long one.
func withRows(base *policy.Policy, path, effect, principal string, others int) *policy.Policy {
	e := base.Edit()
	e.SetRule(policy.Rule{Application: "app", Path: path, Effect: effect, Principal: principal}, true)
	for i := range others {
		e.SetRule(policy.Rule{Application: "app", Path: path, Effect: effect, Principal: fmt.Sprint("user:other", i)}, true)
	}
	return e.Done()
}

func withMembers(p *policy.Policy, members ...policy.Member) *policy.Policy {
	e := p.Edit()
	for _, member := range members {
		e.SetMember(member, true)
	}
	return e.Done()
}

func TestSpellings(t *testing.T) {
	var (
		plain     = identity.Matching{}
		openLDAP  = identity.Matching{Normalizes: true}
		windows   = identity.Matching{IgnoresAccents: true}
		telephone = identity.Matching{Telephones: []string{"number"}}
		integer   = identity.Matching{Integers: []string{"number"}}
	)

	// The person has the text as their user name, their group's name and their number.
	cases := []struct {
		name, text, principal, target string
		matching                      identity.Matching
		allows, denies                bool
	}{
		{"a trailing space", "Sales ", "attr:number=sales", "/x", plain, true, true},
		{"spaces in the rule", "a b", "group:a  b", "/x", plain, true, true},
		{"spaces in a DN", "a  b", "group:cn=a b,dc=test", "/x", openLDAP, true, true},
		{"which 389 may take for another", "a  b", "group:cn=a b,dc=test", "/x", plain, false, true},
		{"an outer space in a DN", `a\20`, "group:cn=a,dc=test", "/x", plain, false, true},
		{"or in the rule's", "a", `group:cn=a\20,dc=test`, "/x", plain, false, true},
		{"a decomposed value", "u\u0308", "attr:number=ü", "/x", openLDAP, true, true},
		{"a decomposed rule", "ü", "group:u\u0308", "/x", openLDAP, true, true},
		{"a decomposed DN", "u\u0308", "group:cn=ü,dc=test", "/x", openLDAP, true, true},
		{"a group that the server tells apart", "u\u0308", "group:cn=ü,dc=test", "/x", plain, false, true},
		{"a letter that OpenLDAP does not know", "ᵃ", "group:a", "/x", openLDAP, false, true},
		{"an invisible character", "a\u00adb", "group:ab", "/x", openLDAP, false, true},
		{"nothing that shows", "\u00ad", "group:\u00ad", "/x", plain, true, true},
		{"a wide user name", "ａnn", "user:ann", "/x", openLDAP, false, true},
		{"a long type in a DN", "a", "group:commonName=a,dc=test", "/x", plain, false, true},
		{"an accent", "rené", "user:rene", "/x", openLDAP, false, false},
		{"an accent on Windows", "rené", "user:rene", "/x", windows, false, true},
		{"a hyphen", "1-23", "attr:number=12-3", "/x", plain, false, false},
		{"a telephone number", "1-23", "attr:number=12 3", "/x", telephone, false, true},
		{"leading zeros", "7", "attr:number=007", "/x", plain, false, false},
		{"an integer", "7", "attr:number=007", "/x", integer, false, true},
		{"a negative integer", "7", "attr:number=-7", "/x", integer, false, false},
		{"a DN as a value", `cn=a\2Cb,dc=test`, `attr:number=CN=a\,b, dc=test`, "/x", plain, false, true},
		{"a time", "20300101120000Z", "attr:number=203001011300+0100", "/x", plain, false, true},
		{"bytes", "\xff\x00{,", "attr:number=%FF%00%7B%2C", "/x", plain, true, true},
		{"other bytes", "\xfe", "attr:number=%FF", "/x", plain, false, false},

		{"a wide folder", "ann", "user:{x}", "/%EF%BD%81nn", openLDAP, false, true},
		{"a folder with a space", "a", "group:{x}", "/a%20", openLDAP, false, true},
		{"a decomposed folder", "ü", "group:{x}", "/u%CC%88", openLDAP, false, true},
		{"the folder of a decomposed value", "u\u0308 ", "attr:number={x}", "/%C3%BC", openLDAP, true, true},
		{"a folder spelled as the value is", "u\u0308 ", "attr:number={x}", "/u%CC%88%20", openLDAP, true, true},
		{"spaces around a capture", "a  b  c", "group:a  {x}", "/b%20%20c", plain, true, true},
		{"a capture in a DN", "a b", "group:cn={x},dc=test", "/a%20%20b", plain, false, true},
		{"a captured telephone number", "1 2", "attr:number={x}", "/1-2", telephone, false, true},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			group := identity.Group{Name: c.text, DN: "cn=" + c.text + ",dc=test"}
			who := identity.New(identity.Profile{
				User:       c.text,
				Groups:     []identity.Group{group},
				Attributes: identity.Attributes{"Number": {c.text}},
				Matching:   c.matching,
			})

			for _, others := range []int{0, 40} {
				allowing := withRows(compile(), "/{x}", policy.Allow, c.principal, others)
				denying := withRows(compile("/** allow authenticated"), "/{x}", policy.Deny, c.principal, others)

				allows := allowing.Decide(get(c.target, who), nil).Outcome == policy.Allowed
				denies := denying.Decide(get(c.target, who), nil).Outcome == policy.Denied
				if allows != c.allows || denies != c.denies {
					t.Errorf("among %d rows, allow holds: %t; deny holds: %t", others, allows, denies)
				}
			}
		})
	}
}

var robert = identity.Profile{User: "robert", Aliases: []string{"Bob"}, SharedNames: []string{"rob"}}

var robertsMemberships = []policy.Member{
	{Group: "own", User: "robert"}, {Group: "by-alias", User: "bob"}, {Group: "root", User: "bob"},
	{Group: "shared", User: "rob"}, {Group: "respelled", User: "ｒobert"},
}

func TestOtherNames(t *testing.T) {
	who := identity.New(robert)
	for principal, countsFor := range map[string]bool{
		"user:bob": true, "group:own": true, "group:by-alias": true,
		"user:rob": false, "group:shared": false, "group:respelled": false,
	} {
		t.Run(principal, func(t *testing.T) {
			p := withMembers(compile("/** allow authenticated", "/has allow has:view"), robertsMemberships...)
			p = withPermits(p, policy.Permit{Principal: principal, Privilege: "view"})
			p = withRows(p, "/allow", policy.Allow, principal, 40)
			p = withRows(p, "/deny", policy.Deny, principal, 40)

			wantOutcome(t, p.Decide(get("/deny", who), nil), policy.Denied)
			for _, target := range []string{"/allow", "/has"} {
				if got := p.Decide(get(target, who), nil); (got.Outcome == policy.Allowed) != countsFor {
					t.Errorf("%s is %v", target, got.Outcome)
				}
			}
			if permits := p.PermitsOf(who, noon, 10); (len(permits) > 0) != countsFor {
				t.Errorf("the permits are %v", permits)
			}
		})
	}
}

func TestAnAliasMakesNoSuperadmin(t *testing.T) {
	p := policy.New(policy.Settings{Superadmins: []string{"user:bob", "user:rob", "group:root", "group:shared"}})
	if withMembers(p, robertsMemberships...).IsSuperadmin(identity.New(robert)) {
		t.Error("robert is one")
	}
}

func TestLocalGroupsByOtherNamesFollowEachEdit(t *testing.T) {
	who := identity.New(robert)
	before := withMembers(compile(), robertsMemberships...)
	e := before.Edit()
	e.SetMember(policy.Member{Group: "root", User: "bob"}, false)
	after := e.Done()

	for range 2 {
		if got := before.LocalGroups(who); !slices.Equal(got, []string{"by-alias", "own", "root"}) {
			t.Errorf("before: %q", got)
		}
		if got := after.LocalGroups(who); !slices.Equal(got, []string{"by-alias", "own"}) {
			t.Errorf("after: %q", got)
		}
	}
}

func TestDenyingInAnySpellingCostsNoAllocation(t *testing.T) {
	p := compile("/** allow authenticated", "/{x} deny user:{x}", "/{x} deny group:cn={x},dc=test",
		"/{x} deny attr:number=uid={x},dc=test", "/{x} deny attr:number={x}", "/** deny group:Prüfer")
	p = withMembers(withRows(p, "/**", policy.Deny, "user:ann", 40), robertsMemberships...)

	for _, who := range []*identity.Identity{person("carol", "Zürich"), identity.New(robert)} {
		request := get("/Some-Folder-With-A-Name-Of-Some-Length", who)
		if count := testing.AllocsPerRun(100, func() { wantOutcome(t, p.Decide(request, nil), policy.Allowed) }); count > 0 {
			t.Errorf("%v allocations for %s", count, who.User)
		}
	}
}

func TestDeletingAFolderMeetsADenyInAnySpelling(t *testing.T) {
	webDAV := app
	webDAV.Upstream.WebDAV = true
	p := withApplication(compile("/** allow authenticated", "/teams/{x}/** deny group:prüfer-{x}"), webDAV)

	for group, want := range map[string]policy.Outcome{"Pru\u0308fer-art": policy.Denied, "art": policy.Allowed} {
		request := get("/teams", person("ann", group))
		request.Method = "DELETE"
		wantOutcome(t, p.Decide(request, nil), want)
	}
}

func TestAnUnreadableAttributeCountsAgainstAPerson(t *testing.T) {
	who := identity.New(identity.Profile{User: "ann", Unreadable: []string{"Number"}})

	for principal, denies := range map[string]bool{"attr:number=7": true, "attr:number={x}": true, "group:number=7": false} {
		t.Run(principal, func(t *testing.T) {
			for _, others := range []int{0, 40} {
				allowing := withRows(compile(), "/{x}", policy.Allow, principal, others)
				denying := withRows(compile("/** allow authenticated"), "/{x}", policy.Deny, principal, others)

				allowed := allowing.Decide(get("/7", who), nil).Outcome == policy.Allowed
				denied := denying.Decide(get("/7", who), nil).Outcome == policy.Denied
				if allowed || denied != denies {
					t.Errorf("among %d rows, allow holds: %t; deny holds: %t", others, allowed, denied)
				}
			}
		})
	}
}
