package store

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/token"
)

// setUpBan is setUp with permits for a and b, a local group that denies b, a token and a revocation.
func setUpBan(t *testing.T, db *testbed.Database) *fixture {
	t.Helper()

	f := setUp(t, db)
	f.Exec(t, grant("user:a"), grant("user:b"),
		`INSERT INTO local_groups (name) VALUES ('banned')`,
		`INSERT INTO group_membership (group_name, user_id) VALUES ('banned', 'b')`,
		`INSERT INTO acl (application, path, effect, principal) VALUES ('app', '/**', 'deny', 'group:banned')`)
	f.write(t, func(tx *Tx) error { return tx.InsertToken(t.Context(), token.Token{ID: "id", Hash: "hash"}) })
	f.write(t, func(tx *Tx) error { return tx.Revoke(t.Context(), "z", time.Now()) })

	f.expect(t, "a")
	return f
}

// dump returns the path of a backup.
func (f *fixture) dump(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "postern.dump")
	testbed.Run(t, "", "pg_dump", "--format=custom", "--file", path, f.URL)
	return path
}

// expectBackup asserts that the follower has what setUpBan stored.
func (f *fixture) expectBackup(t *testing.T) {
	t.Helper()

	f.expect(t, "a")
	if f.follower.Token("hash") == nil || f.follower.Revoked("z").IsZero() {
		t.Error("the token or the revocation is missing")
	}
}

func TestNoStepOfARestoreIsServed(t *testing.T) {
	testbed.Slow(t, "it stops after each statement of a restore")

	f := setUpBan(t, testbed.Postgres(t))
	script := testbed.Run(t, "", "pg_dump", "--clean", "--inserts", f.URL)
	f.Exec(t, grant("user:z")) // so that the history goes back

	const beforeEachObject = "\n--\n-- Name: "
	script = strings.NewReplacer("\n--\n-- Data for Name: ", beforeEachObject, "\nDROP ", beforeEachObject+"\nDROP ",
		"\n\\", "\n-- ").Replace(script)

	session, err := f.SQL.Conn(t.Context())
	testbed.Must(t, err)
	defer session.Close()

	isWhole := func(f *Follower) bool { return admitted(f.Policy()) == "a" && f.Token("hash") != nil }
	for step := range strings.SplitSeq(script, beforeEachObject) {
		_, err := session.ExecContext(t.Context(), "-- "+step)
		testbed.Must(t, err)

		_ = f.follower.Sync(t.Context())
		if !isWhole(f.follower) {
			t.Fatalf("the running instance admits %q, or lacks its token, after %s", admitted(f.follower.Policy()), step)
		}

		if strings.Contains(step, "DROP FUNCTION public.number_revision") {
			continue // the database is as good as new, and a starting instance would set it up
		}
		starting := follow(f.store)
		if starting.Sync(t.Context()) == nil && !isWhole(starting) {
			t.Fatalf("a starting instance admits %q, or lacks its token, after %s", admitted(starting.Policy()), step)
		}
	}

	f.expectBackup(t)
}

func TestEachWayToRestoreEndsWithTheBackup(t *testing.T) {
	testbed.Slow(t, "it restores five times")

	const empty = "DROP SCHEMA public CASCADE; CREATE SCHEMA public"
	const truncate = "BEGIN; TRUNCATE applications, local_groups, tokens, revocations CASCADE; " +
		"DELETE FROM changes; DELETE FROM revisions; DELETE FROM schema_versions; COMMIT"
	cases := []struct{ name, before, options string }{
		{"as documented", "", "--clean --if-exists --single-transaction"},
		{"clean", "", "--clean"},
		{"into an empty database", empty, ""},
		{"in parallel", empty, "--jobs=3"},
		{"only the data", truncate, "--data-only --disable-triggers"},
	}

	f := setUpBan(t, testbed.Postgres(t))
	backup := f.dump(t)

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f.Exec(t, grant("user:c"), "DELETE FROM tokens", "DELETE FROM revocations")
			f.expect(t, "ac")

			f.Exec(t, c.before)
			_ = f.follower.Sync(t.Context())

			arguments := append([]string{"--dbname", f.URL, backup}, strings.Fields(c.options)...)
			testbed.Run(t, "", "pg_restore", arguments...)
			f.expectBackup(t)
		})
	}
}

func TestAHalfRestoredDatabaseIsNeitherReadNorWritten(t *testing.T) {
	f := setUpBan(t, testbed.Postgres(t))
	backup := f.dump(t)
	f.Exec(t, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
	testbed.Run(t, "", "pg_restore", "--section=pre-data", "--section=data", "--dbname", f.URL, backup)

	nothing := func(*Tx) error { return nil }
	for name, err := range map[string]error{
		"read":    f.store.Read(t.Context(), nothing),
		"write":   f.store.Write(t.Context(), "tester", nothing),
		"audit":   f.store.AppendAudit(t.Context(), nil),
		"migrate": f.store.Migrate(t.Context()),
	} {
		if !errors.Is(err, errIncomplete) {
			t.Errorf("%s: %v", name, err)
		}
	}

	testbed.Run(t, "", "pg_restore", "--clean", "--if-exists", "--single-transaction", "--dbname", f.URL, backup)
	f.expectBackup(t)
}

func TestAnEarlierVersionsBackupIsMigrated(t *testing.T) {
	f := setUpBan(t, testbed.Postgres(t))
	f.Exec(t, "DROP TABLE inexact_revisions", "DELETE FROM schema_versions WHERE version > 4", grant("user:c"))
	f.expect(t, "ac")
}

func TestAnotherEncodingIsRefusedAndItsCureWorks(t *testing.T) {
	testbed.Slow(t, "it restores four databases")

	f := setUpBan(t, testbed.Postgres(t))
	backup := f.dump(t)

	restored := func(backup, name, encoding string) *fixture {
		db := &testbed.Database{URL: strings.Replace(f.URL, "/postgres?", "/"+name+"?", 1)}
		testbed.Run(t, "", "createdb", "--maintenance-db", f.URL, "--encoding="+encoding, "--template=template0", name)
		testbed.Run(t, "", "pg_restore", "--dbname", db.URL, backup)

		s := open(t, db)
		return &fixture{Database: db, store: s, follower: follow(s)}
	}

	for _, encoding := range []string{"LATIN1", "SQL_ASCII"} {
		bad := restored(backup, "bad_"+encoding, encoding)
		if err := bad.follower.Run(t.Context()); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), encoding) {
			t.Errorf("%s: %v", encoding, err)
		}

		restored(bad.dump(t), "cured_"+encoding, "UTF8").expectBackup(t)
	}
}
