package store

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestARevocationPassesALongWriteOfAnotherProcess(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		ctx := t.Context()
		open := func() *Store {
			s, err := Open(db.URL)
			testbed.Must(t, err)
			t.Cleanup(func() { _ = s.Close() })
			testbed.Must(t, s.Migrate(ctx))
			return s
		}
		importer := open()
		revoker := open()
		revokeBob := func(tx *Tx) error { return tx.Revoke(ctx, "bob", time.Now()) }

		// The import does not end before the revocation has.
		revoked := make(chan error, 1)
		isStarted := false
		testbed.Must(t, importer.Write(ctx, "import", func(tx *Tx) error {
			if !isStarted {
				isStarted = true
				go func() { revoked <- revoker.WriteRevocation(ctx, "revoke", revokeBob) }()
			}

			err := tx.PutGroup(ctx, "staff")
			for err == nil && len(revoked) == 0 {
				err = Members.Insert(ctx, tx, []policy.Member{{Group: "staff", User: "ann"}}, false)
				time.Sleep(time.Millisecond)
			}
			if err != nil {
				return err
			}
			return Members.Insert(ctx, tx, []policy.Member{{Group: "staff", User: "ann"}}, false)
		}))

		testbed.Must(t, <-revoked)
		if count := db.Count(t, "SELECT count(*) FROM group_membership"); count != 1 {
			t.Errorf("the import left %d rows", count)
		}
	})
}
