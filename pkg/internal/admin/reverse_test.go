package admin_test

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
)

func TestUndoRefusesALabelWhoseScopeHasAnother(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		ctx := t.Context()
		label := func(scopes string) int64 {
			applyText(t, b, "version: 1\napplications: {wiki: {scopes: "+scopes+"}}")
			return latestRevision(t, b).Number
		}
		first := label("{17: Chess}")
		removal := label("{}")
		second := label("{17: Drama}")

		admintest.WantError(t, errorOf(b.Admin.Undo(ctx, operator, removal, plainly)), control.Conflict, "the label of 17")

		must(b.Admin.Undo(ctx, operator, second, plainly))
		wantChanges(t, must(b.Admin.Undo(ctx, operator, removal, plainly)), "+ scope_labels wiki: 17 is called Chess")

		label("{17: Drama}")
		must(b.Admin.Rollback(ctx, operator, first, plainly))
		wantEqual(t, db.Count(t, "SELECT count(*) FROM scope_labels WHERE label = 'Chess'"), 1)
	})
}

func TestUndoRestoresNoRowAsAnother(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		if !strings.HasPrefix(db.URL, "sqlite") {
			t.Skip("PostgreSQL stores only valid text")
		}
		db.Exec(t, "INSERT INTO group_membership (group_name, user_id) VALUES ('contractors', CAST(x'7a6feb' AS TEXT))",
			"DELETE FROM group_membership WHERE user_id <> 'dana'")

		admintest.WantError(t, errorOf(b.Admin.Undo(t.Context(), operator, 0, plainly)), control.Conflict, "cannot be restored")
		wantChanges(t, must(b.Admin.Rollback(t.Context(), operator, 1, plainly)))
	})
}

func TestARollbackSaysHowToBeRidOfAGarbledRow(t *testing.T) {
	db := testbed.SQLite(t)
	b := serverOn(t, db, admintest.PolicyYAML)
	db.Exec(t, "INSERT INTO group_membership (group_name, user_id) "+
		"VALUES ('contractors', 'zoe'), ('contractors', CAST(x'7a6feb' AS TEXT))")

	for _, err := range []error{
		errorOf(b.Admin.Undo(t.Context(), operator, 0, plainly)),
		errorOf(b.Admin.Rollback(t.Context(), operator, 1, plainly)),
	} {
		admintest.WantError(t, err, control.Conflict, "delete it with SQL, and roll back")
	}

	db.Exec(t, "DELETE FROM group_membership WHERE user_id = CAST(x'7a6feb' AS TEXT)")
	wantEqual(t, must(b.Admin.Rollback(t.Context(), operator, 1, plainly)).Removed, 1)
}

func TestARollbackPassesARowThatATruncateRemovedUnrecorded(t *testing.T) {
	db := testbed.Postgres(t)
	b := serverOn(t, db, admintest.PolicyYAML)
	before := exported(t, b)

	feed := must(db.SQL.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelRepeatableRead}))
	must(feed.Exec("SELECT 1"))
	must(b.Admin.AddPermit(t.Context(), operator, student("erin", "zz"), plainly))
	must(feed.Exec("TRUNCATE permits"))
	testbed.Must(t, feed.Commit())

	must(b.Admin.Rollback(t.Context(), operator, 1, plainly))
	wantEqual(t, exported(t, b), before)
}
