package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/policy"
)

var dryRun = admin.Options{DryRun: true}

// makeToken makes a personal token of bob's, and returns its id.
func makeToken(t *testing.T, b *admintest.Bed, label string, applications ...string) string {
	t.Helper()

	request := credentials.TokenRequest{Owner: b.Actor(t, "bob").Who, Label: label, Applications: applications}
	return must((&credentials.Service{DB: b.DB}).CreateToken(t.Context(), operator, request)).ID
}

// wantTokens compares each token's applications, by its label.
func wantTokens(t *testing.T, b *admintest.Bed, want map[string]string) {
	t.Helper()

	got := map[string]string{}
	for _, one := range must((&credentials.Service{DB: b.DB}).AllTokens(t.Context(), operator, "", all)).Items {
		got[one.Label] = strings.Join(one.Applications, ",")
	}
	wantEqual(t, got, want)
}

func TestRollingBackPastAnApplicationListsItsTokens(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		ctx := t.Context()
		applyText(t, b, "version: 1\napplications: {shop: }")
		id := makeToken(t, b, "one", "shop")

		preview := must(b.Admin.Rollback(ctx, operator, 1, dryRun))
		wantChanges(t, preview, "- applications shop: {}", "- tokens bob: token "+id+" for shop")
		wantWarning(t, preview, "no undo brings them back: "+id)

		wantEqual(t, must(b.Admin.Rollback(ctx, operator, 1, plainly)), preview)
		wantEqual(t, latestRevision(t, b).Count, len(preview.Changes))

		wantWarning(t, must(b.Admin.Undo(ctx, operator, 0, plainly)), "shop comes back without its tokens")
		wantTokens(t, b, map[string]string{})
	})
}

func TestARemovedApplicationLeavesTokensForOthers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		id := makeToken(t, b, "both", "media", "wiki")

		result := must(b.Admin.DeleteApplication(t.Context(), operator, "media", plainly))
		last := result.Changes[len(result.Changes)-1]
		wantEqual(t, last.String(), fmt.Sprintf("~ tokens bob: token %s for media,wiki -> token %[1]s for wiki", id))
		wantTokens(t, b, map[string]string{"both": "wiki"})
	})
}

func TestANamesakeInheritsNoTokens(t *testing.T) {
	for name, create := range map[string]func(*testing.T, *admintest.Bed) *admin.Result{
		"from a file": func(t *testing.T, b *admintest.Bed) *admin.Result {
			return applyText(t, b, "version: 1\napplications: {media: }")
		},
		"from the API": func(t *testing.T, b *admintest.Bed) *admin.Result {
			return must(b.Admin.CreateApplication(t.Context(), operator, policy.Application{Name: "media"}, plainly))
		},
		"from a rename": func(t *testing.T, b *admintest.Bed) *admin.Result {
			applyText(t, b, "version: 1\napplications: {shop: }")
			return must(b.Admin.RenameApplication(t.Context(), operator, "shop", "media", plainly))
		},
	} {
		t.Run(name, func(t *testing.T) {
			onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
				makeToken(t, b, "one", "media")
				makeToken(t, b, "both", "media", "wiki")
				db.Exec(t, "DELETE FROM applications WHERE name = 'media'")

				wantWarning(t, create(t, b), "an earlier application named media")
				wantTokens(t, b, map[string]string{"both": "wiki"})
			})
		})
	}
}

func TestARenameTakesAllAlongAndCanBeUndone(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		ctx := t.Context()
		must(b.Admin.SetLabel(ctx, operator, policy.Label{Application: "media", Scope: "2026F", Label: "Fall"}, plainly))
		makeToken(t, b, "both", "media", "wiki")
		before := exported(t, b)

		preview := must(b.Admin.RenameApplication(ctx, operator, "media", "videos", dryRun))
		wantEqual(t, must(b.Admin.RenameApplication(ctx, operator, "media", "videos", plainly)), preview)
		wantEqual(t, latestRevision(t, b).Count, len(preview.Changes))
		wantEqual(t, exported(t, b), strings.Replace(before, "  media:", "  videos:", 1))
		wantEqual(t, must(b.Admin.Permits(ctx, operator, "videos", all)).Items[0].FromFile, true)

		makeToken(t, b, "later", "videos")
		wantTokens(t, b, map[string]string{"both": "videos,wiki", "later": "videos"})

		wantNoWarning(t, must(b.Admin.Undo(ctx, operator, 0, plainly)), "tokens")
		wantEqual(t, exported(t, b), before)
		wantTokens(t, b, map[string]string{"both": "media,wiki", "later": "media"})

		must(b.Admin.Undo(ctx, operator, 0, plainly))
		wantTokens(t, b, map[string]string{"both": "videos,wiki", "later": "videos"})
	})
}

