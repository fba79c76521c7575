package store

import (
	"context"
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
	t        *testing.T
	store    *Store
	follower *Follower
}

func open(t *testing.T, db *testbed.Database) *Store {
	s, err := Open(db.URL)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// setUp stores an application whose one page needs a permit.
func setUp(t *testing.T, db *testbed.Database) *fixture {
	f := &fixture{Database: db, t: t, store: open(t, db)}
	testbed.Must(t, f.store.Migrate(t.Context()))
	testbed.Must(t, f.store.Write(t.Context(), "tester", func(tx *Tx) error {
		return errors.Join(
			tx.PutApplication(t.Context(), policy.Application{Name: "app", Sites: []string{"h.test"}, Privileges: []policy.Privilege{{Name: "view"}}}),
			Rules.Insert(t.Context(), tx, []policy.Rule{{Application: "app", Path: "/{id}", Effect: "allow", Principal: "has:view@{id}"}}, true))
	}))
	f.follower = f.store.Follow(policy.New(policy.Settings{}), slog.New(slog.DiscardHandler))
	testbed.Must(t, f.follower.Sync(t.Context()))
	return f
}

// expect checks who may open /7, by the follower and by a fresh load.
func (f *fixture) expect(want string) {
	f.t.Helper()
	testbed.Must(f.t, f.follower.Sync(f.t.Context()))
	fresh := f.store.Follow(policy.New(policy.Settings{}), slog.New(slog.DiscardHandler))
	testbed.Must(f.t, fresh.Sync(f.t.Context()))
	for name, p := range map[string]*policy.Policy{"followed": f.follower.Policy(), "fresh": fresh.Policy()} {
		got := ""
		for _, user := range []string{"a", "b", "c"} {
			request := &policy.Request{Method: "GET", Host: "h.test", Target: "/7", Identity: identity.New(identity.Profile{User: user}), Time: time.Now()}
			if p.Decide(request, nil).Outcome == policy.Allowed {
				got += user
			}
		}
		if got != want {
			f.t.Errorf("the %s policy admits %q, want %q", name, got, want)
		}
	}
}

func grant(principal string) string {
	return `INSERT INTO permits (application, principal, privilege, scope) VALUES ('app', '` + principal + `', 'view', 7)`
}

func TestPlainSQLIsFollowedWithoutAFullLoad(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		for _, step := range [][2]string{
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
		} {
			db.Exec(t, step[0])
			f.expect(step[1])
		}
		if state := f.follower.State(); state.Loads != 1 || len(state.Problems) > 0 || db.Count(t, "SELECT count(*) FROM permits") > 0 {
			t.Errorf("%+v", state)
		}
	})
}

func TestHistoryHoldsBeforeAndAfter(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		db.Exec(t, grant("user:a"), `UPDATE permits SET scope = '007'`, `UPDATE permits SET scope = scope`)
		tx, err := db.SQL.Begin()
		testbed.Must(t, err)
		_, err = tx.Exec(grant("user:b"))
		testbed.Must(t, errors.Join(err, tx.Rollback()))
		failure := errors.New("changed my mind")
		if err := f.store.Write(t.Context(), "tester", func(tx *Tx) error { return errors.Join(tx.PutGroup(t.Context(), "g"), failure) }); !errors.Is(err, failure) {
			t.Error(err)
		}
		for condition, want := range map[string]int{
			`revision = 1 AND actor = 'tester' AND before IS NULL`:                     2,
			`actor LIKE 'sql%' AND before->>'scope' = '7' AND after->>'scope' = '007'`: 1,
			`TRUE`: 4,
		} {
			if got := db.Count(t, "SELECT count(*) FROM history WHERE "+condition); got != want {
				t.Errorf("%s: %d rows, want %d", condition, got, want)
			}
		}
	})
}

func TestConstraintsRefuseWhatTheyCan(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		setUp(t, db)
		const rule, permit = "acl (application, path, effect, principal) VALUES ", "permits (application, principal, role, privilege, scope, until) VALUES "
		for _, insert := range []string{
			rule + `('other', '/', 'deny', 'anyone')`, rule + `('app', 'x', 'deny', 'anyone')`, rule + `('app', '/', 'block', 'anyone')`,
			rule + `('app', '/', 'deny', 'admins')`, rule + `('app', '/{id}', 'allow', 'has:view@{id}')`,
			permit + `('app', 'user:a', NULL, NULL, NULL, NULL)`, permit + `('app', 'user:a', 'r', 'view', NULL, NULL)`,
			permit + `('app', 'user:a', NULL, 'view', '', NULL)`, permit + `('app', 'user:a', NULL, 'view', NULL, '01/02/2030')`,
			permit + `('app', 'has:view', NULL, 'view', NULL, NULL)`, `group_membership (group_name, user_id) VALUES ('missing', 'a')`,
			`local_groups (name) VALUES (NULL)`,
		} {
			if _, err := db.SQL.Exec("INSERT INTO " + insert); err == nil || strings.Contains(err.Error(), "syntax") {
				t.Errorf("%s: %v", insert, err)
			}
		}
	})
}

