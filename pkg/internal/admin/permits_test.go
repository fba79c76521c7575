package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestAManagerSeesOnlyTheirOwnScopes(t *testing.T) {
	b := admintest.NewServer(t)
	carol := b.Actor(t, "carol")

	t.Run("applications", func(t *testing.T) {
		apps := must(b.Admin.Applications(t.Context(), carol, all)).Items
		if len(apps) != 1 {
			t.Fatalf("got %+v", apps)
		}

		wantEqual(t, apps[0].Manages.Scopes, []string{"2026F/CS1"})
		wantEqual(t, len(apps[0].Settings.Sites), 0)
		wantEqual(t, apps[0].Grantable, []admin.Entitlement{
			{Role: "student"}, {Role: "instructor"}, {Privilege: "view"}, {Privilege: "upload"}, {Privilege: "manage"},
		})
	})
	t.Run("permits", func(t *testing.T) {
		wantEqual(t, must(b.Admin.Permits(t.Context(), carol, "media", all)).Total, 2)
	})
	t.Run("scopes", func(t *testing.T) {
		wantEqual(t, must(b.Admin.Scopes(t.Context(), carol, "media", all)).Total, 1)
	})
	t.Run("a permit elsewhere does not exist", func(t *testing.T) {
		_, err := b.Admin.DeletePermit(t.Context(), carol, "media", permitOf(t, b, "erin").ID, plainly)
		admintest.WantError(t, err, control.NotFound, "no such row")
	})
	t.Run("an unknown application is like another's", func(t *testing.T) {
		_, err := b.Admin.Application(t.Context(), carol, "wikki")
		admintest.WantError(t, err, control.Forbidden, "you do not manage")
	})
}

func TestAManagerGivesAndTakesOnlyWhatTheyHold(t *testing.T) {
	b := admintest.NewServer(t)
	carol := b.Actor(t, "carol")
	purge := policy.Permit{Application: "media", Principal: "user:dana", Privilege: "purge", Scope: "2026F/CS1"}

	for name, permit := range map[string]policy.Permit{
		"another scope":     student("dana", "2026F/MA2"),
		"a broader scope":   student("dana", "2026F"),
		"all scopes":        student("dana", ""),
		"another privilege": purge,
	} {
		t.Run(name, func(t *testing.T) {
			_, err := b.Admin.AddPermit(t.Context(), carol, permit, plainly)
			admintest.WantError(t, err, control.Forbidden, "you do not hold")

			bobs := permitOf(t, b, "bob")
			_, err = b.Admin.ReplacePermit(t.Context(), carol, bobs.ID, permit, admin.Options{Version: bobs.Version})
			admintest.WantError(t, err, control.Forbidden, "you do not hold")
		})
	}

	t.Run("revoking another privilege", func(t *testing.T) {
		added := must(b.Admin.AddPermit(t.Context(), operator, purge, plainly))
		options := admin.Options{Version: added.Version}

		_, err := b.Admin.DeletePermit(t.Context(), carol, "media", added.ID, options)
		admintest.WantError(t, err, control.Forbidden, "cannot be revoked")

		_, err = b.Admin.ReplacePermit(t.Context(), carol, added.ID, student("dana", "2026F/CS1"), options)
		admintest.WantError(t, err, control.Forbidden, "cannot be revoked")

		_, err = b.Admin.Import(t.Context(), carol, roster("2026F/CS1", "user,role\ncarol,instructor\n"), plainly)
		admintest.WantError(t, err, control.Forbidden, "cannot be revoked")
	})
}

func TestAnExpiredPermitIsMarked(t *testing.T) {
	b := admintest.New(t)
	permit := student("dana", "2001F")
	permit.Until = "2001-12-31"

	wantWarning(t, must(b.Admin.AddPermit(t.Context(), operator, permit, plainly)), "grants nothing")
	wantEqual(t, permitOf(t, b, "dana").Expired, true)
}

