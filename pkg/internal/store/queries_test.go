package store

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"modernc.org/sqlite"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/token"
)

func assertEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// The queries differ between the engines in small ways, so all run on both. They share a server,
// which is slow to start, but no rows that matter.
func TestQueries(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		f.write(t, func(tx *Tx) error {
			var permits []policy.Permit
			for _, scope := range []string{"a", "a-b", "a/b", "a_b", "ab"} {
				permit := policy.Permit{Application: "app", Principal: "group:g", Privilege: "view", Scope: scope}
				permits = append(permits, permit)
			}
			testbed.Must(t, Permits.Insert(t.Context(), tx, permits, false))

			labels := []policy.Label{
				{Application: "app", Scope: "a", Label: "Art"},
				{Application: "app", Scope: "z", Label: "Zoo"},
			}
			return Labels.Insert(t.Context(), tx, labels, false)
		})

		t.Run("selections", func(t *testing.T) { testSelections(t, f) })
		t.Run("scopes", func(t *testing.T) { testScopes(t, f) })
		t.Run("a rule's life", func(t *testing.T) { testARulesLife(t, f) })
		t.Run("groups", func(t *testing.T) { testGroups(t, f) })
		t.Run("history", func(t *testing.T) { testHistory(t, f) })
		t.Run("audit", func(t *testing.T) { testAudit(t, f) })
	})
}

func testSelections(t *testing.T, f *fixture) {
	manyScopes := []string{"ab"}
	for i := range 1200 {
		manyScopes = append(manyScopes, fmt.Sprint("other", i))
	}

	cases := []struct {
		name      string
		selection Selection
		scopes    string
		total     int
	}{
		{"all", Selection{}, "a a-b a/b a_b ab", 5},
		{"a full page", Selection{Limit: 2, Offset: 1}, "a-b a/b", 5},
		{"the last page", Selection{Limit: 2, Offset: 4}, "ab", 5},
		{"past the end", Selection{Limit: 2, Offset: 9}, "", 5},
		{"a search has no case or wildcards", Selection{Search: "A_B"}, "a_b", 1},
		{"a scope covers itself and those below", Selection{Within: [][]string{{"a"}}}, "a a/b", 2},
		{"every list must cover", Selection{Within: [][]string{{"a", "ab"}, {"a/b"}}}, "a/b", 1},
		{"an empty list covers nothing", Selection{Within: [][]string{{}}}, "", 0},
		{"a very long list", Selection{Within: [][]string{manyScopes}}, "ab", 1},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			page := read(t, f, func(tx *Tx) (Page[Stored[policy.Permit]], error) {
				return Permits.Select(t.Context(), tx, "app", c.selection)
			})

			var scopes []string
			for _, permit := range page.Items {
				scopes = append(scopes, permit.Row.Scope)
			}
			assertEqual(t, strings.Join(scopes, " "), c.scopes)
			assertEqual(t, page.Total, c.total)
		})
	}
}

func testScopes(t *testing.T, f *fixture) {
	page := read(t, f, func(tx *Tx) (Page[Scope], error) {
		return tx.Scopes(t.Context(), "app", Selection{Within: [][]string{{"a", "z"}}})
	})
	assertEqual(t, page.Items, []Scope{
		{Scope: "a", Label: "Art", Permits: 1},
		{Scope: "a/b", Permits: 1},
		{Scope: "z", Label: "Zoo"},
	})

	assertEqual(t, read(t, f, func(tx *Tx) (string, error) { return tx.Label(t.Context(), "app", "z") }), "Zoo")
	assertEqual(t, read(t, f, func(tx *Tx) (bool, error) { return tx.UsesScopes(t.Context(), "app") }), true)
	assertEqual(t, read(t, f, func(tx *Tx) (bool, error) { return tx.UsesScopes(t.Context(), "other") }), false)
}

func testARulesLife(t *testing.T, f *fixture) {
	find := func(rule policy.Rule) *Stored[policy.Rule] {
		return read(t, f, func(tx *Tx) (*Stored[policy.Rule], error) { return Rules.Find(t.Context(), tx, rule) })
	}
	byID := func(owner string, id int64) *Stored[policy.Rule] {
		return read(t, f, func(tx *Tx) (*Stored[policy.Rule], error) { return Rules.ByID(t.Context(), tx, owner, id) })
	}

	stored := find(pageRule)
	if stored == nil || !stored.FromFile {
		t.Fatalf("found %+v", stored)
	}
	assertEqual(t, byID("other", stored.ID), nil)

	edited := pageRule
	edited.Methods = "GET"
	f.write(t, func(tx *Tx) error { return Rules.Update(t.Context(), tx, stored.ID, edited) })
	assertEqual(t, byID("app", stored.ID), &Stored[policy.Rule]{Row: edited, ID: stored.ID})
	assertEqual(t, find(pageRule), nil)

	f.write(t, func(tx *Tx) error { return Rules.Delete(t.Context(), tx, edited) })
	assertEqual(t, find(edited), nil)
}

func testGroups(t *testing.T, f *fixture) {
	f.write(t, func(tx *Tx) error {
		for _, name := range []string{"c", "b", "a", "a"} {
			testbed.Must(t, tx.PutGroup(t.Context(), name))
		}
		return tx.DeleteGroup(t.Context(), "b")
	})
	assertEqual(t, read(t, f, func(tx *Tx) ([]string, error) { return tx.Groups(t.Context()) }), []string{"a", "c"})

	named := func(application string) []string {
		return read(t, f, func(tx *Tx) ([]string, error) { return tx.GroupPrincipals(t.Context(), application) })
	}
	assertEqual(t, named(""), []string{"group:g"})
	assertEqual(t, named("other"), nil)
}

