package policy_test

import (
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestTheOrderOfLoadingDoesNotChooseAmongSpellings(t *testing.T) {
	for name, order := range map[string][]string{
		"lower case first": {"/docs allow anyone", "/Docs allow anyone"},
		"upper case first": {"/Docs allow anyone", "/docs allow anyone"},
	} {
		t.Run(name, func(t *testing.T) {
			e := compile(order[0]).Edit()
			e.SetRule(row(order[1]), true)

			// The last reading ignores case, and so matches both patterns.
			var trace policy.Trace
			e.Done().Decide(get("/docs", nil), &trace)
			if got := trace.Readings[len(trace.Readings)-1].Rows[0].Rule.Path; got != "/Docs" {
				t.Errorf("the first row to be tested is that of %s", got)
			}
		})
	}
}
