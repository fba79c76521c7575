package store

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestSelectingByScope(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)

		t.Run("more scopes than a statement has parameters", func(t *testing.T) { testManyScopes(t, f) })
		t.Run("every stored spelling is found", func(t *testing.T) { testSpellings(t, f) })
		t.Run("other scopes are not read", func(t *testing.T) { testOtherScopesAreSkipped(t, f) })
	})
}

// setScopes leaves app with one permit for view on each of some scopes.
func setScopes(t *testing.T, f *fixture, scopes []string) {
	t.Helper()

	var permits []policy.Permit
	for _, scope := range scopes {
		permits = append(permits, policy.Permit{Application: "app", Principal: "group:g", Privilege: "view", Scope: scope})
	}

	f.write(t, func(tx *Tx) error {
		testbed.Must(t, tx.exec(t.Context(), "DELETE FROM permits"))
		return Permits.Insert(t.Context(), tx, permits, false)
	})
}

// selectedScopes returns the scopes of the selected permits, and their total.
func selectedScopes(t *testing.T, f *fixture, s Selection) (scopes []string, total int) {
	t.Helper()

	page := read(t, f, func(tx *Tx) (Page[Stored[policy.Permit]], error) { return Permits.Select(t.Context(), tx, "app", s) })
	for _, permit := range page.Items {
		scopes = append(scopes, permit.Row.Scope)
	}
	return scopes, page.Total
}

// regionOf returns some scopes of an application whose view compares in some way.
func regionOf(match policy.ScopeMatch, scopes ...string) *policy.Region {
	e := policy.New(policy.Settings{}).Edit()
	e.SetApplication(policy.Application{Name: "app", Privileges: []policy.Privilege{{Name: "view", ScopeMatch: match}}}, true)
	return e.Done().Region("app", scopes...)
}

func testManyScopes(t *testing.T, f *fixture) {
	const odd = `q"\?%s'<é>`
	setScopes(t, f, []string{"", "17", "170", "a", "a-b", "a-c", "a/b", "a/b/c", "ab", "null", odd})

	listed := []string{odd, "a/b", "a", "a-b", "a", "17", "null"}
	for i := range 17_000 {
		listed = append(listed, fmt.Sprint("x", i))
	}

	scopes, _ := selectedScopes(t, f, Selection{Within: [][]string{listed}})
	assertEqual(t, scopes, []string{"17", "a", "a-b", "a/b", "a/b/c", "null", odd})

	scopes, total := selectedScopes(t, f, Selection{Within: [][]string{listed, {"a/b", "a-b", "ab"}}, Limit: 1, Offset: 1})
	assertEqual(t, scopes, []string{"a/b"})
	assertEqual(t, total, 3)

	page := read(t, f, func(tx *Tx) (Page[Scope], error) {
		return tx.Scopes(t.Context(), "app", Selection{Within: [][]string{listed}, Search: "a/"})
	})
	assertEqual(t, page.Items, []Scope{{Scope: "a/b", Permits: 1}, {Scope: "a/b/c", Permits: 1}})
}

func testSpellings(t *testing.T, f *fixture) {
	// The Kelvin sign is a k without case, and sorts far from both k and K.
	segments := []string{"0", "00", "1", "01", "10", "010", "100", "k", "K", "\u212a", "k-", "k0", "é", "É", "\U0010ffff"}
	stored := slices.Clone(segments)
	for _, outer := range segments {
		for _, inner := range segments {
			stored = append(stored, outer+"/"+inner)
		}
	}
	slices.Sort(stored)
	setScopes(t, f, stored)

	for _, match := range []policy.ScopeMatch{policy.Numeric, policy.IgnoreCase} {
		for _, wanted := range []string{"0", "10", "k", "é/k", "001/0010", "k/01 100/É", "\U0010ffff/1", "absent"} {
			region := regionOf(match, strings.Fields(wanted)...)
			want := slices.DeleteFunc(slices.Clone(stored), func(scope string) bool { return !region.HasScope(scope) })

			got, _ := selectedScopes(t, f, Selection{Regions: []*policy.Region{region}})
			if !slices.Equal(got, want) {
				t.Errorf("%s under %s: got %q, want %q", wanted, match, got, want)
			}
		}
	}
}

// Each row that is read allocates, so allocations count the rows.
func testOtherScopesAreSkipped(t *testing.T, f *fixture) {
	selection := Selection{Regions: []*policy.Region{regionOf(policy.Numeric, "2026F/cs/010")}}

	costBeside := func(others int) float64 {
		stored := []string{"2026F/cs/10"}
		for i := range others {
			stored = append(stored, fmt.Sprint("2025S/cs/", i), fmt.Sprint("2026F/ma/", i))
		}
		setScopes(t, f, stored)

		return testing.AllocsPerRun(1, func() {
			scopes, _ := selectedScopes(t, f, selection)
			assertEqual(t, scopes, stored[:1])
		})
	}

	few := costBeside(minScopeBatch)
	if many := costBeside(6 * minScopeBatch); many > 2*few {
		t.Errorf("%v allocations beside few other permits, and %v beside six times as many", few, many)
	}
}