func testHistory(t *testing.T, f *fixture) {
	f.write(t, func(tx *Tx) error { return tx.PutGroup(t.Context(), "needle") })
	f.write(t, func(tx *Tx) error { return tx.Revoke(t.Context(), "needle", time.Now()) })

	revisions := read(t, f, func(tx *Tx) (Page[Revision], error) {
		return tx.Revisions(t.Context(), Selection{Search: "NEEDLE"})
	}).Items
	if len(revisions) != 2 || revisions[0].Undoable || !revisions[1].Undoable {
		t.Fatalf("want the revocation and then the group, got %+v", revisions)
	}

	number := revisions[1].Number
	changes := read(t, f, func(tx *Tx) (Page[Change], error) {
		return tx.Changes(t.Context(), number, number, Selection{})
	}).Items
	if len(changes) != 1 || changes[0].Before != nil {
		t.Fatalf("want one addition, got %+v", changes)
	}
	assertEqual(t, changes[0].Table, GroupsTable)
	assertEqual(t, Column(changes[0].After, "name"), "needle")
}

func testAudit(t *testing.T, f *fixture) {
	noon := time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)
	first := AuditRecord{Reference: "A", At: noon, Count: 1, Outcome: "allowed", User: "Bob"}
	second := AuditRecord{Reference: "B", At: noon.Add(time.Hour), Count: 1, Outcome: "denied", User: "dana"}
	testbed.Must(t, f.store.AppendAudit(t.Context(), []AuditRecord{first, second}))
	testbed.Must(t, f.store.AppendAudit(t.Context(), []AuditRecord{first}))

	cases := []struct {
		name       string
		filter     AuditFilter
		references string
	}{
		{"newest first", AuditFilter{Limit: 9}, "BA"},
		{"a limit", AuditFilter{Limit: 1}, "B"},
		{"a user in any case", AuditFilter{User: "BOB", Limit: 9}, "A"},
		{"a reference as typed", AuditFilter{Reference: " b ", Limit: 9}, "B"},
		{"since is inclusive", AuditFilter{Since: second.At, Limit: 9}, "B"},
		{"until is exclusive", AuditFilter{Until: second.At, Limit: 9}, "A"},
		{"stored later", AuditFilter{AfterID: new(int64(1)), Limit: 9}, "B"},
		{"the next page", AuditFilter{BeforeID: 2, Limit: 9}, "A"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			references := ""
			for _, record := range read(t, f, func(tx *Tx) ([]AuditRecord, error) { return tx.Audit(t.Context(), c.filter) }) {
				references += record.Reference
			}
			assertEqual(t, references, c.references)
		})
	}

	t.Run("counts by the hour", func(t *testing.T) {
		counts := map[string]int64{}
		add := func(step int, outcome string, count int64) { counts[fmt.Sprint(step, " ", outcome)] += count }
		testbed.Must(t, f.store.Read(t.Context(), func(tx *Tx) error {
			return tx.CountAudit(t.Context(), AuditFilter{Since: noon}, time.Hour, add)
		}))
		assertEqual(t, counts, map[string]int64{"0 allowed": 2, "1 denied": 1})
	})
}

func TestCut(t *testing.T) {
	cases := []struct {
		name      string
		selection Selection
		want      []int
	}{
		{"all", Selection{}, []int{1, 2, 3}},
		{"a page", Selection{Limit: 1, Offset: 1}, []int{2}},
		{"past the end is empty and not nil", Selection{Limit: 1, Offset: 9}, []int{}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			assertEqual(t, Cut([]int{1, 2, 3}, c.selection), Page[int]{Items: c.want, Total: 3})
		})
	}
}

func TestErrorsSayWhatWasBeingDone(t *testing.T) {
	cases := []struct {
		doing string
		table string // is dropped first
		fn    func(context.Context, *Tx) error
	}{
		{`reading the rules of "app"`, "acl", func(ctx context.Context, tx *Tx) error {
			_, err := Rules.Of(ctx, tx, "app")
			return err
		}},
		{"reading all permits", "permits", func(ctx context.Context, tx *Tx) error {
			_, err := tx.Compile(ctx, policy.New(policy.Settings{}))
			return err
		}},
		{"adding members", "group_membership", func(ctx context.Context, tx *Tx) error {
			return Members.Insert(ctx, tx, []policy.Member{{Group: "g", User: "a"}}, false)
		}},
		{`deleting the application "app"`, "applications", func(ctx context.Context, tx *Tx) error {
			return tx.DeleteApplication(ctx, "app")
		}},
		{"storing a token", "tokens", func(ctx context.Context, tx *Tx) error {
			return tx.InsertToken(ctx, token.Token{ID: "id", Hash: "hunter2"})
		}},
		{"deleting a token", "tokens", func(ctx context.Context, tx *Tx) error {
			return tx.DeleteToken(ctx, "hunter2")
		}},
	}

	for _, c := range cases {
		t.Run(c.doing, func(t *testing.T) {
			f := setUp(t, testbed.SQLite(t))
			f.Exec(t, "DROP TABLE "+c.table)

			err := f.store.Write(t.Context(), "tester", func(tx *Tx) error { return c.fn(t.Context(), tx) })
			if _, ok := errors.AsType[*sqlite.Error](err); !ok {
				t.Fatalf("the driver's error is not in %v", err)
			}
			if !strings.HasPrefix(err.Error(), c.doing+": ") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v", err)
			}
		})
	}
}