func TestTokensFollowARollbackOfSwappedNames(t *testing.T) {
	b := admintest.New(t)
	ctx := t.Context()
	makeToken(t, b, "for media", "media")
	makeToken(t, b, "for wiki", "wiki")
	before := exported(t, b)

	for _, names := range [][2]string{{"media", "spare"}, {"wiki", "media"}, {"spare", "wiki"}} {
		must(b.Admin.RenameApplication(ctx, operator, names[0], names[1], plainly))
	}

	must(b.Admin.Rollback(ctx, operator, 1, plainly))
	wantEqual(t, exported(t, b), before)
	wantTokens(t, b, map[string]string{"for media": "media", "for wiki": "wiki"})

	must(b.Admin.Undo(ctx, operator, 0, plainly))
	wantTokens(t, b, map[string]string{"for media": "wiki", "for wiki": "media"})
}

func TestARollbackOfARenameDropsTheTokensOfANamesake(t *testing.T) {
	b := admintest.New(t)
	makeToken(t, b, "original", "media")
	must(b.Admin.RenameApplication(t.Context(), operator, "media", "videos", plainly))
	applyText(t, b, "version: 1\napplications: {media: }")
	id := makeToken(t, b, "namesake", "media")

	wantWarning(t, must(b.Admin.Rollback(t.Context(), operator, 1, plainly)), id)
	wantTokens(t, b, map[string]string{"original": "media"})
}

func TestRefusedRenames(t *testing.T) {
	b := admintest.New(t)
	for name, c := range map[string]struct {
		actor    control.Actor
		from, to string
		kind     control.ErrorKind
	}{
		"by a manager":            {b.Actor(t, "carol"), "media", "videos", control.Forbidden},
		"of no application":       {operator, "shop", "videos", control.NotFound},
		"to its own name":         {operator, "media", "media", control.Conflict},
		"to another's, respelled": {operator, "media", "Wiki", control.Conflict},
		"to a list":               {operator, "media", "a,b", control.Invalid},
	} {
		t.Run(name, func(t *testing.T) {
			admintest.WantError(t, errorOf(b.Admin.RenameApplication(t.Context(), c.actor, c.from, c.to, plainly)), c.kind, "")
		})
	}
}

func TestARenameLosesNoRowThatAFeedWritesMeanwhile(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		if strings.HasPrefix(db.URL, "sqlite") {
			t.Skip("SQLite has one writer at a time")
		}

		feed := admin.Options{Progress: func(int, int) {
			db.Exec(t, "INSERT INTO acl (application, path, effect, principal) "+
				"VALUES ('wiki', '/**', 'deny', 'user:bob') ON CONFLICT DO NOTHING")
		}}
		_, err := b.Admin.RenameApplication(t.Context(), operator, "wiki", "handbook", feed)
		admintest.WantError(t, err, control.Conflict, "try again")

		must(b.Admin.RenameApplication(t.Context(), operator, "wiki", "handbook", plainly))
		wantEqual(t, db.Count(t, "SELECT count(*) FROM acl WHERE application = 'handbook' AND effect = 'deny'"), 1)
	})
}

func TestAFileThatRespellsAnApplicationIsWarnedOf(t *testing.T) {
	b := admintest.New(t)
	wantWarning(t, applyText(t, b, "version: 1\napplications: {Wiki: }"), "Wiki is a second application beside wiki")

	must(b.Admin.RenameApplication(t.Context(), operator, "Wiki", "handbook", plainly))
	admintest.Parse(t, exported(t, b))
}

func TestARollbackGivesANamesakesTokensToNoEarlierApplication(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		must(b.Admin.DeleteApplication(t.Context(), operator, "media", plainly))
		applyText(t, b, "version: 1\napplications: {media: {sites: new.example.org}}")
		id := makeToken(t, b, "new", "media")
		makeToken(t, b, "both", "media", "wiki")

		wantWarning(t, must(b.Admin.Rollback(t.Context(), operator, 1, plainly)), id)
		wantTokens(t, b, map[string]string{"both": "wiki"})
	})
}

func TestARollbackKeepsTheTokensOfAnApplicationThatCameBack(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		must(b.Admin.DeleteApplication(t.Context(), operator, "media", plainly))
		must(b.Admin.Undo(t.Context(), operator, 0, plainly))
		makeToken(t, b, "one", "media")

		must(b.Admin.Rollback(t.Context(), operator, 1, plainly))
		wantTokens(t, b, map[string]string{"one": "media"})
	})
}

func TestRemovingAnApplicationNamesTheOneThatTakesItsSite(t *testing.T) {
	b := admintest.New(t)
	applyText(t, b, "version: 1\napplications: {pay: {sites: [wiki.example.org/pay, pay.example.org]}}")

	result := must(b.Admin.DeleteApplication(t.Context(), operator, "pay", dryRun))
	wantWarning(t, result, "the rules of wiki will judge wiki.example.org/pay, and may open it")
	wantEqual(t, len(result.Warnings), 2)
}
