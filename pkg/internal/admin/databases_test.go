package admin_test

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/store"
)

// onEachEngine runs a test on a Bed in SQLite and on one in PostgreSQL. Plain SQL goes through db.
func onEachEngine(t *testing.T, test func(t *testing.T, b *admintest.Bed, db *testbed.Database)) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		stored := must(store.Open(db.URL))
		t.Cleanup(func() { _ = stored.Close() })

		b := admintest.NewMissing(t)
		b.DB.Store = stored
		b.Admin.DB = b.DB

		applyText(t, b, admintest.PolicyYAML)
		test(t, b, db)
	})
}

func applyText(t *testing.T, b *admintest.Bed, text string) *admin.Result {
	t.Helper()
	return must(b.Admin.Apply(t.Context(), operator, admintest.Parse(t, text), admin.ApplyOptions{}))
}

func latestRevision(t *testing.T, b *admintest.Bed) admin.Revision {
	t.Helper()
	return must(b.Admin.History(t.Context(), operator, store.Selection{Limit: 1})).Items[0]
}

func wantNoWarning(t *testing.T, result *admin.Result, text string) {
	t.Helper()
	if strings.Contains(strings.Join(result.Warnings, "\n"), text) {
		t.Errorf("a warning has %q: %q", text, result.Warnings)
	}
}
