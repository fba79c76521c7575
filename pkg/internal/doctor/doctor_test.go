package doctor

import (
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func newExamination(b *admintest.Bed) *examination {
	return &examination{settings: config.Default(), service: b.Admin, policy: b.DB.Empty}
}

func wantFinding(t *testing.T, report *Report, subject, result, text string) {
	t.Helper()

	isWanted := func(f Finding) bool {
		return f.Subject == subject && f.Result == result && strings.Contains(f.Detail, text)
	}
	if !slices.ContainsFunc(report.Findings, isWanted) {
		t.Errorf("no finding is %s, %s, with %q: %+v", subject, result, text, report.Findings)
	}
}

func TestExamineWithoutADirectory(t *testing.T) {
	b := admintest.New(t)
	b.Admin.Directory = nil

	report := Examine(t.Context(), config.Default(), Origin{}, b.Admin, "bob")
	wantFinding(t, report, "database", OK, "the policy loads")
	wantFinding(t, report, "redis", OK, "not set")
	wantFinding(t, report, "directory", Failed, "no directory is set")

	if !report.Failed() || report.Person != nil {
		t.Errorf("got %+v", report)
	}
}

func TestAMissingDatabaseIsAWarningAndIsNotCreated(t *testing.T) {
	b := admintest.NewMissing(t)
	e := newExamination(b)
	e.origin.FirstApply = "postern policy apply FILE"

	e.database(t.Context())
	wantFinding(t, &e.Report, "database", Warning, "run: postern policy apply FILE")

	if e.Failed() || b.DB.MustExist(t.Context()) == nil {
		t.Errorf("it failed, or made the database: %+v", e.Findings)
	}
}

func TestADefectThatClosesAnApplicationFails(t *testing.T) {
	b := admintest.New(t)
	rules := []policy.Rule{{Application: "wiki", Path: "/{unclosed", Effect: policy.Deny, Principal: "anyone"}}
	insert := func(tx *store.Tx) error { return store.Rules.Insert(t.Context(), tx, rules, false) }
	if err := b.DB.Write(t.Context(), admintest.Operator, insert); err != nil {
		t.Fatal(err)
	}

	e := newExamination(b)
	e.database(t.Context())
	wantFinding(t, &e.Report, "policy", Failed, "unclosed")
}

func TestSuperadminGroups(t *testing.T) {
	e := newExamination(admintest.New(t))
	e.settings.Superadmins = []string{"user:alice", "group:sales", "group:admis"}

	e.groups(t.Context())
	wantFinding(t, &e.Report, "superadmins", Failed, "group:sales counts for nobody")
	wantFinding(t, &e.Report, "groups", Warning, `no group "admis"`)
}

func TestPerson(t *testing.T) {
	b := admintest.New(t)
	for name, c := range map[string]struct{ user, result, text string }{
		"known":             {user: "BOB", result: OK, text: "BOB can sign in, as bob"},
		"unknown":           {user: "zed", result: Failed, text: "cannot sign in"},
		"in no group":       {user: "erin", result: Warning, text: "no groups found for erin"},
		"without attribute": {user: "bob", result: Warning, text: "bob shows no employeeNumber"},
	} {
		t.Run(name, func(t *testing.T) {
			e := newExamination(b)
			e.settings.LDAP.Attributes = []string{"employeeNumber"}

			e.person(t.Context(), c.user)
			wantFinding(t, &e.Report, "person", c.result, c.text)
		})
	}
}
