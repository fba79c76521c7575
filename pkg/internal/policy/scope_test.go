package policy_test

import (
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

// withViewOn gives bob the privilege view on some scopes.
func withViewOn(p *policy.Policy, scopes ...string) *policy.Policy {
	e := p.Edit()
	for _, scope := range scopes {
		e.SetPermit(policy.Permit{Application: "app", Principal: "user:bob", Privilege: "view", Scope: scope}, true)
	}
	return e.Done()
}

func TestAQuestionWithDotSegmentsIsInvalid(t *testing.T) {
	p := withViewOn(compile(), "17")
	for _, c := range []struct {
		name, scope string
		valid       bool
	}{
		{"up and across", "17/../18", false},
		{"up", "17/..", false},
		{"here", "17/./a", false},
		{"first", "../17", false},
		{"alone", ".", false},
		{"escaped dots", "17/%2e%2E/18", false},
		{"dots escaped twice", "17/%252e%252e/18", false},
		{"an escaped slash", "17/..%2F18", false},
		{"a backslash", `17/..\18`, false},
		{"a parameter", "17/..;x/18", false},
		{"an escaped NUL", "17/..%00/18", false},
		{"a file name", "17/notes.txt", true},
		{"a hidden file", "17/.profile", true},
		{"a range", "17/1..5", true},
		{"three dots", "17/...", true},
		{"a percent sign", "17/100% sure? #1.", true},
		{"a captured slash", "17/a%2Fb", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			q := policy.Query{Application: "app", Privilege: "view", Scope: &c.scope, Identity: person("bob"), Time: noon}
			if err := p.ValidateQuery(q); (err == nil) != c.valid {
				t.Errorf("Validate says %v", err)
			}
			if outcome := p.Has(q).Outcome; (outcome == policy.Allowed) != c.valid {
				t.Errorf("the question is %v", outcome)
			}
		})
	}
}

func TestAStoredPermitWithDotSegmentsStillLoads(t *testing.T) {
	p := withViewOn(compile("/a allow has:view@17/../18"), "17/../18", "19")
	if defects := p.Defects(); len(defects) > 0 {
		t.Errorf("defects: %v", defects)
	}
	if outcome := p.Decide(get("/a", person("bob")), nil).Outcome; outcome != policy.Allowed {
		t.Errorf("the rule that names its scope is %v", outcome)
	}

	holdings, _ := p.Holdings(policy.Query{Application: "app", Privilege: "view", Identity: person("bob"), Time: noon})
	if !slices.Equal(holdings.Scopes, []string{"19"}) {
		t.Errorf("the application is told of the scopes %q", holdings.Scopes)
	}
}
