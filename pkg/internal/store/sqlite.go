package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jmoiron/sqlx"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// SQLitePath returns the file that a database setting names, if it names one.
func SQLitePath(setting string) (string, bool) {
	path, ok := strings.CutPrefix(setting, "sqlite:")
	return strings.TrimPrefix(path, "//"), ok
}

// explainSQLite adds the usual causes to SQLite's "unable to open database file". Other errors pass through.
func explainSQLite(err error) error {
	failure, ok := errors.AsType[*sqlite.Error](err)
	if ok && failure.Code() == sqlite3.SQLITE_CANTOPEN {
		return fmt.Errorf("%w; check that its folder exists, and that this user may write to the folder and the file", err)
	}

	return err
}

func openSQLite(path string) (*Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}

	readers := func(connections int) *sqlx.DB {
		pool := sqlitePool(path, "mode=rw&_pragma=busy_timeout(5000)")
		pool.SetMaxOpenConns(connections)
		return pool
	}

	writes := sqlitePool(path, "_pragma=busy_timeout(1000)&_pragma=temp_store(memory)&_txlock=immediate")
	writes.SetMaxOpenConns(1)

	return &Store{
		reads:   readers(maxConnections),
		writes:  writes,
		follows: readers(2), // one is for a credentialWatch
		audits:  readers(maxAuditQueries),
		engine:  sqliteEngine(path),
	}, nil
}

func sqlitePool(path, options string) *sqlx.DB {
	address := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: options}
	db, _ := sql.Open("sqlite", address.String()) // it fails only for an unknown driver
	return sqlx.NewDb(db, "sqlite3")
}

func sqliteEngine(path string) engine {
	return engine{
		name:     "sqlite",
		location: "sqlite:" + path,

		beforeMigration: "PRAGMA journal_mode = WAL", // so that a writer never stalls readers
		setActor:        "INSERT INTO writer (actor) VALUES (?)",
		clearActor:      "DELETE FROM writer",
		recordChange:    "INSERT INTO recorder VALUES (?, ?, ?)",
		hasSchema:       "SELECT count(*) > 0 FROM sqlite_schema WHERE name = 'schema_versions'",
		catalog:         sqliteCatalog,
		settingsJSON:    "CASE WHEN json_valid(settings, 6) THEN json(settings) ELSE settings END", // 6 admits JSON5 and JSONB
		unixSeconds:     "unixepoch(at)",
		tokenOwner:      "lower(user_name)",
		forEachScope:    sqliteForEachScope,

		rowsPerInsert: 10, // the driver binds parameters in quadratic time
		canPrepare:    true,
		yieldSignal:   yieldSignal(path + "-revoking"),

		isReplica: func() bool { return false },
		listen:    func(context.Context, func()) {},
		isMissing: func() bool {
			_, err := os.Stat(path)
			return errors.Is(err, os.ErrNotExist)
		},
	}
}
