package doctor

import (
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// examineWith returns an examination of the usual policy and some more rules.
func examineWith(t *testing.T, b *admintest.Bed, effect string, principals ...string) *examination {
	t.Helper()
	var rules []policy.Rule
	for _, principal := range principals {
		rules = append(rules, policy.Rule{Application: "wiki", Path: "/x", Effect: effect, Principal: principal})
	}

	insert := func(tx *store.Tx) error { return store.Rules.Insert(t.Context(), tx, rules, false) }
	if err := b.DB.Write(t.Context(), admintest.Operator, insert); err != nil {
		t.Fatal(err)
	}

	e := newExamination(b)
	e.database(t.Context())
	e.Findings = nil
	return e
}

func TestGroupsThatDenyRulesName(t *testing.T) {
	b := admintest.New(t)
	examineWith(t, b, policy.Allow, "group:absent")
	e := examineWith(t, b, policy.Deny, "group:editors", "Group: sales", "group:staff", "user:groupie")

	e.denials(t.Context())
	wantFinding(t, &e.Report, "groups", Failed, "in wiki, deny group:editors may not hold for all whom it means: member is hidden")
	wantFinding(t, &e.Report, "groups", Warning, "deny group:sales")
	if len(e.Findings) != 2 {
		t.Errorf("got %+v", e.Findings)
	}

	b.Directory.Down.Store(true)
	e.denials(t.Context())
	wantFinding(t, &e.Report, "groups", Failed, "not all groups that deny rules name were checked")
}
