package store

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/token"
)

const day = 24 * time.Hour

// churn makes and revokes some tokens, as a script does.
func (f *fixture) churn(t *testing.T, actor string, pairs int) {
	t.Helper()

	for range pairs {
		f.addTokens(t, actor, token.Token{ID: "brief"})
		f.deleteToken(t, actor, "brief")
	}
}

func (f *fixture) trim(t *testing.T, kept int) {
	t.Helper()

	_, err := f.store.trimHistory(t.Context(), kept)
	testbed.Must(t, err)
}

// tokensLeftAt has two instances delete expired tokens at once, and returns those that are left.
func (f *fixture) tokensLeftAt(t *testing.T, now time.Time) []string {
	t.Helper()

	var both sync.WaitGroup
	for _, s := range []*Store{f.store, open(t, f.Database)} {
		both.Go(func() {
			if _, err := s.deleteExpiredTokens(t.Context(), now); err != nil {
				t.Error(err)
			}
		})
	}
	both.Wait()

	testbed.Must(t, f.follower.Sync(t.Context()))
	return f.follower.State().tokens.hashes()
}

func TestTrimmingTakesOnlyAnActorsOwnOldTokenRevisions(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		f.churn(t, "user:carol", 1)
		f.write(t, func(tx *Tx) error { return tx.Revoke(t.Context(), "a", time.Now()) })
		f.write(t, func(tx *Tx) error {
			testbed.Must(t, tx.PutGroup(t.Context(), "g"))
			return tx.InsertToken(t.Context(), token.Token{ID: "id", Hash: "hash"})
		})
		f.churn(t, "tester", 5)

		f.trim(t, 3)

		assertEqual(t, f.Count(t, "SELECT count(*) FROM history WHERE actor = 'user:carol'"), 2)
		assertEqual(t, f.Count(t, "SELECT count(*) FROM revisions WHERE actor = 'tester'"), 3+3)
		assertEqual(t, f.Count(t, "SELECT count(*) FROM history WHERE actor = 'tester' AND table_name = 'tokens'"), 1+3)
		assertEqual(t, f.Count(t, "SELECT count(*) FROM changes"), f.Count(t, "SELECT count(*) FROM history"))
		assertEqual(t, f.Count(t, "SELECT max(number) FROM revisions"), 15)
	})
}

func TestTheHistoryFromBeforeTheUpgradeIsNotTrimmed(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := &fixture{Database: db, store: open(t, db)}
		for _, file := range f.store.engine.migrationFiles()[:4] {
			script, err := migrations.ReadFile(file)
			testbed.Must(t, err)
			f.Exec(t, string(script))
		}
		f.Exec(t, "CREATE TABLE schema_versions (version INTEGER PRIMARY KEY)",
			"INSERT INTO schema_versions VALUES (1), (2), (3), (4)",
			"INSERT INTO revisions (actor) VALUES ('user:bob')",
			"INSERT INTO revisions (actor) VALUES ('user:bob')")

		testbed.Must(t, f.store.Migrate(t.Context()))
		f.churn(t, "user:bob", 2)
		f.trim(t, 1)

		assertEqual(t, f.Count(t, "SELECT count(*) FROM revisions WHERE number <= 2"), 2)
		assertEqual(t, f.Count(t, "SELECT count(*) FROM revisions"), 2+1)
	})
}

func TestALaggingFollowerLearnsOfARevocationThatWasTrimmed(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)

		// The follower's own position is kept if it is carol's, and trimmed if it is bob's.
		for _, maker := range []string{"user:carol", "user:bob"} {
			f.addTokens(t, maker, token.Token{ID: "stolen"})
			testbed.Must(t, f.follower.Sync(t.Context()))

			f.deleteToken(t, "user:bob", "stolen")
			f.churn(t, "user:bob", 2)
			f.trim(t, 2)

			testbed.Must(t, f.follower.Sync(t.Context()))
			if f.follower.Token("stolen") != nil {
				t.Errorf("the token that %s made lives on", maker)
			}
		}
	})
}

func TestTrimmingStopsAtARestoredHistory(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))

	f.write(t, func(tx *Tx) error {
		_, err := tx.deleteRevisions(t.Context(), []int64{1}, position{Number: 1, At: "another time"})
		return err
	})
	assertEqual(t, f.Count(t, "SELECT count(*) FROM revisions"), 1)
}

func TestExpiredTokensAreDeletedAfterAMonth(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		now := time.Now()
		f.addTokens(t, "tester",
			token.Token{ID: "old", Expires: now.Add(-31 * day)},
			token.Token{ID: "recent", Expires: now.Add(-29 * day)},
			token.Token{ID: "live", Expires: now.Add(day)},
			token.Token{ID: "endless"},
			token.Token{ID: "conditional"})
		f.Exec(t, "UPDATE tokens SET expires = '2001-01-01 if factor' WHERE id = 'conditional'")

		assertEqual(t, f.tokensLeftAt(t, now), []string{"conditional", "endless", "live", "recent"})

		record := AuditRecord{Reference: "A", At: now.Add(2 * day), Count: 1}
		testbed.Must(t, f.store.AppendAudit(t.Context(), []AuditRecord{record}))
		assertEqual(t, f.tokensLeftAt(t, now.Add(33*day)), []string{"conditional", "endless"})
	})
}

func TestAClockThatJumpsAheadDeletesNoLiveToken(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		now := time.Now()
		wrong := now.Add(3650 * day)

		f.addTokens(t, "tester",
			token.Token{ID: "live", Created: now, Expires: now.Add(day)},
			token.Token{ID: "misdated", Created: wrong, Expires: wrong.Add(day)})
		testbed.Must(t, f.store.AppendAudit(t.Context(), []AuditRecord{{Reference: "A", At: wrong, Count: 1}}))

		assertEqual(t, f.tokensLeftAt(t, wrong.Add(29*day)), []string{"live", "misdated"})
	})
}

func TestARunningInstanceKeepsTidy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := setUp(t, testbed.SQLite(t))
		f.addTokens(t, "tester", token.Token{ID: "old", Expires: time.Now().Add(-31 * day)})
		f.Exec(t, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1300)
			INSERT INTO revisions (actor) SELECT 'user:bob' FROM n`)
		testbed.Must(t, f.follower.Sync(t.Context()))

		go f.follower.KeepTidy(t.Context())
		elapse(time.Minute)

		assertEqual(t, f.Count(t, "SELECT count(*) FROM tokens"), 0)
		assertEqual(t, f.Count(t, "SELECT count(*) FROM revisions WHERE actor = 'user:bob'"), 1000)
	})
}
