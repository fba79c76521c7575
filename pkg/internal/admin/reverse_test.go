package admin_test

import (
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
