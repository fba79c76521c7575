package testbed

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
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

// Postgres starts a server.
func Postgres(t testing.TB) *Database {
	t.Helper()
	folder, address := Folder(t), FreeAddress(t)
	if owner := nobody(t); owner != nil {
		Must(t, os.Chown(folder, int(owner.Uid), int(owner.Gid)))
	}
	data := filepath.Join(folder, "data")
	initdb := &Process{Command: []string{"initdb", "-D", data, "-U", "postern", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"}, Unprivileged: true}
	if initdb.Start(t).Wait() != 0 {
		t.Fatal(initdb.Log())
	}
	db := &Database{URL: "postgres://postern@" + address + "/postgres?sslmode=disable", Process: &Process{
		Command: []string{
			"postgres", "-D", data, "-h", "127.0.0.1", "-p", Port(address), "-k", folder,
			"-c", "fsync=off", "-c", "dynamic_shared_memory_type=mmap", "-c", "max_wal_size=4GB",
		},
		Address: address, Unprivileged: true,
	}}
	db.Start(t)
	db.SQL = open(t, "postgres", db.URL)
	Eventually(t, "PostgreSQL answers", func() bool { return db.SQL.PingContext(t.Context()) == nil })
	return db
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

// A Redis is a running server.
type Redis struct {
	*Process
	URL string
}

// StartRedis starts a server that saves nothing.
func StartRedis(t testing.TB, options ...string) *Redis {
	t.Helper()
	address := FreeAddress(t)
	command := append([]string{"redis-server", "--bind", "127.0.0.1", "--port", Port(address), "--save", ""}, options...)
	return &Redis{(&Process{Command: command, Address: address}).Start(t), "redis://" + address}
}

// Do runs a command.
func (r *Redis) Do(t testing.TB, command ...string) string {
	t.Helper()
	return strings.TrimSpace(Run(t, "", "redis-cli", append([]string{"-h", "127.0.0.1", "-p", Port(r.Address)}, command...)...))
}
