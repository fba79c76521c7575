package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func TestAddRuleReturnsTheIDAndVersion(t *testing.T) {
	b := admintest.New(t)

	result := must(b.Admin.AddRule(t.Context(), operator, allow("/news/**", "anyone"), plainly))
	stored := ruleAt(t, b, "/news/**")
	wantEqual(t, result.ID, stored.ID)
	wantEqual(t, result.Version, stored.Version)
}

func TestAPatternStaysClosedWithoutItsLastAllowRow(t *testing.T) {
	const removed = "- acl wiki: /admin/** allow group:admins"
	const placeholder = "+ acl wiki: /admin/** allow nobody"

	b := admintest.New(t)
	rule := ruleAt(t, b, "/admin/**")
	dryRun := admin.Options{DryRun: true, Version: rule.Version}

	t.Run("deleted", func(t *testing.T) {
		wantChanges(t, must(b.Admin.DeleteRule(t.Context(), operator, "wiki", rule.ID, dryRun)), removed, placeholder)
	})
	t.Run("moved", func(t *testing.T) {
		result := must(b.Admin.ReplaceRule(t.Context(), operator, rule.ID, allow("/root/**", "group:admins"), dryRun))
		wantChanges(t, result, "~ acl wiki: /admin/** allow group:admins -> /root/** allow group:admins", placeholder)
	})
	t.Run("replaced by itself", func(t *testing.T) {
		wantChanges(t, must(b.Admin.ReplaceRule(t.Context(), operator, rule.ID, rule.Rule, dryRun)))
	})
	t.Run("unless the pattern is removed", func(t *testing.T) {
		options := admin.Options{DryRun: true, RemovePattern: true}
		wantChanges(t, must(b.Admin.DeleteRule(t.Context(), operator, "wiki", rule.ID, options)), removed)
	})
	t.Run("the placeholder is not simply deleted", func(t *testing.T) {
		must(b.Admin.DeleteRule(t.Context(), operator, "wiki", rule.ID, plainly))

		_, err := b.Admin.DeleteRule(t.Context(), operator, "wiki", ruleAt(t, b, "/admin/**").ID, plainly)
		admintest.WantError(t, err, control.Conflict, "remove_pattern")
	})
}

func TestWarningsOfADeniedGroup(t *testing.T) {
	b := admintest.New(t)
	add := func(t *testing.T, principal string) *admin.Result {
		return must(b.Admin.AddRule(t.Context(), operator, deny("/admin/**", principal), admin.Options{DryRun: true}))
	}

	const start = " may not hold for all whom it means: "
	for principal, want := range map[string][]string{
		"group:editors":     {"deny group:editors" + start + "member is hidden"},
		"group:stuff":       {"deny group:stuff" + start + "no such group"},
		"group:staff":       {},
		"group:contractors": {},
	} {
		t.Run(principal, func(t *testing.T) { wantEqual(t, add(t, principal).Warnings, want) })
	}

	t.Run("the directory is down", func(t *testing.T) {
		b.Directory.Down.Store(true)
		wantWarning(t, add(t, "group:staff"), "run postern doctor")
	})
}

func TestWarningsOfNames(t *testing.T) {
	b := admintest.New(t)
	add := func(t *testing.T, principal string) *admin.Result {
		return must(b.Admin.AddRule(t.Context(), operator, allow("/admin/**", principal), admin.Options{DryRun: true}))
	}

	for principal, want := range map[string]string{
		"user:zed":    `does not know the user "zed"`,
		"group:stuff": `there is no group "stuff"`,
		"group:sales": `2 directory groups are named "sales"`,
	} {
		t.Run(principal, func(t *testing.T) { wantWarning(t, add(t, principal), want) })
	}
	for _, principal := range []string{"user:bob", "group:editors", "group:contractors"} {
		t.Run(principal, func(t *testing.T) { wantEqual(t, add(t, principal).Warnings, []string{}) })
	}

	t.Run("the directory is down", func(t *testing.T) {
		b.Directory.Down.Store(true)
		wantWarning(t, add(t, "user:bob"), "it does not answer")
	})
	t.Run("there is no directory", func(t *testing.T) {
		b.Admin.Directory = nil
		wantEqual(t, add(t, "user:zed").Warnings, []string{})
	})
}

func deny(path, principal string) policy.Rule {
	return policy.Rule{Application: "wiki", Path: path, Effect: policy.Deny, Principal: principal}
}

func TestAGapIsWarnedOfOnceWhenItIsWritten(t *testing.T) {
	for _, principal := range []string{"user:bob,carol", "group:staff,editors"} {
		t.Run(principal, func(t *testing.T) {
			b := admintest.New(t)

			written := must(b.Admin.AddRule(t.Context(), operator, deny("/b/**", principal), plainly))
			wantWarning(t, written, "is one name, not a list")
			wantEqual(t, len(written.Warnings), 1) // and none of its spelling

			later := must(b.Admin.AddRule(t.Context(), operator, deny("/b/**", "user:dana"), plainly))
			wantEqual(t, later.Warnings, []string{})
		})
	}
}

func TestWarningsOfARuleWrittenInSQL(t *testing.T) {
	for name, c := range map[string]struct {
		rule           policy.Rule
		severity, text string
	}{
		"a defect":         {rule: allow("/{unclosed", "anyone"), severity: "error", text: "is not a segment"},
		"an unknown group": {rule: allow("/a/**", "group:stuff"), severity: "warning", text: `no group "stuff"`},
		"a gap":            {rule: deny("/b/**", "user:bob,carol"), severity: "warning", text: "is one name"},
		"hidden members":   {rule: deny("/b/**", "group:editors"), severity: "warning", text: "member is hidden"},
	} {
		t.Run(name, func(t *testing.T) {
			b := admintest.New(t)
			wantEqual(t, must(b.Admin.Warnings(t.Context(), operator, "wiki")).Total, 0)

			insert := func(tx *store.Tx) error { return store.Rules.Insert(t.Context(), tx, []policy.Rule{c.rule}, false) }
			wantEqual(t, b.DB.Write(t.Context(), operator, insert), nil)

			warnings := must(b.Admin.Warnings(t.Context(), operator, "wiki")).Items
			if len(warnings) != 1 || warnings[0].Severity != c.severity || !strings.Contains(warnings[0].Message, c.text) {
				t.Errorf("got %+v", warnings)
			}

			// What was wrong before does not block other edits.
			wantEqual(t, errorOf(b.Admin.AddRule(t.Context(), operator, allow("/c/**", "anyone"), plainly)), nil)
		})
	}
}

func TestSuggest(t *testing.T) {
	b := admintest.New(t)
	for start, want := range map[string]string{
		"s":   "[]",
		"bob": "[{user:bob bob user}]",
		"sta": "[{group:staff staff group}]",
		"CON": "[{group:contractors contractors local}]",
		"sal": "[{group:cn=sales,ou=east,dc=test sales group} {group:cn=sales,ou=west,dc=test sales group}]",
	} {
		t.Run(start, func(t *testing.T) {
			wantEqual(t, fmt.Sprint(must(b.Admin.Suggest(t.Context(), b.Actor(t, "carol"), start)).Items), want)
		})
	}
}
