package store

import (
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

type fixture struct {
	*testbed.Database
	store    *Store
	follower *Follower
}

func open(t *testing.T, db *testbed.Database) *Store {
	t.Helper()

	s, err := Open(db.URL)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func follow(s *Store) *Follower {
	return s.Follow(policy.New(policy.Settings{}), slog.New(slog.DiscardHandler))
}

var pageRule = policy.Rule{Application: "app", Path: "/{id}", Effect: "allow", Principal: "has:view@{id}"}

// setUp stores an application whose one page needs a permit, and has a follower load it.
func setUp(t *testing.T, db *testbed.Database) *fixture {
	t.Helper()

	f := &fixture{Database: db, store: open(t, db)}
	testbed.Must(t, f.store.Migrate(t.Context()))

	f.write(t, func(tx *Tx) error {
		app := policy.Application{Name: "app", Sites: []string{"h.test"}, Privileges: []policy.Privilege{{Name: "view"}}}
		testbed.Must(t, tx.PutApplication(t.Context(), app))
		return Rules.Insert(t.Context(), tx, []policy.Rule{pageRule}, true)
	})

	f.follower = follow(f.store)
	testbed.Must(t, f.follower.Sync(t.Context()))
	return f
}

func (f *fixture) write(t *testing.T, fn func(*Tx) error) {
	t.Helper()
	testbed.Must(t, f.store.Write(t.Context(), "tester", fn))
}

// read returns the result of one query, which must succeed.
func read[T any](t *testing.T, f *fixture, query func(*Tx) (T, error)) (result T) {
	t.Helper()

	testbed.Must(t, f.store.Read(t.Context(), func(tx *Tx) (err error) {
		result, err = query(tx)
		return err
	}))
	return result
}

// admitted returns those of the users a, b and c who may open /7, as in "ac".
func admitted(p *policy.Policy) string {
	users := ""
	for _, user := range []string{"a", "b", "c"} {
		who := identity.New(identity.Profile{User: user})
		request := &policy.Request{Method: "GET", Host: "h.test", Target: "/7", Identity: who, Time: time.Now()}
		if p.Decide(request, nil).Outcome == policy.Allowed {
			users += user
		}
	}

	return users
}

// expect asserts who is admitted, both by the follower and after a fresh load.
func (f *fixture) expect(t *testing.T, want string) {
	t.Helper()

	testbed.Must(t, f.follower.Sync(t.Context()))
	if got := admitted(f.follower.Policy()); got != want {
		t.Errorf("the followed policy admits %q, want %q", got, want)
	}

	fresh := follow(f.store)
	testbed.Must(t, fresh.Sync(t.Context()))
	if got := admitted(fresh.Policy()); got != want {
		t.Errorf("the fresh policy admits %q, want %q", got, want)
	}
}

// grant returns the SQL that lets a principal open /7.
func grant(principal string) string {
	return `INSERT INTO permits (application, principal, privilege, scope) VALUES ('app', '` + principal + `', 'view', 7)`
}

func TestPlainSQLIsFollowedWithoutAFullLoad(t *testing.T) {
	// Each step builds on those before it.
	steps := []struct{ sql, admitted string }{
		{grant("user:a"), "a"},
		{grant("user:A"), "a"},
		{`DELETE FROM permits WHERE principal = 'user:a'`, "a"},
		{`UPDATE permits SET principal = 'user:b'`, "b"},
		{`UPDATE permits SET until = CURRENT_DATE`, "b"},
		{`UPDATE permits SET until = CURRENT_TIMESTAMP`, ""},
		{`INSERT INTO local_groups (name) VALUES ('g'); INSERT INTO group_membership (group_name, user_id) VALUES ('g', 'c')`, ""},
		{grant("group:h"), ""},
		{`UPDATE local_groups SET name = 'h'`, "c"},
		{`INSERT INTO acl (application, path, effect, principal, methods) VALUES ('app', '/**', 'deny', 'user:c', 'post, get')`, ""},
		{`UPDATE acl SET methods = 'POST' WHERE effect = 'deny'`, "c"},
		{`DELETE FROM applications`, ""},
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		for _, step := range steps {
			t.Log(step.sql)
			db.Exec(t, step.sql)
			f.expect(t, step.admitted)
		}

		if state := f.follower.State(); state.Loads != 1 || len(state.Defects) > 0 {
			t.Errorf("%d full loads, and the defects %v", state.Loads, state.Defects)
		}
		if left := db.Count(t, "SELECT count(*) FROM permits"); left > 0 {
			t.Errorf("%d permits outlived their application", left)
		}
	})
}

func TestHistoryHoldsBeforeAndAfter(t *testing.T) {
	cases := []struct {
		name, condition string
		want            int
	}{
		{"one Write is one revision", `revision = 1 AND actor = 'tester' AND before IS NULL`, 2},
		{"an update has both halves", `actor LIKE 'sql%' AND before->>'scope' = '7' AND after->>'scope' = '007'`, 1},
		{"rollbacks and idle updates leave nothing", `TRUE`, 4},
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		db.Exec(t, grant("user:a"), `UPDATE permits SET scope = '007'`, `UPDATE permits SET scope = scope`)

		tx, err := db.SQL.Begin()
		testbed.Must(t, err)
		_, err = tx.Exec(grant("user:b"))
		testbed.Must(t, err)
		testbed.Must(t, tx.Rollback())

		failure := errors.New("changed my mind")
		err = f.store.Write(t.Context(), "tester", func(tx *Tx) error {
			testbed.Must(t, tx.PutGroup(t.Context(), "g"))
			return failure
		})
		if !errors.Is(err, failure) {
			t.Errorf("got %v, want %v", err, failure)
		}

		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				if got := db.Count(t, "SELECT count(*) FROM history WHERE "+c.condition); got != c.want {
					t.Errorf("%d rows, want %d", got, c.want)
				}
			})
		}
	})
}

