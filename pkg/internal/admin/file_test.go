package admin_test

import (
	"errors"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
)

func TestAnExportAppliesWithoutChanges(t *testing.T) {
	b := admintest.New(t)
	must(b.Admin.AddRule(t.Context(), operator, allow("/news/**", "anyone"), plainly))

	file := admintest.Parse(t, exported(t, b))
	wantChanges(t, must(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})))
}

func TestAListThatAFileLeavesOutStays(t *testing.T) {
	b := admintest.New(t)
	file := admintest.Parse(t, "version: 1\ngroups: {contractors: [erin]}\napplications: {wiki: {sites: [wiki.example.org]}}")

	result := must(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{}))
	wantChanges(t, result, "- group_membership contractors: dana is in contractors",
		"+ group_membership contractors: erin is in contractors")
	wantEqual(t, must(b.Admin.Members(t.Context(), operator, "contractors", all)).Items, []string{"erin"})
}

func TestOnlyPruneRemovesRowsThatNoFileWrote(t *testing.T) {
	b := admintest.New(t)
	file := admintest.Parse(t, admintest.PolicyYAML)
	must(b.Admin.AddRule(t.Context(), operator, allow("/news/**", "anyone"), plainly))

	wantEqual(t, must(b.Admin.Diff(t.Context(), operator, file)).Changes[0].Foreign, true)
	admintest.WantError(t, errorOf(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})), control.Conflict, "--prune")

	result := must(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{Prune: true}))
	wantChanges(t, result, "- acl wiki: /news/** allow anyone")
}

func TestADefectIsPlacedInTheFile(t *testing.T) {
	file := admintest.Parse(t, "version: 1\napplications:\n  media:\n    permits:\n      - {to: 'user:bob', role: dean}\n")

	_, err := admintest.New(t).Admin.ValidateFile(t.Context(), operator, file)
	admintest.WantError(t, err, control.Invalid, "policy.yaml:5: ")
}

func TestAFilesTests(t *testing.T) {
	for name, c := range map[string]struct{ test, want string }{
		"a person from the directory": {"{user: bob, url: 'https://wiki.example.org/', expect: allow}", admin.Passed},
		"a person from the file":      {"{user: yan, url: 'https://wiki.example.org/admin/', expect: allow}", admin.Passed},
		"an anonymous visitor":        {"{url: 'https://wiki.example.org/', expect: deny}", admin.Passed},
		"a privilege":                 {"{user: bob, application: media, privilege: view, scope: 2026F/CS1, expect: allow}", admin.Passed},
		"a wrong expectation":         {"{user: bob, url: 'https://wiki.example.org/', expect: deny}", admin.Failed},
		"an undeclared privilege":     {"{user: bob, application: media, privilege: fly, expect: deny}", admin.Failed},
		"an unknown person":           {"{user: zed, url: 'https://wiki.example.org/', expect: deny}", admin.NotRun},
	} {
		t.Run(name, func(t *testing.T) {
			b := admintest.NewMissing(t)
			file := admintest.Parse(t, admintest.PolicyYAML+"people: {yan: {groups: [admins]}}\ntests: ["+c.test+"]\n")

			wantEqual(t, must(b.Admin.Test(t.Context(), operator, file))[0].Result, c.want)
			rehearsalErr := b.Admin.Rehearse(t.Context(), operator, file, admin.ApplyOptions{})
			wantEqual(t, b.DB.MustExist(t.Context()), control.ErrNoPolicy)

			result, err := b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{})
			wantEqual(t, rehearsalErr, err)

			switch c.want {
			case admin.Failed:
				admintest.WantError(t, err, control.Invalid, "the file's tests fail")
			case admin.NotRun:
				wantWarning(t, result, "the test was not run")
			default:
				wantEqual(t, err, nil)
			}
		})
	}
}

func TestWhileTheDirectoryIsDownTestsMustBeSkipped(t *testing.T) {
	b := admintest.New(t)
	b.Directory.Down.Store(true)
	file := admintest.Parse(t, admintest.PolicyYAML+"tests: [{user: bob, url: 'https://wiki.example.org/', expect: allow}]\n")

	if _, err := b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{}); !errors.Is(err, directorytest.ErrDown) {
		t.Errorf("got %v", err)
	}
	wantEqual(t, errorOf(b.Admin.Apply(t.Context(), operator, file, admin.ApplyOptions{SkipTests: true})), nil)
}
