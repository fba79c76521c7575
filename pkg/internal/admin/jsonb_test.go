package admin_test

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
)

func TestSettingsThatSQLiteHoldsInAnotherFormCanBeChanged(t *testing.T) {
	for _, expression := range []string{"jsonb(settings)", `replace(settings, '"sites"', 'sites')`} {
		onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
			if !strings.HasPrefix(db.URL, "sqlite:") {
				t.Skip("PostgreSQL has one form of JSON")
			}
			db.Exec(t, "UPDATE applications SET settings = "+expression+" WHERE name = 'wiki'")

			file := admintest.Parse(t, "version: 1\napplications: {wiki: {sites: [docs.example.org]}}")
			result, err := b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})
			testbed.Must(t, err)
			wantEqual(t, result.Changed, 1)
		})
	}
}
