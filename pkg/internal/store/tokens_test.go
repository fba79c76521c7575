package store

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/token"
)

// hashes lists those in the index, sorted.
func (x tokenIndex) hashes() []string { return slices.Sorted(x.all()) }

// addTokens stores tokens in one revision. Each has its id for a hash.
func (f *fixture) addTokens(t *testing.T, actor string, tokens ...token.Token) {
	t.Helper()

	testbed.Must(t, f.store.Write(t.Context(), actor, func(tx *Tx) error {
		for _, row := range tokens {
			row.Hash = row.ID
			testbed.Must(t, tx.InsertToken(t.Context(), row))
		}
		return nil
	}))
}

func (f *fixture) deleteToken(t *testing.T, actor, id string) {
	t.Helper()
	testbed.Must(t, f.store.Write(t.Context(), actor, func(tx *Tx) error { return tx.DeleteToken(t.Context(), id) }))
}

func TestTokensAreFoundUnderANameInAnyCase(t *testing.T) {
	names := strings.Fields("Bob bobby ÉMILE \u212Aim Kim ſam ΟΔΥΣΣΕΥΣ Иван.Петров IŞIK ışık Sassafras.Kiss")

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		for i, name := range names {
			f.addTokens(t, "tester", token.Token{ID: fmt.Sprint(i), User: name, UserID: "id of " + name})
		}

		found := func(ids []string, names ...string) (users []string) {
			tokens := read(t, f, func(tx *Tx) ([]token.Token, error) { return tx.TokensUnder(t.Context(), ids, names) })
			for _, row := range tokens {
				users = append(users, row.User)
			}
			return users
		}

		for _, name := range names {
			want := slices.DeleteFunc(slices.Clone(names), func(other string) bool { return !caseless.Equal(name, other) })
			assertEqual(t, found(nil, caseless.Fold(name)), want)
		}
		assertEqual(t, found([]string{"id of Bob", "id of bobby"}, "bob"), []string{"Bob", "bobby"})
		found(nil, "\xff\x00") // no error
	})
}

func TestAFollowerTakesInATokenWithoutReadingTheOthers(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		f.addTokens(t, "tester", token.Token{ID: "other"}, token.Token{ID: "revoked"}, token.Token{ID: "moved"})
		testbed.Must(t, f.follower.Sync(t.Context()))
		before := f.follower.State()

		f.addTokens(t, "tester", token.Token{ID: "new"}, token.Token{ID: "brief"})
		f.deleteToken(t, "tester", "revoked")
		f.deleteToken(t, "tester", "brief")
		f.write(t, func(tx *Tx) error { return tx.SetTokenApplications(t.Context(), "moved", []string{"app"}) })
		f.write(t, func(tx *Tx) error { return tx.Revoke(t.Context(), "a", time.Now()) })
		testbed.Must(t, f.follower.Sync(t.Context()))

		assertEqual(t, f.follower.State().tokens.hashes(), []string{"moved", "new", "other"})
		assertEqual(t, before.tokens.hashes(), []string{"moved", "other", "revoked"})
		assertEqual(t, f.follower.Token("moved").Applications, []string{"app"})
		assertEqual(t, f.follower.Revoked("a").IsZero(), false)

		if f.follower.Token("other") != before.tokens.find("other") || f.follower.Policy() != before.Policy {
			t.Error("another token or the policy was made anew")
		}
	})
}

func TestSQLiteTokenDiesWhenReplaceRemovesIt(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.addTokens(t, "tester", token.Token{ID: "old"})
	testbed.Must(t, f.follower.Sync(t.Context()))

	f.Exec(t, "REPLACE INTO tokens VALUES ('old', 'new', '', '', 'app', '', '', '')")
	testbed.Must(t, f.follower.Sync(t.Context()))
	assertEqual(t, f.follower.State().tokens.hashes(), []string{"new"})
}

func TestANameIsLookedUpInTheIndex(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		f.Exec(t, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500)
			INSERT INTO tokens SELECT i, i, 'user' || i, i, 'app', '', '', '' FROM n`, "ANALYZE tokens")

		explain := "EXPLAIN QUERY PLAN"
		var step string
		fields := []any{new(int), new(int), new(int), &step}
		if f.store.engine.name == "postgres" {
			explain = "EXPLAIN"
			fields = []any{&step}
		}

		condition, args := spelledLike(f.store.engine.tokenOwner, "bob")
		plan := read(t, f, func(tx *Tx) (plan string, err error) {
			err = tx.each(t.Context(), explain+" SELECT * FROM tokens WHERE "+condition, args, fields, func() error {
				plan += step
				return nil
			})
			return plan, err
		})
		if !strings.Contains(plan, "tokens_by_name") {
			t.Errorf("the plan is %s", plan)
		}
	})
}
