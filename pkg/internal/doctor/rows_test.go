package doctor

import (
	"fmt"
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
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
	e := examineWith(t, b, policy.Deny, "group:editors", "Group: sales", "group:staff", "user:groupie", "attr:title={x}", "attr:ou=x")

	e.denials(t.Context())
	wantFinding(t, &e.Report, "deny rules", Failed, "in wiki, deny group:editors may not hold for all whom it means: member is hidden")
	wantFinding(t, &e.Report, "deny rules", Warning, "deny group:sales")
	wantFinding(t, &e.Report, "deny rules", Failed, "deny attr:title cannot tell")
	if len(e.Findings) != 3 {
		t.Errorf("got %+v", e.Findings)
	}

	b.Directory.Down.Store(true)
	e.denials(t.Context())
	wantFinding(t, &e.Report, "deny rules", Failed, "not all deny rules were checked")
}

func TestRowsOfPeopleWhoAreGone(t *testing.T) {
	b := admintest.New(t)
	file := admintest.Parse(t, "version: 1\ngroups: {alumni: [Sam, bob]}\n"+
		"applications: {media: {permits: [{to: 'user:sam', role: student}]}}")
	if _, err := b.Admin.Apply(t.Context(), admintest.Operator, file, admin.ApplyOptions{}); err != nil {
		t.Fatal(err)
	}

	principals := []string{"user:SAM", "user:alice", "group:sam"}
	for i := range 21 {
		principals = append(principals, fmt.Sprintf("user:zed%02d", i))
	}
	e := examineWith(t, b, policy.Deny, principals...)
	e.settings.Superadmins = []string{"user:sam"}

	e.leavers(t.Context())
	wantFinding(t, &e.Report, "users", Warning, "wiki: /x deny user:SAM; media: user:sam has role student; and 1 more")
	wantFinding(t, &e.Report, "users", Warning, "2 more names")

	want := []string{
		"superadmins: user:sam", "wiki: /x deny user:SAM", "media: user:sam has role student", "local groups: Sam is in alumni",
	}
	if len(e.UnknownUsers) != 22 || !slices.Equal(e.UnknownUsers[0].Rows, want) {
		t.Errorf("got %+v", e.UnknownUsers)
	}

	b.Directory.Down.Store(true)
	e.leavers(t.Context())
	wantFinding(t, &e.Report, "users", Warning, "were not looked up")
}