func TestConstraintsKeepBadRowsOut(t *testing.T) {
	const rule = "acl (application, path, effect, principal) VALUES "
	const permit = "permits (application, principal, role, privilege, scope, until) VALUES "
	cases := []struct{ name, insert string }{
		{"an unknown application", rule + `('other', '/', 'deny', 'anyone')`},
		{"a path without a slash", rule + `('app', 'x', 'deny', 'anyone')`},
		{"an unknown effect", rule + `('app', '/', 'block', 'anyone')`},
		{"a principal without its kind", rule + `('app', '/', 'deny', 'admins')`},
		{"a rule twice", rule + `('app', '/{id}', 'allow', 'has:view@{id}')`},
		{"neither role nor privilege", permit + `('app', 'user:a', NULL, NULL, NULL, NULL)`},
		{"both role and privilege", permit + `('app', 'user:a', 'r', 'view', NULL, NULL)`},
		{"an empty scope", permit + `('app', 'user:a', NULL, 'view', '', NULL)`},
		{"an ambiguous date", permit + `('app', 'user:a', NULL, 'view', NULL, '01/02/2030')`},
		{"a permit for a privilege's holders", permit + `('app', 'has:view', NULL, 'view', NULL, NULL)`},
		{"a member of no group", `group_membership (group_name, user_id) VALUES ('missing', 'a')`},
		{"a group without a name", `local_groups (name) VALUES (NULL)`},
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		setUp(t, db)
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				_, err := db.SQL.Exec("INSERT INTO " + c.insert)
				if err == nil || strings.Contains(err.Error(), "syntax") {
					t.Errorf("got %v, want a constraint's error", err)
				}
			})
		}
	})
}

func TestAnEditedRowIsNoLongerTheFiles(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		rules := func(tx *Tx) ([]Stored[policy.Rule], error) { return Rules.Of(t.Context(), tx, "app") }

		if rows := read(t, f, rules); len(rows) != 1 || !rows[0].FromFile {
			t.Errorf("before the edit: %+v", rows)
		}

		db.Exec(t, `UPDATE acl SET methods = 'GET'`)
		if rows := read(t, f, rules); len(rows) != 1 || rows[0].FromFile {
			t.Errorf("after the edit: %+v", rows)
		}
	})
}

func TestARestoredDatabaseIsLoadedAnew(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		db.Exec(t, grant("user:a"))
		f.expect(t, "a")

		// As if an older backup had been restored, and changed differently since.
		db.Exec(t,
			`UPDATE permits SET principal = 'user:b'`,
			`DELETE FROM changes`,
			`UPDATE revisions SET at = '2020-01-01T00:00:00Z'`)
		f.expect(t, "b")
	})
}

