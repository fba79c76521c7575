package admin_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

var (
	operator = admintest.Operator
	all      store.Selection
	plainly  admin.Options
)

// must returns the result of a call that sets a test up, and is not expected to fail.
func must[T any](result T, err error) T {
	if err != nil {
		panic(err)
	}
	return result
}

func errorOf(_ any, err error) error { return err }

func wantEqual(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got:\n%+v\nwant:\n%+v", got, want)
	}
}

func wantChanges(t *testing.T, result *admin.Result, want ...string) {
	t.Helper()

	var got []string
	for _, change := range result.Changes {
		got = append(got, change.String())
	}
	wantEqual(t, got, want)
}

func wantWarning(t *testing.T, result *admin.Result, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(result.Warnings, "\n"), text) {
		t.Errorf("no warning has %q: %q", text, result.Warnings)
	}
}

// exported returns the stored policy as YAML.
func exported(t *testing.T, b *admintest.Bed) string {
	t.Helper()

	var text strings.Builder
	if err := must(b.Admin.Export(t.Context(), operator)).WriteYAML(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func allow(path, principal string) policy.Rule {
	return policy.Rule{Application: "wiki", Path: path, Effect: policy.Allow, Principal: principal}
}

func student(user, scope string) policy.Permit {
	return policy.Permit{Application: "media", Principal: "user:" + user, Role: "student", Scope: scope}
}

// ruleAt returns the wiki's first rule for a path.
func ruleAt(t *testing.T, b *admintest.Bed, path string) admin.Rule {
	t.Helper()

	rules := must(b.Admin.Rules(t.Context(), operator, "wiki", all)).Items
	return rules[slices.IndexFunc(rules, func(r admin.Rule) bool { return r.Path == path })]
}

// permitOf returns a person's first permit in media.
func permitOf(t *testing.T, b *admintest.Bed, user string) admin.Permit {
	t.Helper()
	return must(b.Admin.Permits(t.Context(), operator, "media", store.Selection{Search: "user:" + user, Limit: 1})).Items[0]
}

func csv(kind, text string) admin.Import {
	return admin.Import{Kind: kind, Source: csvfile.Source{Name: "file.csv", Data: []byte(text)}}
}

func roster(scope, text string) admin.Import {
	file := csv("permits", text)
	file.Application = "media"
	file.ReplaceScope = scope
	return file
}

// A write is one valid change to a new Bed.
type write struct {
	run func(control.Actor, admin.Options) (*admin.Result, error)
	// forManagers is set if carol, who manages a course, may make it.
	forManagers bool
	// version is that of what it changes, if that has one.
	version string
	// replaces is set if it must name that version.
	replaces bool
}

// writesTo returns a write for each method that takes Options.
func writesTo(t *testing.T, b *admintest.Bed) map[string]write {
	t.Helper()

	ctx := t.Context()
	s := b.Admin
	rule := ruleAt(t, b, "/admin/**")
	permit := permitOf(t, b, "bob")
	media := must(s.Application(ctx, operator, "media")).Version
	group := must(s.Groups(ctx, operator, all)).Items[0].Version

	type actor = control.Actor
	type options = admin.Options
	type result = *admin.Result
	return map[string]write{
		"CreateApplication": {run: func(a actor, o options) (result, error) {
			return s.CreateApplication(ctx, a, policy.Application{Name: "shop"}, o)
		}},
		"SetRole": {version: media, replaces: true, run: func(a actor, o options) (result, error) {
			return s.SetRole(ctx, a, "media", "janitor", []string{"purge"}, o)
		}},
		"DeleteApplication": {version: media, run: func(a actor, o options) (result, error) {
			return s.DeleteApplication(ctx, a, "media", o)
		}},
		"AddRule": {run: func(a actor, o options) (result, error) {
			return s.AddRule(ctx, a, allow("/news/**", "anyone"), o)
		}},
		"ReplaceRule": {version: rule.Version, replaces: true, run: func(a actor, o options) (result, error) {
			return s.ReplaceRule(ctx, a, rule.ID, allow("/admin/**", "group:editors"), o)
		}},
		"DeleteRule": {version: rule.Version, run: func(a actor, o options) (result, error) {
			return s.DeleteRule(ctx, a, "wiki", rule.ID, o)
		}},
		"AddPermit": {forManagers: true, run: func(a actor, o options) (result, error) {
			return s.AddPermit(ctx, a, student("dana", "2026F/CS1"), o)
		}},
		"ReplacePermit": {forManagers: true, version: permit.Version, replaces: true, run: func(a actor, o options) (result, error) {
			return s.ReplacePermit(ctx, a, permit.ID, student("bob", "2026F/CS1/010"), o)
		}},
		"DeletePermit": {forManagers: true, version: permit.Version, run: func(a actor, o options) (result, error) {
			return s.DeletePermit(ctx, a, "media", permit.ID, o)
		}},
		"Revoke": {run: func(a actor, o options) (result, error) {
			return s.Revoke(ctx, a, student("BOB", "2026F/CS1"), o)
		}},
		"SetLabel": {run: func(a actor, o options) (result, error) {
			return s.SetLabel(ctx, a, policy.Label{Application: "media", Scope: "2026F/CS1", Label: "Programming"}, o)
		}},
		"RetireScope": {run: func(a actor, o options) (result, error) {
			return s.RetireScope(ctx, a, "media", "2026F/CS1", o)
		}},
		"CreateGroup": {run: func(a actor, o options) (result, error) {
			return s.CreateGroup(ctx, a, "auditors", o)
		}},
		"DeleteGroup": {version: group, run: func(a actor, o options) (result, error) {
			return s.DeleteGroup(ctx, a, "Contractors", o)
		}},
		"AddMember": {run: func(a actor, o options) (result, error) {
			return s.AddMember(ctx, a, policy.Member{Group: "contractors", User: "erin"}, o)
		}},
		"RemoveMember": {run: func(a actor, o options) (result, error) {
			return s.RemoveMember(ctx, a, policy.Member{Group: "contractors", User: "DANA"}, o)
		}},
		"Import of members": {run: func(a actor, o options) (result, error) {
			return s.Import(ctx, a, csv("members", "group,user\nauditors,erin\n"), o)
		}},
		"Import of permits": {forManagers: true, run: func(a actor, o options) (result, error) {
			return s.Import(ctx, a, roster("", "user,role,scope\ndana,student,2026F/CS1\n"), o)
		}},
		"Undo": {run: func(a actor, o options) (result, error) {
			return s.Undo(ctx, a, 1, o)
		}},
		"Rollback": {run: func(a actor, o options) (result, error) {
			return s.Rollback(ctx, a, 0, o)
		}},
	}
}

func TestWhoMayWrite(t *testing.T) {
	b := admintest.NewServer(t)
	writes := writesTo(t, b)

	for name, c := range map[string]struct {
		actor           control.Actor
		permits, others bool
	}{
		"the zero actor":                 {},
		"an application":                 {actor: control.Actor{Reach: control.Reach{Only: []string{"media"}}}},
		"a student":                      {actor: b.Actor(t, "bob")},
		"a manager":                      {actor: b.Actor(t, "carol"), permits: true},
		"a manager confined elsewhere":   {actor: b.Confined(t, "carol", "wiki")},
		"a superadmin":                   {actor: b.Actor(t, "alice"), permits: true, others: true},
		"a superadmin confined to media": {actor: b.Confined(t, "alice", "media"), permits: true},
		"a superadmin with no reach":     {actor: b.Confined(t, "alice")},
	} {
		for method, w := range writes {
			t.Run(name+"/"+method, func(t *testing.T) {
				_, err := w.run(c.actor, admin.Options{DryRun: true, Version: w.version})

				may := c.others || (c.permits && w.forManagers)
				if may {
					wantEqual(t, err, nil)
				} else {
					admintest.WantError(t, err, control.Forbidden, "")
				}
			})
		}
	}
}

func TestTheZeroActorSeesNothing(t *testing.T) {
	s := admintest.New(t).Admin
	ctx := t.Context()
	file := admintest.Parse(t, admintest.PolicyYAML)
	var zero control.Actor

	wantEqual(t, must(s.Applications(ctx, zero, all)).Total, 0)
	for name, err := range map[string]error{
		"Application":   errorOf(s.Application(ctx, zero, "media")),
		"Rules":         errorOf(s.Rules(ctx, zero, "wiki", all)),
		"Permits":       errorOf(s.Permits(ctx, zero, "media", all)),
		"Scopes":        errorOf(s.Scopes(ctx, zero, "media", all)),
		"Groups":        errorOf(s.Groups(ctx, zero, all)),
		"Members":       errorOf(s.Members(ctx, zero, "contractors", all)),
		"History":       errorOf(s.History(ctx, zero, all)),
		"Changes":       errorOf(s.Changes(ctx, zero, 1, all)),
		"Warnings":      errorOf(s.Warnings(ctx, zero, "wiki")),
		"GroupWarnings": errorOf(s.GroupWarnings(ctx, zero, "", nil)),
		"Suggest":       errorOf(s.Suggest(ctx, zero, "bob")),
		"Export":        errorOf(s.Export(ctx, zero)),
		"Apply":         errorOf(s.Apply(ctx, zero, file, admin.ApplyOptions{})),
		"Rehearse":      s.Rehearse(ctx, zero, file, admin.ApplyOptions{}),
		"Diff":          errorOf(s.Diff(ctx, zero, file)),
		"ValidateFile":  errorOf(s.ValidateFile(ctx, zero, file)),
		"Test":          errorOf(s.Test(ctx, zero, file)),
	} {
		t.Run(name, func(t *testing.T) { admintest.WantError(t, err, control.Forbidden, "") })
	}
}

func TestEachWriteDoesWhatItsDryRunShowsAndCanBeUndone(t *testing.T) {
	for method := range writesTo(t, admintest.New(t)) {
		t.Run(method, func(t *testing.T) {
			b := admintest.New(t)
			w := writesTo(t, b)[method]
			before := exported(t, b)

			preview := must(w.run(operator, admin.Options{DryRun: true, Version: w.version}))
			wantEqual(t, exported(t, b), before)

			done := must(w.run(operator, admin.Options{Version: w.version}))
			wantEqual(t, done.Changes, preview.Changes)
			if exported(t, b) == before {
				t.Error("nothing was written")
			}

			latest := must(b.Admin.History(t.Context(), operator, all)).Items[0]
			wantEqual(t, latest.Number, int64(2))
			wantEqual(t, latest.Actor, operator.Name)
			wantEqual(t, latest.Count, len(done.Changes))

			must(b.Admin.Undo(t.Context(), operator, 0, plainly))
			wantEqual(t, exported(t, b), before)
		})
	}
}

func TestVersions(t *testing.T) {
	for method, w := range writesTo(t, admintest.New(t)) {
		if w.version == "" {
			continue
		}

		t.Run(method+" from a stale copy", func(t *testing.T) {
			_, err := w.run(operator, admin.Options{Version: "old"})
			admintest.WantError(t, err, control.Stale, "")
		})
		t.Run(method+" without a version", func(t *testing.T) {
			_, err := w.run(operator, admin.Options{DryRun: true})
			if w.replaces {
				admintest.WantError(t, err, control.Unversioned, "")
			} else {
				wantEqual(t, err, nil)
			}
		})
	}
}

func TestRefusedInputChangesNothing(t *testing.T) {
	b := admintest.New(t)
	s := b.Admin
	ctx := t.Context()
	before := exported(t, b)

	media := admin.Options{Version: must(s.Application(ctx, operator, "media")).Version}
	rule := ruleAt(t, b, "/admin/**")
	root := ruleAt(t, b, "/**").Rule
	undeclared := policy.Permit{Application: "media", Principal: "user:bob", Role: "dean"}

	for name, c := range map[string]struct {
		err  error
		kind control.ErrorKind
	}{
		"an application in another case": {errorOf(s.CreateApplication(ctx, operator, policy.Application{Name: "Wiki"}, plainly)), control.Conflict},
		"an application without a name":  {errorOf(s.CreateApplication(ctx, operator, policy.Application{}, plainly)), control.Invalid},
		"deleting no application":        {errorOf(s.DeleteApplication(ctx, operator, "shop", plainly)), control.NotFound},
		"a role of no privilege":         {errorOf(s.SetRole(ctx, operator, "media", "x", []string{"fly"}, media)), control.Invalid},
		"deleting a role in use":         {errorOf(s.DeleteRole(ctx, operator, "media", "student", media)), control.Invalid},
		"deleting no role":               {errorOf(s.DeleteRole(ctx, operator, "media", "dean", media)), control.NotFound},
		"a rule twice":                   {errorOf(s.AddRule(ctx, operator, root, plainly)), control.Conflict},
		"a rule made like another":       {errorOf(s.ReplaceRule(ctx, operator, rule.ID, root, admin.Options{Version: rule.Version})), control.Conflict},
		"a malformed rule":               {errorOf(s.AddRule(ctx, operator, allow("news", "anyone"), plainly)), control.Invalid},
		"another application's rule":     {errorOf(s.DeleteRule(ctx, operator, "media", rule.ID, plainly)), control.NotFound},
		"a permit of no role":            {errorOf(s.AddPermit(ctx, operator, undeclared, plainly)), control.Invalid},
		"revoking on a broader scope":    {errorOf(s.Revoke(ctx, operator, student("bob", "2026F"), plainly)), control.NotFound},
		"retiring part of a segment":     {errorOf(s.RetireScope(ctx, operator, "media", "2026", plainly)), control.NotFound},
		"retiring the empty scope":       {errorOf(s.RetireScope(ctx, operator, "media", "", plainly)), control.Invalid},
		"a group without a name":         {errorOf(s.CreateGroup(ctx, operator, "", plainly)), control.Invalid},
		"a member of no group":           {errorOf(s.AddMember(ctx, operator, policy.Member{Group: "x", User: "bob"}, plainly)), control.NotFound},
		"removing no member":             {errorOf(s.RemoveMember(ctx, operator, policy.Member{Group: "contractors", User: "bob"}, plainly)), control.NotFound},
		"undoing no revision":            {errorOf(s.Undo(ctx, operator, 9, plainly)), control.NotFound},
		"rolling back to no revision":    {errorOf(s.Rollback(ctx, operator, 9, plainly)), control.NotFound},
	} {
		t.Run(name, func(t *testing.T) { admintest.WantError(t, c.err, c.kind, "") })
	}

	wantEqual(t, exported(t, b), before)
}
