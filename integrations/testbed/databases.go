package testbed

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "github.com/lib/pq"  // the driver
	_ "modernc.org/sqlite" // the driver
)

// A Database is an empty one of either kind.
type Database struct {
	*Process        // nil for SQLite
	URL      string // for Postern's database setting
	// SQL is a connection such as another system would open.
	SQL *sql.DB
}

// EachDatabase runs a test on SQLite and on PostgreSQL. Like Each, it skips t if both skip.
func EachDatabase(t *testing.T, test func(*testing.T, *Database)) {
	t.Helper()
	kinds := map[string]func(testing.TB) *Database{"sqlite": SQLite, "postgres": Postgres}
	Each(t, kinds, func(t *testing.T, start func(testing.TB) *Database) { test(t, start(t)) })
}

// SQLite names a file that does not exist yet.
func SQLite(t testing.TB) *Database {
	path := filepath.Join(Folder(t), "postern.db")
	return &Database{URL: "sqlite:" + path, SQL: open(t, "sqlite", "file:"+path+"?_pragma=busy_timeout(20000)")}
}

func open(t testing.TB, driver, source string) *sql.DB {
	db, err := sql.Open(driver, source)
	Must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// Exec runs plain SQL that must succeed.
func (db *Database) Exec(t testing.TB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		if _, err := db.SQL.ExecContext(t.Context(), statement); err != nil {
			t.Fatalf("%s: %v", statement, err)
		}
	}
}

// Count runs a query for one number.
func (db *Database) Count(t testing.TB, query string) (count int) {
	t.Helper()
	Must(t, db.SQL.QueryRowContext(t.Context(), query).Scan(&count))
	return count
}
