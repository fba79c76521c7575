package store

import (
	"errors"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const laterVersion = "INSERT INTO schema_versions VALUES (999)"

func TestARowWithAnUnknownConditionAdmitsNobody(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUpBan(t, db)
		follows := func(want, after string) {
			t.Helper()
			testbed.Must(t, f.follower.Sync(t.Context()))
			if got := admitted(f.follower.Policy()); got != want {
				t.Errorf("after %s it admits %q, want %q", after, got, want)
			}
		}

		f.Exec(t, laterVersion)
		for table := range knownColumns {
			f.Exec(t, "ALTER TABLE "+table+" ADD COLUMN factor text")
		}
		follows("a", "the migration")

		f.Exec(t, `INSERT INTO permits (application, principal, privilege, factor) VALUES ('app', 'user:c', 'view', 'any')`)
		follows("a", "a new permit")

		// A later migration would have SQLite's triggers record the new column.
		const record = `INSERT INTO scope_labels (application, scope, label) VALUES ('app', '7', 'x'); DELETE FROM scope_labels`
		for _, table := range []string{ApplicationsTable, Rules.name, GroupsTable, Members.name} {
			f.Exec(t, "UPDATE "+table+" SET factor = 'any'", record)
			follows("", "a condition in "+table)

			f.Exec(t, "UPDATE "+table+" SET factor = NULL", record)
			follows("a", "its removal from "+table)
		}

		f.Exec(t, "UPDATE tokens SET factor = 'any', label = 'strong'")
		follows("a", "a condition on a token")
		if f.follower.Token("hash") != nil {
			t.Error("the token is still good")
		}
	})
}

func TestOnALaterSchemaOnlyFollowingGoesOn(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUpBan(t, db)
		f.Exec(t, laterVersion)

		nothing := func(*Tx) error { return nil }
		for name, err := range map[string]error{
			"start": follow(f.store).Run(t.Context()),
			"read":  f.store.Read(t.Context(), nothing),
			"write": f.store.Write(t.Context(), "tester", nothing),
		} {
			if !errors.Is(err, ErrUnsupported) {
				t.Errorf("%s: %v", name, err)
			}
		}

		testbed.Must(t, f.follower.Sync(t.Context()))
		f.Exec(t, "DELETE FROM tokens", `INSERT INTO revocations VALUES ('a', '`+formatTime(time.Now())+`')`)
		testbed.Must(t, f.follower.Sync(t.Context()))
		if f.follower.Token("hash") != nil || f.follower.Revoked("a").IsZero() {
			t.Error("a revocation was not followed")
		}
	})
}

func TestUnknownSettingsCloseTheApplication(t *testing.T) {
	f := setUpBan(t, testbed.SQLite(t))

	for _, privilege := range []string{`{"name": "view", "factor": "any"}`, `{"name": "view", "scope_match": "later"}`} {
		f.Exec(t, `UPDATE applications SET settings = '{"sites": ["h.test"], "privileges": [`+privilege+`]}'`)
		f.expect(t, "")
	}
}

// Release 0.1.0 ignores a new column, but allows by no row whose until or expires it cannot read.
func TestTheFormOfALaterConditionAdmitsNobody(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUpBan(t, db)

		for _, table := range []string{Rules.name, Permits.name} {
			f.Exec(t, "UPDATE "+table+" SET until = '9999-12-31 if factor'")
			f.expect(t, "")

			f.Exec(t, "UPDATE "+table+" SET until = NULL")
			f.expect(t, "a")
		}
	})
}

func TestNoMigrationAddsAConditionThatTheFirstReleaseIgnores(t *testing.T) {
	released := map[string]int{"applications": 2, "acl": 9, "permits": 8, "local_groups": 1, "group_membership": 3, "tokens": 8}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		setUp(t, db)

		for table, count := range released {
			rows, err := db.SQL.Query("SELECT * FROM " + table)
			testbed.Must(t, err)
			columns, err := rows.Columns()
			testbed.Must(t, errors.Join(err, rows.Err(), rows.Close()))

			if len(columns) != count {
				t.Errorf("%s has the columns %v; a new one needs the constraint that docs/tables.md describes "+
					"under \"Conditions of later versions\", and a test of it here", table, columns)
			}
		}
	})
}
