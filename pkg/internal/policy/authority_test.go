package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

// withManager lets ann manage the scopes 17 and 18. She holds view on 17 alone, and only for this year.
func withManager() *policy.Policy {
	return withPermits(compile(),
		policy.Permit{Principal: "user:ann", Privilege: policy.Manage, Scope: "17"},
		policy.Permit{Principal: "user:ann", Privilege: policy.Manage, Scope: "18"},
		policy.Permit{Principal: "user:ann", Privilege: "view", Scope: "17", Until: "2030-06-30"},
		policy.Permit{Principal: "user:ann", Privilege: "view", Scope: "17", Until: "2030-12-31"},
	)
}

func TestAManagerGivesNoMoreThanTheyHold(t *testing.T) {
	const may = "<nil>"
	authority := withManager().Authority("app", person("ann"), noon)

	for _, c := range []struct{ name, principal, scope, until, grant, revoke string }{
		{"what they hold", "user:bob", "17", "2030-12-31", may, may},
		{"a scope below", "user:bob", "17/a", "2030-07-01", may, may},
		{"for longer", "user:bob", "17", "", "runs until 2030-12-31", may},
		{"to a hook", "hook:h", "17", "2030-07-01", "only a superadmin", may},
		{"a privilege that they lack", "user:bob", "18", "", "do not hold view on 18", "do not hold view on 18"},
		{"another scope", "user:bob", "19", "", "do not hold manage on 19", "do not hold manage on 19"},
		{"no scope", "user:bob", "", "", "manage on all scopes", "manage on all scopes"},
	} {
		t.Run(c.name, func(t *testing.T) {
			permit := policy.Permit{Principal: c.principal, Privilege: "view", Scope: c.scope, Until: c.until}
			if got := fmt.Sprint(authority.MayGrant(permit)); !strings.Contains(got, c.grant) {
				t.Errorf("granting: got %s, want %s", got, c.grant)
			}
			if got := fmt.Sprint(authority.MayRevoke(permit)); !strings.Contains(got, c.revoke) {
				t.Errorf("revoking: got %s, want %s", got, c.revoke)
			}
		})
	}
}

func TestOnlyAManagerHasAuthority(t *testing.T) {
	p := withManager()
	for name, authority := range map[string]*policy.Authority{
		"an anonymous visitor": p.Authority("app", nil, noon),
		"another person":       p.Authority("app", person("bob"), noon),
		"another application":  p.Authority("other", person("ann"), noon),
	} {
		t.Run(name, func(t *testing.T) {
			if authority != nil {
				t.Errorf("they manage %+v", authority.Scopes())
			}
		})
	}
}
