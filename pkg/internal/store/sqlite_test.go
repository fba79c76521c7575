package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// expectAgreement asserts that the follower decides as a fresh load does.
func (f *fixture) expectAgreement(t *testing.T, after string) {
	t.Helper()

	fresh := follow(f.store)
	testbed.Must(t, fresh.Sync(t.Context()))
	testbed.Must(t, f.follower.Sync(t.Context()))

	describe := func(s State) string {
		return fmt.Sprint(admitted(s.Policy), s.Defects, s.tokens.hashes())
	}
	got := describe(f.follower.State())
	want := describe(fresh.State())
	if got != want {
		t.Errorf("after %s the follower has %q, and a fresh load %q", after, got, want)
	}
}

func TestSQLiteValuesOfEveryTypeReplayAsTheyLoad(t *testing.T) {
	testbed.Slow(t, "it tries each kind of value in each column")

	values := []string{
		`json('17')`, `json('null')`, `json('[]')`, `json('"7"')`, `json_quote(COLUMN)`, `17`, `1.5`,
		`x''`, `x'00'`, `jsonb('"7"')`, `CAST(COLUMN AS blob)`, `char(0)`, `COLUMN || char(0) || 'x'`, `CAST(x'ff' AS text)`,
	}

	parentsFirst := []string{ApplicationsTable, GroupsTable, Rules.name, Permits.name, Members.name, TokensTable}

	f := setUpBan(t, testbed.SQLite(t))
	f.SQL.SetMaxOpenConns(1)
	f.Exec(t, "PRAGMA synchronous = OFF")
	for table := range knownColumns {
		f.Exec(t, "CREATE TEMP TABLE kept_"+table+" AS SELECT * FROM "+table)
	}

	for table, columns := range knownColumns {
		for _, column := range columns {
			for _, value := range values {
				statement := fmt.Sprintf("UPDATE %s SET %s = %s", table, column, strings.ReplaceAll(value, "COLUMN", column))
				if _, err := f.SQL.Exec(statement); err != nil {
					continue // refused
				}
				f.expectAgreement(t, statement)

				for _, kept := range parentsFirst {
					f.Exec(t, "DELETE FROM "+kept, "INSERT INTO "+kept+" SELECT * FROM kept_"+kept)
				}
			}
		}
	}
	f.expect(t, "a")
}

func TestSQLiteScopeInJSONCoversNoOther(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))

	for _, scope := range []string{`json('17')`, `json('null')`, `json('"7"')`, `char(0)`, `'7' || char(0)`} {
		f.Exec(t, `INSERT INTO permits (application, principal, privilege, scope) VALUES ('app', 'user:a', 'view', `+scope+`)`)
		f.expect(t, "")
	}
}

func TestARecordedNumberIsNotAnEmptyField(t *testing.T) {
	stored, err := Permits.Decode([]byte(`{"application": "app", "principal": "user:a", "privilege": "view", "scope": 17}`))
	if err == nil || stored.Row.Scope != "17" {
		t.Errorf("got %+v, %v", stored.Row, err)
	}
}

func TestSQLiteRecordsWhatReplaceRemoves(t *testing.T) {
	const refused = "a" // nothing changes
	cases := []struct{ name, sql, admitted string }{
		{"a permit by its content", `UPDATE OR REPLACE permits SET principal = 'user:a'`, "a"},
		{"a permit by its id", `UPDATE OR REPLACE permits SET rowid = 1 WHERE id = 2`, refused},
		{"a rule by its id", `UPDATE OR REPLACE acl SET id = 2 WHERE id = 1`, refused},
		{"a member by itself", `REPLACE INTO group_membership (group_name, user_id) VALUES ('banned', 'b')`, "a"},
		{"a member by its rowid", `REPLACE INTO group_membership (rowid, group_name, user_id)
			VALUES (1, 'banned', 'c')`, refused},
		{"an application by its rowid", `REPLACE INTO applications (rowid, name) VALUES (1, 'other')`, refused},
		{"a group by a new name", `INSERT INTO local_groups VALUES ('g');
			INSERT INTO group_membership (group_name, user_id) VALUES ('g', 'a'), ('g', 'b');
			UPDATE OR REPLACE local_groups SET name = 'banned' WHERE name = 'g'`, ""},
	}

	for _, c := range cases {
		for _, recursive := range []string{"OFF", "ON"} {
			t.Run(c.name+", recursive triggers "+recursive, func(t *testing.T) {
				f := setUpBan(t, testbed.SQLite(t))
				_, _ = f.SQL.Exec("PRAGMA recursive_triggers = " + recursive + "; " + c.sql)
				f.expect(t, c.admitted)

				for _, table := range policyTables {
					const balance = "SELECT count(after) - count(before) - (SELECT count(*) FROM %s) " +
						"FROM history WHERE table_name = '%[1]s'"
					if extra := f.Count(t, fmt.Sprintf(balance, table)); extra != 0 {
						t.Errorf("the history has %d more rows than %s", extra, table)
					}
				}
			})
		}
	}
}
