package policy_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestHooksAreAskedOnlyWhenTheResultDependsOnThem(t *testing.T) {
	for _, c := range []struct {
		name, rules string
		want        policy.Outcome
		asked       string // the values of the calls, in order
	}{
		{"a hook alone", "/** allow hook:h=yes", policy.Allowed, "yes"},
		{"another row allows", "/** allow hook:h=yes; /** allow user:a", policy.Allowed, ""},
		{"another row denies", "/** allow hook:h=yes; /** deny user:a", policy.Denied, ""},
		{"the deny hook comes first", "/** allow hook:h=yes; /** deny hook:h=no", policy.Allowed, "no yes"},
		{"no row would allow", "/** allow user:b; /** deny hook:h=yes", policy.Denied, ""},
		{"a narrower pattern decides", "/** allow hook:h=yes; /x allow user:a", policy.Allowed, ""},
		{"the other case mode denies", "/** allow hook:h=yes; /X allow user:b", policy.Denied, ""},
		{"a capture", "/{id} allow hook:h={id}", policy.Denied, "x"},
		{"an allow hook fails", "/** allow hook:h=fails", policy.Unavailable, "fails"},
		{"a deny hook fails", "/** allow user:a; /** deny hook:h=fails", policy.Unavailable, "fails"},
		{"one after another", "/** allow hook:h=no; /** allow hook:h=yes; / allow nobody", policy.Allowed, "no yes"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var asked []string
			request := get("/x", person("a"))
			request.Ask = func(_ *identity.Identity, call policy.HookCall) (bool, error) {
				asked = append(asked, call.Value)
				if call.Value == "fails" {
					return true, errors.New("down")
				}
				return call.Value == "yes", nil
			}

			wantOutcome(t, compile(splitRules(c.rules)...).Decide(request, nil), c.want)
			if !slices.Equal(asked, strings.Fields(c.asked)) {
				t.Errorf("asked %q, want %q", asked, c.asked)
			}
		})
	}
}
