package policy

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

func inManyGroups(count int) *identity.Identity {
	profile := identity.Profile{User: "bob", Aliases: []string{"robert"}}
	for i := range count {
		name := fmt.Sprint("g", i)
		profile.Groups = append(profile.Groups, identity.Group{Name: name, DN: "cn=" + name + ",dc=test"})
	}
	return identity.New(profile)
}

func indexedApplication(name string, roleGives string) Application {
	return Application{
		Name:       name,
		Privileges: []Privilege{{Name: "view", ScopeMatch: IgnoreCase}, {Name: "edit", ScopeMatch: Numeric}},
		Roles:      map[string][]string{"member": {roleGives}},
	}
}

func anyOf(random *rand.Rand, choices ...string) string { return choices[random.IntN(len(choices))] }

func someScope(random *rand.Rand) string {
	if random.IntN(20) == 0 {
		return ""
	}
	return anyOf(random, "a", "A", "b", "c", "d", "e") + anyOf(random, "", "/1", "/01", "/2", "/3", "/1/x", "/2/x")
}

func somePermit(random *rand.Rand) Permit {
	group := fmt.Sprint("group:g", random.IntN(60))
	byDN := fmt.Sprintf("group:cn=g%d,dc=test", random.IntN(60))
	permit := Permit{
		Application: anyOf(random, "one", "two"),
		Principal:   anyOf(random, group, group, byDN, "group:g7", "group:g7", "group:local", "user:bob", "user:robert"),
		Scope:       someScope(random),
		Until:       anyOf(random, "", "2030-01-01", "2031-01-01"),
	}

	if random.IntN(3) == 0 {
		permit.Role = "member"
	} else {
		permit.Privilege = anyOf(random, "view", "edit")
	}
	return permit
}

// byEveryKey finds a person's permit without an index.
func byEveryKey(p *Policy, q Query, scope string) *grant {
	app := p.applications[q.Application]
	who := p.subject(q.Identity)
	for i := range who.keyCount() {
		grants := app.candidates(who.key(i), scope)
		for g := range covering(grants, app.privileges[q.Privilege], scope, ancestry(nil, scope), q.Time) {
			return g
		}
	}
	return nil
}

func TestKeyIndexFindsWhatEveryKeyDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	bob := inManyGroups(40)

	editor := New(Settings{}).Edit()
	editor.SetApplication(indexedApplication("one", "view"), true)
	editor.SetApplication(indexedApplication("two", "edit"), true)
	editor.SetMember(Member{Group: "local", User: "bob"}, true)
	policies := []*Policy{editor.Done()}

	var permits []Permit
	for step := range 600 {
		editor = policies[step].Edit()
		switch random.IntN(10) {
		case 0:
			editor.SetApplication(indexedApplication("one", anyOf(random, "view", "edit")), true)
		case 1, 2:
			if len(permits) > 0 {
				editor.SetPermit(permits[random.IntN(len(permits))], false)
			}
		default:
			permits = append(permits, somePermit(random))
			editor.SetPermit(permits[len(permits)-1], true)
		}
		policies = append(policies, editor.Done())

		for range 20 {
			p := policies[step+random.IntN(2)] // requests under way keep the old one
			q := Query{Application: anyOf(random, "one", "two"), Privilege: anyOf(random, "view", "edit"), Identity: bob}
			q.Time = time.Date(2029+random.IntN(3), time.June, 1, 0, 0, 0, 0, time.UTC)
			scope := someScope(random)
			if scope != "" {
				q.Scope = &scope
			}

			want := Decision{Application: p.Application(q.Application), grant: byEveryKey(p, q, scope)}
			if got := p.Has(q); fmt.Sprint(got.Permit()) != fmt.Sprint(want.Permit()) {
				t.Fatalf("step %d, %s on %q: got %v, want %v", step, q.Privilege, scope, got.Permit(), want.Permit())
			}
		}
	}
}

func TestKeyIndexTriesFewKeysAndOutlastsUsersPermits(t *testing.T) {
	bob := inManyGroups(1000)
	editor := New(Settings{}).Edit()
	editor.SetApplication(indexedApplication("one", "view"), true)
	for i := range 1000 {
		group := fmt.Sprint("group:g", i)
		editor.SetPermit(Permit{Application: "one", Principal: group, Role: "member", Scope: fmt.Sprint(i)}, true)
	}
	before := editor.Done()

	indexIn := func(p *Policy) *keyIndex {
		app := p.applications["one"]
		return app.keyIndexOf(bob, app.privileges["view"])
	}
	index := indexIn(before)

	tried := 0
	index.first("7/x", ancestry(nil, "7/x"), func(int) *grant {
		tried++
		return nil
	})
	if tried != 3 {
		t.Errorf("%d keys were tried, want one group and two names", tried)
	}

	query := Query{Application: "one", Privilege: "view", Scope: new("7/x"), Identity: bob}
	if allocations := testing.AllocsPerRun(100, func() { before.Has(query) }); allocations > 0 {
		t.Errorf("a question costs %v allocations", allocations)
	}

	editor = before.Edit()
	editor.SetPermit(Permit{Application: "one", Principal: "user:bob", Role: "member"}, true)
	if indexIn(editor.Done()) != index {
		t.Error("a user's permit had the index made again")
	}
}
