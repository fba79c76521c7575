package admin_test

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/policy"
)

// waysIntoAGroup each create a local group or add bob to it.
var waysIntoAGroup = map[string]func(t *testing.T, b *admintest.Bed, group string) *admin.Result{
	"an import": func(t *testing.T, b *admintest.Bed, group string) *admin.Result {
		return must(b.Admin.Import(t.Context(), operator, csv("members", "group,user\n"+group+",bob\n"), dryRun))
	},
	"a file": func(t *testing.T, b *admintest.Bed, group string) *admin.Result {
		return applyText(t, b, "version: 1\ngroups: {"+group+": [bob]}")
	},
	"a new group": func(t *testing.T, b *admintest.Bed, group string) *admin.Result {
		return must(b.Admin.CreateGroup(t.Context(), operator, group, plainly))
	},
	"a new member": func(t *testing.T, b *admintest.Bed, group string) *admin.Result {
		must(b.Admin.CreateGroup(t.Context(), operator, group, plainly))
		return must(b.Admin.AddMember(t.Context(), operator, policy.Member{Group: group, User: "bob"}, plainly))
	},
	"an undo": func(t *testing.T, b *admintest.Bed, group string) *admin.Result {
		applyText(t, b, "version: 1\ngroups: {"+group+": [bob]}")
		must(b.Admin.DeleteGroup(t.Context(), operator, group, plainly))
		return must(b.Admin.Undo(t.Context(), operator, 0, plainly))
	},
}

func TestALocalGroupWithATakenNameIsWarnedOf(t *testing.T) {
	for name, write := range waysIntoAGroup {
		t.Run(name, func(t *testing.T) {
			b := admintest.New(t)
			wantNoWarning(t, write(t, b, "auditors"), "local group")

			staff := write(t, b, "Staff")
			wantWarning(t, staff, `"Staff" has the name of the directory's cn=staff,dc=test`)
			wantNoWarning(t, staff, "superadmin")

			b.Directory.Down.Store(true)
			wantWarning(t, write(t, b, "Admins"), `"Admins", so each of its members is a superadmin`)
		})
	}
}

func TestAStoredGroupWithATakenNameIsWarnedOf(t *testing.T) {
	b := admintest.New(t)
	must(b.Admin.CreateGroup(t.Context(), operator, "Staff", plainly))

	warnings := must(b.Admin.GroupWarnings(t.Context(), operator, "wiki", nil))
	wantEqual(t, strings.Contains(strings.Join(warnings, "\n"), `"Staff" has the name of the directory's`), true)
	wantEqual(t, len(must(b.Admin.GroupWarnings(t.Context(), operator, "media", nil))), 0)
}

func TestRemovingADeniedGroupIsWarnedOf(t *testing.T) {
	for principal, isNamed := range map[string]bool{
		"group:team-red":    true,
		"Group: TEAM-RED":   true,
		"group:team-{team}": true,
		"group:club-{team}": false,
		"user:team-red":     false,
	} {
		t.Run(principal, func(t *testing.T) {
			b := admintest.New(t)
			ctx := t.Context()
			applyText(t, b, "version: 1\ngroups: {team-red: [bob]}")
			deny := policy.Rule{Application: "wiki", Path: "/{team}/**", Effect: policy.Deny, Principal: principal}
			must(b.Admin.AddRule(ctx, operator, deny, plainly))

			want := wantNoWarning
			if isNamed {
				want = wantWarning
			}
			want(t, must(b.Admin.DeleteGroup(ctx, operator, "team-red", dryRun)), "no longer keep its members out")
			want(t, must(b.Admin.Undo(ctx, operator, 2, dryRun)), "no longer keep its members out")
			wantNoWarning(t, must(b.Admin.Rollback(ctx, operator, 1, dryRun)), "no longer keep its members out")
		})
	}
}

func TestLeavingAGroupThatHasATwinIsWarnedOf(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, db *testbed.Database) {
		db.Exec(t, "INSERT INTO local_groups (name) VALUES ('Contractors')",
			"INSERT INTO group_membership (group_name, user_id) VALUES ('Contractors', 'dana')")

		result := must(b.Admin.RemoveMember(t.Context(), operator, policy.Member{Group: "contractors", User: "dana"}, plainly))
		wantWarning(t, result, `rules take the local group "Contractors" for "contractors" too`)
	})
}