func TestMigratingAtOnceAndFromTheFuture(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		var all sync.WaitGroup
		for range 6 {
			s := open(t, db)
			all.Go(func() {
				if err := s.Migrate(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()

		db.Exec(t, "INSERT INTO schema_versions VALUES (999)")
		err := open(t, db).Migrate(t.Context())
		if err == nil || !strings.Contains(err.Error(), "upgrade Postern") {
			t.Errorf("from a later version: %v", err)
		}
	})
}

func TestSQLiteReplace(t *testing.T) {
	const countAdditions = `SELECT count(*) FROM history WHERE before IS NULL`
	replaceGrant := strings.Replace(grant("user:a"), "INSERT", "REPLACE", 1)

	f := setUp(t, testbed.SQLite(t))
	f.Exec(t, grant("user:a"), replaceGrant)
	f.expect(t, "a")

	f.Exec(t,
		`INSERT INTO local_groups VALUES ('g')`,
		`INSERT INTO group_membership (group_name, user_id) VALUES ('g', 'a')`,
		`INSERT INTO acl (application, path, effect, principal) VALUES ('app', '/x', 'deny', 'group:g')`,
		`INSERT INTO scope_labels VALUES ('app', '7', 'Chess', NULL)`)
	before := f.Count(t, countAdditions)

	f.Exec(t,
		`REPLACE INTO applications SELECT * FROM applications`,
		`REPLACE INTO local_groups VALUES ('g')`,
		`REPLACE INTO group_membership SELECT * FROM group_membership`,
		`REPLACE INTO acl (application, path, effect, principal) VALUES ('app', '/x', 'deny', 'group:g')`,
		`REPLACE INTO scope_labels VALUES ('app', '7', 'Go', NULL)`,
		replaceGrant)
	if added := f.Count(t, countAdditions) - before; added != 0 {
		t.Errorf("%d replaced rows are recorded as new, and a rollback would delete them", added)
	}
	f.expect(t, "a")

	const replaceByID = `REPLACE INTO permits (id, application, principal, privilege)
		SELECT id, 'app', 'user:b', 'view' FROM permits`
	if _, err := f.SQL.Exec(replaceByID); err == nil {
		t.Error("a row was replaced without a record in the history")
	}

	f.Exec(t, `DELETE FROM permits`)
	f.expect(t, "")
}

func TestSQLiteBytesThatAreNotUTF8(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.Exec(t, grant("user:a"))
	f.Exec(t, "INSERT INTO acl (application, path, effect, principal) VALUES ('app', '/7', 'deny', 'user:j\xf6rg')")
	f.expect(t, "")

	f.Exec(t, `DELETE FROM acl WHERE effect = 'deny'`)
	f.expect(t, "a")
}

func TestPostgresWriters(t *testing.T) {
	f := setUp(t, testbed.Postgres(t))

	// A transaction that begins first and ends last.
	slow, err := f.SQL.Begin()
	testbed.Must(t, err)
	_, err = slow.Exec(grant("user:a"))
	testbed.Must(t, err)
	f.Exec(t, grant("user:b"))
	f.expect(t, "b")
	testbed.Must(t, slow.Commit())
	f.expect(t, "ab")

	f.Exec(t, `TRUNCATE permits`)
	f.expect(t, "")

	// A role with no right to the history.
	f.Exec(t, `CREATE ROLE registrar; GRANT INSERT ON permits TO registrar`)
	f.Exec(t, `BEGIN; SET LOCAL ROLE registrar; `+grant("user:c")+`; COMMIT`)
	f.expect(t, "c")

	f.Exec(t, `BEGIN; SAVEPOINT s; `+grant("user:a")+`; ROLLBACK TO s; `+grant("user:b")+`; COMMIT`)
	f.expect(t, "bc")

	// A writer who gives another's name, and hides the history behind a table of their own.
	f.Exec(t, `BEGIN; SET LOCAL SESSION AUTHORIZATION registrar; SET LOCAL postern.actor = 'user:alice';
		CREATE TEMP TABLE changes (revision_id bigint, table_name text, before jsonb, after jsonb) ON COMMIT DROP;
		`+grant("user:a")+`; COMMIT`)
	f.expect(t, "abc")

	var actor string
	testbed.Must(t, f.SQL.QueryRow(`SELECT actor FROM history ORDER BY revision DESC LIMIT 1`).Scan(&actor))
	if actor != "sql:registrar" {
		t.Errorf("a writer passed for %s", actor)
	}

	if loads := f.follower.State().Loads; loads != 1 {
		t.Errorf("%d full loads", loads)
	}
}
