package store

import (
	"context"
	"database/sql"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
)

// feed begins another system's transaction, and runs its first statements.
func (f *fixture) feed(t *testing.T, statements string) *sql.Tx {
	t.Helper()

	tx, err := f.SQL.BeginTx(t.Context(), nil)
	testbed.Must(t, err)
	_, err = tx.Exec(statements)
	testbed.Must(t, err)
	return tx
}

const reloadBanned = `TRUNCATE group_membership; INSERT INTO group_membership (group_name, user_id) VALUES ('banned', 'b')`

func TestASnapshotBesideATruncateIsWhole(t *testing.T) {
	f := setUpBan(t, testbed.Postgres(t))
	feed := f.feed(t, reloadBanned)

	var compiled *policy.Policy
	done := make(chan error)
	go func() {
		done <- f.store.Read(t.Context(), func(tx *Tx) (err error) {
			compiled, err = tx.Compile(t.Context(), policy.New(policy.Settings{}))
			return err
		})
	}()
	testbed.Eventually(t, "the reader waits", func() bool {
		return f.Count(t, "SELECT count(*) FROM pg_locks WHERE NOT granted") > 0
	})

	// The reader has taken this table first, and must give way.
	_, err := feed.Exec("LOCK TABLE acl")
	testbed.Must(t, err)
	testbed.Must(t, feed.Commit())

	testbed.Must(t, <-done)
	assertEqual(t, admitted(compiled), "a")
}

func TestARevocationDoesNotWaitForATruncate(t *testing.T) {
	for name, before := range map[string]string{"replaying": "", "when a load is due": "DELETE FROM revisions"} {
		t.Run(name, func(t *testing.T) {
			f := setUpBan(t, testbed.Postgres(t))
			f.Exec(t, before)
			feed := f.feed(t, reloadBanned)

			f.write(t, func(tx *Tx) error { return tx.DeleteToken(t.Context(), "id") })
			_ = f.follower.Sync(t.Context())
			if f.follower.Token("hash") != nil {
				t.Error("the token lives on")
			}

			testbed.Must(t, feed.Commit())
			f.expect(t, "a")
		})
	}
}

func TestATruncateRemovesRowsThatItsSnapshotMissed(t *testing.T) {
	f := setUp(t, testbed.Postgres(t))

	for _, level := range []string{"REPEATABLE READ", "SERIALIZABLE"} {
		feed := f.feed(t, "SET TRANSACTION ISOLATION LEVEL "+level+"; SELECT 1")
		f.Exec(t, grant("user:a"))
		f.expect(t, "a")

		_, err := feed.Exec("TRUNCATE permits; " + grant("user:b"))
		testbed.Must(t, err)
		testbed.Must(t, feed.Commit())
		f.expect(t, "b")

		f.Exec(t, "DELETE FROM permits")
	}
}

func TestBusyReadersDoNotStarveTheFollower(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUpBan(t, db)

		occupy := func(count int, read func(context.Context, func(*Tx) error) error) {
			for range count {
				begun := make(chan struct{})
				go func() {
					_ = read(t.Context(), func(*Tx) error {
						close(begun)
						<-t.Context().Done()
						return nil
					})
				}()
				<-begun
			}
		}
		occupy(maxAuditQueries, f.store.ReadAudit)
		occupy(maxConnections, f.store.Read)

		f.Exec(t, "DELETE FROM tokens")
		testbed.Must(t, f.follower.Sync(t.Context()))
		if f.follower.Token("hash") != nil {
			t.Error("the token lives on")
		}
	})
}