func TestAnEditedRowIsNoLongerTheFiles(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		for _, want := range []bool{true, false} {
			testbed.Must(t, f.store.Read(t.Context(), func(tx *Tx) error {
				rows, err := Rules.Of(t.Context(), tx, "app")
				if len(rows) != 1 || rows[0].FromFile != want {
					t.Errorf("%+v", rows)
				}
				return err
			}))
			db.Exec(t, `UPDATE acl SET methods = 'GET'`)
		}
	})
}

func TestARestoredDatabaseIsLoadedAnew(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		f := setUp(t, db)
		db.Exec(t, grant("user:a"))
		f.expect("a")
		// As if an older backup had been restored, and changed differently since.
		db.Exec(t, `UPDATE permits SET principal = 'user:b'`, `DELETE FROM changes`, `UPDATE revisions SET at = '2020-01-01T00:00:00Z'`)
		f.expect("b")
	})
}

func TestMigratingAtOnceAndFromTheFuture(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		var all sync.WaitGroup
		for range 6 {
			s := open(t, db)
			all.Go(func() {
				if err := s.Migrate(context.Background()); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		db.Exec(t, "INSERT INTO schema_versions VALUES (999)")
		if err := open(t, db).Migrate(t.Context()); err == nil || !strings.Contains(err.Error(), "upgrade Postern") {
			t.Error(err)
		}
	})
}

func TestSQLiteReplace(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.Exec(t, grant("user:a"), strings.Replace(grant("user:a"), "INSERT", "REPLACE", 1))
	f.expect("a")
	f.Exec(t, `INSERT INTO local_groups VALUES ('g')`, `INSERT INTO group_membership (group_name, user_id) VALUES ('g', 'a')`,
		`INSERT INTO acl (application, path, effect, principal) VALUES ('app', '/x', 'deny', 'group:g')`, `INSERT INTO scope_labels VALUES ('app', '7', 'Chess', NULL)`)
	additions := func() (count int) {
		testbed.Must(t, f.SQL.QueryRow(`SELECT count(*) FROM history WHERE before IS NULL`).Scan(&count))
		return count
	}
	before := additions()
	f.Exec(t, `REPLACE INTO applications SELECT * FROM applications`, `REPLACE INTO local_groups VALUES ('g')`, `REPLACE INTO group_membership SELECT * FROM group_membership`,
		`REPLACE INTO acl (application, path, effect, principal) VALUES ('app', '/x', 'deny', 'group:g')`, `REPLACE INTO scope_labels VALUES ('app', '7', 'Go', NULL)`,
		strings.Replace(grant("user:a"), "INSERT", "REPLACE", 1))
	if added := additions() - before; added != 0 {
		t.Errorf("%d replaced rows are recorded as new, and a rollback would delete them", added)
	}
	f.expect("a")
	if _, err := f.SQL.Exec(`REPLACE INTO permits (id, application, principal, privilege) SELECT id, 'app', 'user:b', 'view' FROM permits`); err == nil {
		t.Error("a row was replaced behind the history's back")
	}
	f.Exec(t, `DELETE FROM permits`)
	f.expect("")
}

func TestSQLiteBytesThatAreNotUTF8(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.Exec(t, grant("user:a"), "INSERT INTO acl (application, path, effect, principal) VALUES ('app', '/7', 'deny', 'user:j\xf6rg')")
	f.expect("")
	f.Exec(t, `DELETE FROM acl WHERE effect = 'deny'`)
	f.expect("a")
}

func TestPostgresWriters(t *testing.T) {
	f := setUp(t, testbed.Postgres(t))
	slow, err := f.SQL.Begin()
	testbed.Must(t, err)
	_, err = slow.Exec(grant("user:a"))
	testbed.Must(t, err)
	f.Exec(t, grant("user:b"))
	f.expect("b")
	testbed.Must(t, slow.Commit())
	f.expect("ab") // the transaction that began first and ended last

	f.Exec(t, `TRUNCATE permits`)
	f.expect("")
	f.Exec(t, `CREATE ROLE registrar; GRANT INSERT ON permits TO registrar`, `BEGIN; SET LOCAL ROLE registrar; `+grant("user:c")+`; COMMIT`)
	f.expect("c")
	f.Exec(t, `BEGIN; SAVEPOINT s; `+grant("user:a")+`; ROLLBACK TO s; `+grant("user:b")+`; COMMIT`)
	f.expect("bc")
	f.Exec(t, `BEGIN; SET LOCAL SESSION AUTHORIZATION registrar; SET LOCAL postern.actor = 'user:alice';
		CREATE TEMP TABLE changes (revision_id bigint, table_name text, before jsonb, after jsonb) ON COMMIT DROP; `+grant("user:a")+`; COMMIT`)
	f.expect("abc")
	var actor string
	if testbed.Must(t, f.SQL.QueryRow(`SELECT actor FROM history ORDER BY revision DESC LIMIT 1`).Scan(&actor)); actor != "sql:registrar" {
		t.Errorf("a writer passed for %s", actor)
	}
	if loads := f.follower.State().Loads; loads != 1 {
		t.Errorf("%d full loads", loads)
	}
}
