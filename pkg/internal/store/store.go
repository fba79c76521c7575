// Package store keeps the policy in SQLite or PostgreSQL.
//
// The tables are an interface that other systems write with plain SQL, so the
// history is kept by triggers, not by this package. A Follower reads that same
// history to keep a compiled policy current, whoever made the change.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/jmoiron/sqlx"
)

// A Store is a database, which need not be reachable yet.
type Store struct {
	// OnCreate, if set, is called when Migrate has made a new database. Set it before the first use.
	OnCreate func()

	reads, writes *sqlx.DB
	engine        engine
}

// An engine is what differs between the databases.
type engine struct {
	name string // of its folder of migrations
	// location is what Store.Name returns.
	location string
	// prepare runs before a migration, outside its transaction.
	prepare string
	// lock keeps Postern's other writers out until the transaction ends.
	lock string
	// sign names the actor for the history, and unsign undoes that before the commit.
	sign, unsign string
	hasSchema    string
	// epoch turns the column at into Unix seconds.
	epoch    string
	batch    int // rows in one INSERT
	snapshot sql.IsolationLevel
	// prepares is false where a named statement could stay behind on a pooler's connection.
	prepares bool
	// notices calls wake soon after most commits, until ctx ends.
	notices func(ctx context.Context, wake func())
	// missing reports whether the database has yet to be created.
	missing func() bool
}

// ValidateURL accepts "sqlite:PATH" or a PostgreSQL URL. Its errors never quote
// the URL, which may hold a password.
func ValidateURL(url string) error {
	if path, ok := SQLitePath(url); ok {
		if path == "" || strings.HasSuffix(path, ":memory:") {
			return errors.New("name a file, as in sqlite:postern.db")
		}
		return nil
	}

	if strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://") {
		_, err := parsePostgresURL(url)
		return err
	}
	return errors.New("write sqlite:PATH or postgres://USER:PASSWORD@HOST/DATABASE")
}

// Open takes a URL as ValidateURL does, and connects to nothing yet.
func Open(url string) (*Store, error) {
	if err := ValidateURL(url); err != nil {
		return nil, err
	}

	if path, ok := SQLitePath(url); ok {
		return openSQLite(path)
	}
	return openPostgres(url)
}

// Close releases the connections.
func (s *Store) Close() error { return errors.Join(s.reads.Close(), s.writes.Close()) }

// A Tx is a transaction: one consistent view of the tables.
type Tx struct {
	tx         *sqlx.Tx
	engine     *engine
	statements map[string]*sql.Stmt
}

// Read runs fn on a snapshot.
func (s *Store) Read(ctx context.Context, fn func(*Tx) error) error {
	return s.transact(ctx, s.reads, &sql.TxOptions{Isolation: s.engine.snapshot, ReadOnly: true}, fn)
}

// Write runs fn and commits, unless it returns an error. All that it changes is
// one revision in the history, under the actor's name.
func (s *Store) Write(ctx context.Context, actor string, fn func(*Tx) error) error {
	return s.exclusively(ctx, func(t *Tx) error {
		if err := t.exec(ctx, s.engine.sign, actor); err != nil {
			return err
		}
		if err := fn(t); err != nil {
			return err
		}
		return t.exec(ctx, s.engine.unsign)
	})
}

func (s *Store) exclusively(ctx context.Context, fn func(*Tx) error) error {
	return s.transact(ctx, s.writes, nil, func(t *Tx) error {
		if err := t.exec(ctx, s.engine.lock); err != nil {
			return err
		}
		return fn(t)
	})
}

func (s *Store) transact(ctx context.Context, db *sqlx.DB, options *sql.TxOptions, fn func(*Tx) error) error {
	tx, err := db.BeginTxx(ctx, options)
	if err != nil {
		return fmt.Errorf("cannot use the database: %w", explainSQLite(err))
	}
	defer tx.Rollback() //nolint:errcheck // after a commit or a failure, it has nothing to add
	if err := fn(&Tx{tx, &s.engine, map[string]*sql.Stmt{}}); err != nil {
		return err
	}
	return tx.Commit()
}

// exec runs a statement with ? placeholders. An empty one does nothing.
func (t *Tx) exec(ctx context.Context, statement string, args ...any) error {
	if statement == "" {
		return nil
	}
	if len(args) > 0 {
		statement = t.tx.Rebind(statement)
	}
	_, err := t.tx.ExecContext(ctx, statement, args...)
	return err
}

// repeatable runs a statement with ? placeholders that the transaction may run many times.
func (t *Tx) repeatable(ctx context.Context, query string, args []any) (sql.Result, error) {
	if !t.engine.prepares {
		return t.tx.ExecContext(ctx, t.tx.Rebind(query), args...)
	}
	if t.statements[query] == nil {
		statement, err := t.tx.PrepareContext(ctx, t.tx.Rebind(query))
		if err != nil {
			return nil, err
		}
		t.statements[query] = statement
	}
	return t.statements[query].ExecContext(ctx, args...)
}

// each runs a query, and calls visit after it has scanned each row into fields.
func (t *Tx) each(ctx context.Context, query string, args, fields []any, visit func() error) error {
	rows, err := t.tx.QueryContext(ctx, t.tx.Rebind(query), args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return rows.Err()
}
