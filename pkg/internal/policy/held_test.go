package policy_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

var (
	sectionSpellings = []string{"cs/010", "cs/10", "CS/010", "CS/10"}
	// nearbyScopes are those, and scopes above, beside and below them.
	nearbyScopes = append([]string{"cs", "cs/100", "cs/010/a", "cs/10/a", "CS/010/a", "CS/10/a"}, sectionSpellings...)
)

// withSections has a privilege for each way to compare. Ann holds them all, and manage, on cs/010.
func withSections(manage policy.ScopeMatch) *policy.Policy {
	sections := app
	sections.Privileges = []policy.Privilege{
		{Name: "view", ScopeMatch: policy.Numeric},
		{Name: "list", ScopeMatch: policy.Numeric},
		{Name: "chat", ScopeMatch: policy.IgnoreCase},
		{Name: "upload"},
		{Name: policy.Manage, ScopeMatch: manage},
	}
	sections.Roles = map[string][]string{
		"student":    {"view", "list"},
		"talker":     {"chat"},
		"mixed":      {"view", "chat"},
		"author":     {"view", "upload"},
		"deputy":     {"view", policy.Manage},
		"instructor": {"view", "list", "chat", "upload", policy.Manage},
	}

	own := policy.Permit{Principal: "user:ann", Role: "instructor", Scope: "cs/010"}
	return withPermits(withApplication(compile(), sections), own)
}

// holdingsNearby asks the evaluator what a person holds on the nearbyScopes.
func holdingsNearby(p *policy.Policy, user string) (held []string) {
	for _, privilege := range p.Application("app").Privileges {
		for _, scope := range nearbyScopes {
			q := policy.Query{Application: "app", Privilege: privilege.Name, Scope: &scope, Identity: person(user), Time: noon}
			if p.Has(q).Outcome == policy.Allowed {
				held = append(held, privilege.Name+"@"+scope)
			}
		}
	}
	return held
}

func TestAManagerRevokesNoEffectThatTheyCouldNotGive(t *testing.T) {
	for _, manage := range []policy.ScopeMatch{policy.Exact, policy.Numeric, policy.IgnoreCase} {
		p := withSections(manage)
		for role := range p.Application("app").Roles {
			t.Run(fmt.Sprintf("%s with manage %q", role, manage), func(t *testing.T) { testEffectsOfARole(t, p, role) })
		}
	}
}

func testEffectsOfARole(t *testing.T, p *policy.Policy, role string) {
	authority := p.Authority("app", person("ann"), noon)
	own := holdingsNearby(p, "ann")

	var grantable []string
	revocable := map[string]string{} // effects, by scope
	for _, scope := range nearbyScopes {
		permit := policy.Permit{Principal: "user:bob", Role: role, Scope: scope}
		effect := holdingsNearby(withPermits(p, permit), "bob")

		if authority.MayRevoke(permit) == nil {
			revocable[scope] = fmt.Sprint(effect)
		}
		if authority.MayGrant(permit) != nil {
			continue
		}

		grantable = append(grantable, fmt.Sprint(effect))
		if slices.ContainsFunc(effect, func(held string) bool { return !slices.Contains(own, held) }) {
			t.Errorf("she may grant it on %s, which gives %q; she holds %q", scope, effect, own)
		}
	}

	for scope, effect := range revocable {
		if !slices.Contains(grantable, effect) {
			t.Errorf("she may revoke it on %s, but no permit of hers could give %s", scope, effect)
		}
	}
}

func TestWhichSpellingsAManagerMayRevoke(t *testing.T) {
	authority := withSections(policy.Exact).Authority("app", person("ann"), noon)

	for role, want := range map[string][]string{
		"student": {"cs/010", "cs/10"},
		"talker":  {"cs/010", "CS/010"},
		"mixed":   {"cs/010"},
		"author":  {"cs/010"},
		"deputy":  {"cs/010"},
	} {
		t.Run(role, func(t *testing.T) {
			got := slices.DeleteFunc(slices.Clone(sectionSpellings), func(scope string) bool {
				return authority.MayRevoke(policy.Permit{Role: role, Scope: scope}) != nil
			})
			if !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestHoldingAPrivilegeEverywhereWidensNoManagersScope(t *testing.T) {
	p := withPermits(withSections(policy.Exact), policy.Permit{Principal: "user:ann", Role: "mixed"})
	authority := p.Authority("app", person("ann"), noon)

	for _, permit := range []policy.Permit{
		{Role: "mixed", Scope: "cs/10"},
		{Role: "mixed", Scope: "CS/010"},
		{Role: "talker", Scope: "cs/10"},
		{Role: "talker", Scope: "cs"},
		{Role: "talker"},
	} {
		if authority.MayRevoke(permit) == nil {
			t.Errorf("she may revoke %v", permit)
		}
	}
}

func TestAManagersLastPermitToEndSetsTheLimit(t *testing.T) {
	p := withPermits(compile(),
		policy.Permit{Principal: "user:ann", Privilege: policy.Manage},
		policy.Permit{Principal: "user:ann", Privilege: "view", Scope: "17/a", Until: "2030-07-31"},
		policy.Permit{Principal: "group:early", Privilege: "view", Scope: "17", Until: "2030-08-31"},
		policy.Permit{Principal: "group:late", Privilege: "view", Scope: "17", Until: "2030-09-30"},
		policy.Permit{Principal: "group:late", Privilege: "view", Scope: "18", Until: "2030-01-31"},
	)
	authority := p.Authority("app", person("ann", "early", "late"), noon)

	for scope, want := range map[string]string{
		"17/a": "your own permit runs until 2030-09-30, so this one must end by then",
		"18":   "you do not hold view on 18",
	} {
		got := fmt.Sprint(authority.MayGrant(policy.Permit{Principal: "user:bob", Privilege: "view", Scope: scope}))
		if got != want {
			t.Errorf("on %s: got %s, want %s", scope, got, want)
		}
	}
}
