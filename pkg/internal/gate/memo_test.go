package gate

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func inTooManyGroups() *identity.Identity {
	profile := identity.Profile{User: "bob"}
	for i := range 40 {
		profile.Groups = append(profile.Groups, identity.Group{Name: fmt.Sprintf("%0100d", i)})
	}
	return identity.New(profile)
}

func TestKeptHeadersAreThoseOfAFreshRendering(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	headers := NewHeaders(nil, false)
	bob := inTooManyGroups()
	current := testPolicy()

	for step := range 500 {
		application := pick("wiki", "git")
		principal := pick("user:bob", "group:choir", "group:"+bob.Groups[37+random.IntN(3)].Name)
		present := random.IntN(3) == 0

		editor := current.Edit()
		switch random.IntN(3) {
		case 0:
			rule := policy.Rule{Application: application, Path: pick("/a", "/b"), Effect: policy.Allow, Principal: principal}
			editor.SetRule(rule, present)
		case 1:
			editor.SetPermit(policy.Permit{Application: application, Principal: principal, Privilege: policy.Manage}, present)
		default:
			editor.SetMember(policy.Member{Group: "choir", User: pick("bob", "alice")}, present)
		}
		previous := current
		current = editor.Done()

		for _, p := range []*policy.Policy{current, previous, current} { // requests under way keep the old one
			app := p.Application(pick("wiki", "git"))
			if !slices.Equal(headers.renderingOf(p, app, bob).values, headers.render(p, app, bob).values) {
				t.Fatalf("step %d: the headers for %s are stale", step, app.Name)
			}
		}
	}
}

func TestHeadersOutlastWhatCannotChangeThem(t *testing.T) {
	headers := NewHeaders(nil, false)
	bob := inTooManyGroups()
	before := testPolicy()
	kept := headers.renderingOf(before, before.Application("wiki"), bob)

	editor := before.Edit()
	editor.SetPermit(policy.Permit{Application: "wiki", Principal: "user:bob", Privilege: policy.Manage}, true)
	editor.SetRule(policy.Rule{Application: "wiki", Path: "/a", Effect: policy.Allow, Principal: "group:admins"}, true)
	editor.SetRule(policy.Rule{Application: "git", Path: "/a", Effect: policy.Allow, Principal: "group:choir"}, true)
	editor.SetMember(policy.Member{Group: "choir", User: "alice"}, true)
	after := editor.Done()

	headers.renderingOf(after, after.Application("git"), bob)
	if headers.renderingOf(after, after.Application("wiki"), bob) != kept {
		t.Error("they were rendered again")
	}
}
