package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
)

// repeatedRules is a file for the application big, with rules repeated under each number in place of #, and then some others.
func repeatedRules(count int, repeated string, others ...string) string {
	var text strings.Builder
	text.WriteString("version: 1\napplications:\n  big:\n    sites: big.test\n    rules:\n")

	for i := range count {
		for rule := range strings.SplitSeq(strings.ReplaceAll(repeated, "#", fmt.Sprint(i)), ";") {
			fmt.Fprintf(&text, "      - {%s}\n", rule)
		}
	}
	for _, rule := range others {
		fmt.Fprintf(&text, "      - {%s}\n", rule)
	}
	return text.String()
}

func countWarnings(result *admin.Result, text string) int {
	return strings.Count(strings.Join(result.Warnings, "\n"), text)
}

const crossingRules = `path: "/a#/*/**", allow: "user:bob"; path: "/*/b#/**", allow: "user:carol"`

func TestAHundredWarningsOfOneKindAreAllListed(t *testing.T) {
	result := applyText(t, admintest.New(t), repeatedRules(10, crossingRules))

	wantEqual(t, countWarnings(result, "alone decides"), 100)
	wantNoWarning(t, result, "not shown")
}

func TestAFloodOfWarningsIsSummarised(t *testing.T) {
	others := []string{
		`path: "/**", allow: authenticated`,
		`path: "/z/z/**", deny: nobody`,
		`path: "/z/y/**", deny: "user:bob", methods: DELTE`,
	}

	for name, c := range map[string]struct{ rules, example, rest string }{
		"crossings": {crossingRules, "alone decides", "further warnings about patterns that cross"},
		"gaps":      {`path: "/d#/", allow: "user:bob"`, "covers that one URL", "110 more rows do not do what they seem to"},
		"settings":  {`path: "/d/d/**", deny: "attr:shoe=#"`, "will answer 503", "110 more warnings about rows that need"},
		"names":     {`path: "/d/d/**", allow: "user:ghost#"`, "does not know the user", "110 more warnings about unknown"},
	} {
		t.Run(name, func(t *testing.T) {
			result := applyText(t, admintest.New(t), repeatedRules(120, c.rules, others...))

			wantEqual(t, countWarnings(result, c.example), 10)
			wantEqual(t, countWarnings(result, c.rest), 1)
			wantWarning(t, result, "closes nothing")
			wantWarning(t, result, "there is no method DELTE")
		})
	}
}

func TestOldWarningsDoNotHideNewOnes(t *testing.T) {
	const flood = crossingRules + `; path: "/d/d/d#/", allow: "user:bob"`
	old := []string{`path: "/**", allow: authenticated`, `path: "/z/*/c/**", allow: "user:carol"`}

	b := admintest.New(t)
	applyText(t, b, repeatedRules(110, flood, old...))

	t.Run("in a file", func(t *testing.T) {
		text := repeatedRules(110, flood, append(old, `path: "/z/y/*/", allow: "user:bob"`)...)
		result := must(b.Admin.Diff(t.Context(), operator, admintest.Parse(t, text)))

		wantWarning(t, result, "/z/*/c/** and /z/y/*/ cross")
		wantWarning(t, result, "/z/y/*/ covers one level")
		wantWarning(t, result, "further warnings about patterns that cross")
	})

	t.Run("in one rule", func(t *testing.T) {
		rule := allow("/z/y/*/**", "user:bob")
		rule.Application = "big"
		result := must(b.Admin.AddRule(t.Context(), operator, rule, admin.Options{DryRun: true}))

		wantWarning(t, result, "/z/*/c/** and /z/y/*/** cross")
		wantEqual(t, len(result.Warnings), 1)
	})

	t.Run("in the stored application", func(t *testing.T) {
		var crossings int
		for _, warning := range must(b.Admin.Warnings(t.Context(), operator, "big")).Items {
			crossings += strings.Count(warning.Message, " cross")
		}
		wantEqual(t, crossings, 11)
	})
}
