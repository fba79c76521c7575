package admin_test

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// In spellingsYAML, carol manages cs/010. So do bob's and fay's permits lie there, but not erin's or gus's.
const spellingsYAML = `version: 1
applications:
  media:
    sites: [media.example.org]
    privileges: [{name: view, scope_match: numeric}, {name: chat, scope_match: ignore_case}, upload]
    roles:
      student: [view]
      instructor: [view, chat, upload, manage]
    permits:
      - {to: "user:carol", role: instructor, scope: cs/010}
      - {to: "user:bob", role: student, scope: cs/10}
      - {to: "user:fay", privilege: chat, scope: CS/010/a}
      - {to: "user:erin", privilege: upload, scope: cs/0010}
      - {to: "user:gus", role: student, scope: cs/100}
`

func holders(t *testing.T, b *admintest.Bed, actor control.Actor, selection store.Selection) (principals []string) {
	t.Helper()

	for _, permit := range must(b.Admin.Permits(t.Context(), actor, "media", selection)).Items {
		principals = append(principals, permit.Principal)
	}
	return principals
}

func TestListsCompareScopesAsTheEvaluatorDoes(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		b := serverOn(t, db, spellingsYAML)
		carol := b.Actor(t, "carol")
		section := store.Selection{Within: [][]string{{"cs/010"}}}
		want := []string{"user:fay", "user:carol", "user:bob"}

		wantEqual(t, holders(t, b, operator, section), want)
		wantEqual(t, holders(t, b, carol, all), want)
		wantEqual(t, must(b.Admin.Scopes(t.Context(), carol, "media", all)).Total, 3)

		second := store.Selection{Limit: 1, Offset: 1}
		wantEqual(t, holders(t, b, carol, second), want[1:2])
		wantEqual(t, must(b.Admin.Permits(t.Context(), carol, "media", second)).Total, 3)
	})
}

func TestRemovingAScopeTakesItsOtherSpellings(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		b := serverOn(t, db, spellingsYAML)
		db.Exec(t, "INSERT INTO scope_labels (application, scope, label) "+
			"VALUES ('media', 'cs/10', 'A'), ('media', 'cs/0010', 'B')")

		must(b.Admin.RetireScope(t.Context(), operator, "media", "cs/010", plainly))
		wantEqual(t, holders(t, b, operator, all), []string{"user:erin", "user:gus"})
		wantEqual(t, db.Count(t, "SELECT count(*) FROM scope_labels WHERE scope = 'cs/0010'"), 1)
		wantEqual(t, db.Count(t, "SELECT count(*) FROM scope_labels"), 1)
	})
}

func TestReplacingAScopeTakesItsOtherSpellings(t *testing.T) {
	b := serverOn(t, testbed.SQLite(t), spellingsYAML)

	file := roster("cs/010", "user_id,role\ncarol,instructor\n")
	must(b.Admin.Import(t.Context(), b.Actor(t, "carol"), file, plainly))
	wantEqual(t, holders(t, b, operator, all), []string{"user:erin", "user:carol", "user:gus"})
}

func TestRevokingFindsAnotherSpellingOfTheScope(t *testing.T) {
	b := serverOn(t, testbed.SQLite(t), spellingsYAML)

	for _, scope := range []string{"", "cs", "cs/100", "CS/10"} {
		err := errorOf(b.Admin.Revoke(t.Context(), operator, student("bob", scope), plainly))
		admintest.WantError(t, err, control.NotFound, "no permit")
	}
	wantEqual(t, must(b.Admin.Revoke(t.Context(), operator, student("bob", "cs/010"), plainly)).Removed, 1)
}

func TestAManagerRevokesOnlyWhatIsWhollyTheirs(t *testing.T) {
	b := serverOn(t, testbed.SQLite(t), spellingsYAML)
	neighbour := policy.Permit{Application: "media", Principal: "user:dana", Role: "instructor", Scope: "cs/10"}
	must(b.Admin.AddPermit(t.Context(), operator, neighbour, plainly))

	revoke := func(user string) (*admin.Result, error) {
		return b.Admin.DeletePermit(t.Context(), b.Actor(t, "carol"), "media", permitOf(t, b, user).ID, plainly)
	}
	admintest.WantError(t, errorOf(revoke("dana")), control.Forbidden, "do not hold manage")
	admintest.WantError(t, errorOf(revoke("erin")), control.NotFound, "no such row")
	wantEqual(t, must(revoke("bob")).Removed, 1)
}
