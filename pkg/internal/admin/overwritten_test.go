package admin_test

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestApplyNamesTheSettingsFromTheConsoleThatItOverwrites(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) {
		ctx := t.Context()
		current := admin.Options{Version: must(b.Admin.Application(ctx, operator, "media")).Version}
		must(b.Admin.UpdateApplication(ctx, b.Actor(t, "alice"), "media", current, func(app *policy.Application) error {
			app.Sites = append(app.Sites, "videos.example.org")
			app.Roles["janitor"] = []string{"purge"}
			app.Superadmins = new(false)
			return nil
		}))
		wantNoWarning(t, must(b.Admin.Diff(ctx, operator, admintest.Parse(t, exported(t, b)))), "overwrites")

		preview := must(b.Admin.Diff(ctx, operator, admintest.Parse(t, admintest.PolicyYAML)))
		result := applyText(t, b, admintest.PolicyYAML)

		wantEqual(t, result, preview)
		wantWarning(t, result, `sites of media changes from ["media.example.org","videos.example.org"] to ["media.example.org"]`)
		wantWarning(t, result, `roles.janitor of media changes from ["purge"] to nothing`)
		wantWarning(t, result, "superadmins of media changes from false to nothing, which overwrites what user:alice did in revision 2")
		wantNoWarning(t, result, "roles.student")

		wantNoWarning(t, applyText(t, b, "version: 1\napplications: {media: {sites: [films.example.org]}}"), "overwrites")
	})
}
