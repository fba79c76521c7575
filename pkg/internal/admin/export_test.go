package admin_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// oddTexts mean something to YAML, to JSON or to Postern, or are not text at all.
var oddTexts = []string{
	"", " ", ",", "null", "~", "<<", "010", "true", "!a", "&a", "*a", "a: b", "a #b", "- a", "[a]", "{a}", `"`, "'", `\`,
	" bob", "bob ", "BOB", "a\nb", "a\tb", "\u0085", "\u2028", "\ufeff", "\uffff", "e\u0301", "😀", "\xeb",
	"user:erin", "cs/", "cn=a,dc=b", "Contractors", "Wiki", "get, Post", "2099-01-31 17:00", "2099-13-45",
	strings.Repeat("a", 200), strings.Repeat("a", 1100), strings.Repeat("<", 190), strings.Repeat("a", 1300),
}

// A feed writes a text into one column with plain SQL.
type feed struct {
	insert string
	prefix string // to get past the column's constraint
}

const (
	intoACL     = "INSERT INTO acl (application, path, effect, principal, methods, networks, until) VALUES "
	intoPermits = "INSERT INTO permits (application, principal, role, privilege, scope, until) VALUES "
)

var feeds = []feed{
	{insert: "INSERT INTO applications (name) VALUES ($1)"},
	{insert: "INSERT INTO local_groups (name) VALUES ($1)"},
	{insert: "INSERT INTO group_membership (group_name, user_id) VALUES ('contractors', $1)"},
	{insert: "INSERT INTO scope_labels (application, scope, label) VALUES ('media', $1, 'Chess')"},
	{insert: "INSERT INTO scope_labels (application, scope, label) VALUES ('media', '17', $1)"},
	{insert: intoACL + "('wiki', $1, 'deny', 'user:bob', NULL, NULL, NULL)", prefix: "/"},
	{insert: intoACL + "('wiki', '/**', 'deny', $1, NULL, NULL, NULL)", prefix: "user:"},
	{insert: intoACL + "('wiki', '/**', 'allow', $1, NULL, NULL, NULL)", prefix: "group:"},
	{insert: intoACL + "('wiki', '/**', 'allow', $1, NULL, NULL, NULL)", prefix: "has:"},
	{insert: intoACL + "('wiki', '/**', 'allow', 'anyone', $1, NULL, NULL)"},
	{insert: intoACL + "('wiki', '/**', 'allow', 'anyone', NULL, $1, NULL)"},
	{insert: intoACL + "('wiki', '/**', 'allow', 'anyone', NULL, NULL, $1)"},
	{insert: intoPermits + "('media', $1, 'student', NULL, NULL, NULL)", prefix: "user:"},
	{insert: intoPermits + "('media', 'user:dana', $1, NULL, NULL, NULL)"},
	{insert: intoPermits + "('media', 'user:dana', NULL, $1, NULL, NULL)"},
	{insert: intoPermits + "('media', 'user:dana', 'student', NULL, $1, NULL)"},
	{insert: intoPermits + "('media', 'user:dana', 'student', NULL, NULL, $1)"},
}

// TestAnExportAppliesOrNamesTheRow writes each odd text into each column, and then several at once.
func TestAnExportAppliesOrNamesTheRow(t *testing.T) {
	testbed.Slow(t, "it exports some 800 databases on each engine")
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		b.Admin.Directory = nil
		db.Exec(t, intoACL+"('wiki', '/a/**', 'deny', 'group:contractors', NULL, NULL, NULL)")
		base := exported(t, b)
		random := rand.New(rand.NewPCG(1, 2))

		for _, text := range oddTexts {
			var accepted []feed
			for _, f := range feeds {
				if _, err := db.SQL.Exec(f.insert, f.prefix+text); err != nil {
					continue // a constraint refuses it
				}
				if file, err := b.Admin.Export(t.Context(), operator); err != nil {
					admintest.WantError(t, err, control.Conflict, escaped(f.prefix+text))
				} else {
					wantAllNamed(t, file.LeftOut, escaped(f.prefix+text))
					accepted = append(accepted, f)
				}
				clearOddRows(t, db)
			}

			for _, f := range accepted {
				db.SQL.Exec(f.insert, f.prefix+text) //nolint:errcheck // two of them may be the same row
			}
			wantExportToApply(t, b)
			clearOddRows(t, db)
		}

		for range 40 {
			for range 3 {
				f := feeds[random.IntN(len(feeds))]
				db.SQL.Exec(f.insert, f.prefix+oddTexts[random.IntN(len(oddTexts))]) //nolint:errcheck // a constraint may refuse it
			}
			if _, err := b.Admin.Export(t.Context(), operator); !control.IsKind(err, control.Conflict) {
				wantExportToApply(t, b)
			}
			clearOddRows(t, db)
		}
		wantEqual(t, exported(t, b), base)
	})
}

func clearOddRows(t *testing.T, db *testbed.Database) {
	t.Helper()
	db.Exec(t, "DELETE FROM applications WHERE name NOT IN ('wiki', 'media'); "+
		"DELETE FROM local_groups WHERE name <> 'contractors'; "+
		"DELETE FROM group_membership WHERE file_digest IS NULL; "+
		"DELETE FROM scope_labels; "+
		"DELETE FROM acl WHERE file_digest IS NULL AND path <> '/a/**'; "+
		"DELETE FROM permits WHERE file_digest IS NULL")
}

func escaped(text string) string {
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}

func wantAllNamed(t *testing.T, lines []string, text string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(line, text) {
			t.Errorf("%q does not name %s", line, text)
		}
	}
}

// wantExportToApply checks that an export changes nothing where it came from, and that it gives
// the same rows and decisions in a new database.
func wantExportToApply(t *testing.T, b *admintest.Bed) {
	t.Helper()

	asYAML := exported(t, b)
	var asJSON strings.Builder
	testbed.Must(t, must(b.Admin.Export(t.Context(), operator)).WriteJSON(&asJSON))
	for _, text := range []string{asYAML, asJSON.String()} {
		wantChanges(t, must(b.Admin.Diff(t.Context(), operator, admintest.Parse(t, text))))
	}

	fresh := admintest.NewMissing(t)
	must(fresh.Admin.Apply(t.Context(), operator, admintest.Parse(t, asYAML), admin.ApplyOptions{}))
	withoutComment, _, _ := strings.Cut(asYAML, "\n# These stored rows")
	wantEqual(t, exported(t, fresh), withoutComment)
	wantEqual(t, decisions(t, fresh), decisions(t, b))
}

// decisions returns the outcomes of some requests by some people.
func decisions(t *testing.T, b *admintest.Bed) []string {
	t.Helper()
	current := must(b.DB.Load(t.Context()))

	var outcomes []string
	for _, user := range []string{"bob", "dana", "erin", "null", "010"} {
		who := identity.New(identity.Profile{User: user, Groups: []identity.Group{{Name: "staff", DN: "cn=staff,dc=test"}}})

		for _, url := range []string{"wiki/", "wiki/a/b", "wiki/null", "wiki/010", "media/010/a", "media/cs/1", "media/2026F/CS1"} {
			site, path, _ := strings.Cut(url, "/")
			for _, method := range []string{"GET", "PUT"} {
				request := policy.Request{Method: method, Host: site + ".example.org", Target: "/" + path, Identity: who, Time: time.Now()}
				outcomes = append(outcomes, fmt.Sprint(user, " ", method, " ", url, " ", current.Decide(&request, nil).Outcome))
			}
		}
	}
	return outcomes
}

func TestAPathThatIsNotUTF8IsExportedOnceItIsEscaped(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		if _, err := db.SQL.Exec(intoACL+"('wiki', $1, 'deny', 'anyone', NULL, NULL, NULL)", "/zo\xeb"); err != nil {
			t.Skip("the engine stores only valid text")
		}
		admintest.WantError(t, errorOf(b.Admin.Export(t.Context(), operator)), control.Conflict, "like %EB")

		db.Exec(t, "UPDATE acl SET path = '/zo%EB' WHERE effect = 'deny'")
		wantExportToApply(t, b)
	})
}

func TestAnExportSucceedsOnceItsFaultsAreCorrected(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		db.Exec(t, "INSERT INTO applications (name) VALUES ('Wiki')", intoACL+"('wiki', '/**', 'deny', 'anyone', ',', NULL, NULL)")

		_, err := b.Admin.Export(t.Context(), operator)
		for _, text := range []string{"only in case", "/** deny anyone for ,"} {
			admintest.WantError(t, err, control.Conflict, text)
		}

		must(b.Admin.RenameApplication(t.Context(), operator, "Wiki", "old-wiki", plainly))
		db.Exec(t, "UPDATE acl SET methods = 'PUT' WHERE methods = ','")
		wantExportToApply(t, b)
	})
}

func addDeadRows(t *testing.T, db *testbed.Database) {
	t.Helper()
	db.Exec(t, "INSERT INTO group_membership (group_name, user_id) VALUES ('contractors', 'user:erin')",
		intoPermits+"('media', 'user:dana', 'student', NULL, 'cs/', NULL), ('media', 'user:dana', 'dean', NULL, NULL, NULL)",
		"INSERT INTO scope_labels (application, scope, label) VALUES ('media', 'cs/', 'Computing')")
}

func TestDeadRowsAreNamedAndStayUntilTheyArePruned(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		clean := exported(t, b)
		addDeadRows(t, db)
		wantExportToApply(t, b)

		text := exported(t, b)
		result := must(b.Admin.Apply(t.Context(), operator, admintest.Parse(t, text), admin.ApplyOptions{}))
		wantChanges(t, result)
		wantEqual(t, exported(t, b), text)

		for _, row := range []string{"user:erin is in contractors", "student on cs/", "has role dean", "cs/ is called Computing"} {
			wantWarning(t, result, row)
			wantEqual(t, strings.Contains(strings.TrimPrefix(text, clean), row), true)
		}

		result = must(b.Admin.Apply(t.Context(), operator, admintest.Parse(t, text), admin.ApplyOptions{Prune: true}))
		wantEqual(t, result.Removed, 4)
		wantEqual(t, exported(t, b), clean)
	})
}

func TestAFileDoesNotBringADeadPermitToLife(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		addDeadRows(t, db)
		file := admintest.Parse(t, exported(t, b))
		for _, app := range file.Applications {
			app.Roles["dean"] = nil
		}

		_, err := b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})
		admintest.WantError(t, err, control.Conflict, "user:dana has role dean")
	})
}

func TestGroupsThatDifferOnlyInCaseAreOneInAFile(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		db.Exec(t, "INSERT INTO local_groups (name) VALUES ('Banned'), ('banned')",
			"INSERT INTO group_membership (group_name, user_id) VALUES ('Banned', 'bob'), ('banned', 'bob'), ('banned', 'dana')",
			intoACL+"('wiki', '/a/**', 'deny', 'group:banned', NULL, NULL, NULL)")

		wantExportToApply(t, b)
		wantEqual(t, strings.Contains(exported(t, b), "\n  Banned: [bob, dana]\n  contractors:"), true)

		file := admintest.Parse(t, "version: 1\ngroups: {Banned: [dana]}")
		result := must(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{Prune: true}))
		wantEqual(t, []int{result.Added, result.Removed, len(result.Warnings)}, []int{0, 2, 0})
		wantEqual(t, db.Count(t, "SELECT count(*) FROM group_membership WHERE user_id = 'bob'"), 0)
	})
}

func TestADeadLabelDoesNotKeepOutThatOfAFile(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		db.Exec(t, "INSERT INTO scope_labels (application, scope, label) VALUES ('media', '17', '"+strings.Repeat("a", 201)+"')")
		file := admintest.Parse(t, exported(t, b))
		file.Applications[0].Labels = []policy.Label{{Application: "media", Scope: "17", Label: "Chess"}}

		_, err := b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})
		admintest.WantError(t, err, control.Conflict, "17 is called aaa")

		must(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{Prune: true}))
		wantEqual(t, db.Count(t, "SELECT count(*) FROM scope_labels WHERE label = 'Chess'"), 1)
	})
}