func TestALabelIsReplacedOnlyFromItsVersion(t *testing.T) {
	b := admintest.New(t)
	set := func(text, version string) (*admin.Result, error) {
		label := policy.Label{Application: "media", Scope: "2026F/CS1", Label: text}
		return b.Admin.SetLabel(t.Context(), operator, label, admin.Options{Version: version})
	}

	first := must(set("Programming", ""))
	admintest.WantError(t, errorOf(set("Coding", "")), control.Unversioned, "")

	second := must(set("Coding", first.Version))
	wantEqual(t, permitOf(t, b, "bob").ScopeLabel, "Coding")
	admintest.WantError(t, errorOf(set("", first.Version)), control.Stale, "")

	must(set("", second.Version))
	wantEqual(t, permitOf(t, b, "bob").ScopeLabel, "")
}

func TestImport(t *testing.T) {
	for name, c := range map[string]struct {
		file admin.Import
		want []string
	}{
		"permits that are there, or repeated, count once": {
			roster("", "user,role,scope\nbob,student,2026F/CS1\ndana,student,2026F/CS1\ndana,student,2026F/CS1\n"),
			[]string{"+ permits media: user:dana has role student on 2026F/CS1"},
		},
		"a scope is replaced, and no other": {
			roster("2026F/CS1", "user,role\ncarol,instructor\ndana,student\n"),
			[]string{
				"- permits media: user:bob has role student on 2026F/CS1",
				"+ permits media: user:dana has role student on 2026F/CS1",
			},
		},
		"members join groups as they are spelled": {
			csv("members", "group,user\nCONTRACTORS,erin\nauditors,bob\n"),
			[]string{
				"+ local_groups auditors: auditors",
				"+ group_membership contractors: erin is in contractors",
				"+ group_membership auditors: bob is in auditors",
			},
		},
		"a rule's URL finds its application": {
			csv("rules", "url,group\nhttps://wiki.example.org/news/**,editors\n"),
			[]string{"+ acl wiki: /news/** allow group:editors"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := admintest.New(t)
			wantChanges(t, must(b.Admin.Import(t.Context(), operator, c.file, plainly)), c.want...)
			wantChanges(t, must(b.Admin.Import(t.Context(), operator, c.file, plainly)))
		})
	}
}

func TestAnImportIsAllOrNothing(t *testing.T) {
	const start = "user,role,scope\ndana,student,2026F/CS1\n"

	b := admintest.NewServer(t)
	before := exported(t, b)

	for name, c := range map[string]struct {
		user string
		file admin.Import
		kind control.ErrorKind
		text string
	}{
		"an undeclared role":  {user: "alice", file: roster("", start+"erin,dean,2026F/CS1\n"), text: "file.csv:3: "},
		"a row off the scope": {user: "alice", file: roster("2026F/CS1", start+"erin,student,2026F/CS10\n"), text: "file.csv:3: the row is not on"},
		"a malformed scope":   {user: "alice", file: roster("/", start), text: "scope"},
		"no rows":             {user: "alice", file: roster("", "user,role\n"), text: "no rows"},
		"an unknown kind":     {user: "alice", file: csv("people", start), text: "cannot be imported"},
		"another's course":    {user: "carol", file: roster("", start+"erin,student,2026F/MA2\n"), kind: control.Forbidden, text: "file.csv:3: "},
		"a whole term":        {user: "carol", file: roster("2026F", start), kind: control.Forbidden, text: "all of the scope"},
	} {
		t.Run(name, func(t *testing.T) {
			admintest.WantError(t, errorOf(b.Admin.Import(t.Context(), b.Actor(t, c.user), c.file, plainly)), c.kind, c.text)
			wantEqual(t, exported(t, b), before)
		})
	}
}

func TestALargeImportReportsProgress(t *testing.T) {
	b := admintest.New(t)
	b.Admin.Directory = nil

	var text strings.Builder
	text.WriteString("user,role,scope\nbob,student,2026F/CS1\n")
	for i := range 600 {
		fmt.Fprintf(&text, "u%d,student,2026F/CS1\n", i)
	}

	var last string
	options := admin.Options{Progress: func(done, total int) { last = fmt.Sprint(done, " of ", total) }}
	wantEqual(t, must(b.Admin.Import(t.Context(), operator, roster("", text.String()), options)).Added, 600)
	wantEqual(t, last, "600 of 600")
}
