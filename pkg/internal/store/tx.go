package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jmoiron/sqlx"
)

// A Tx is a transaction: one consistent view of the tables.
//
// The helpers in this file take SQL with ? placeholders, whatever the engine, and return the
// driver's errors as they are. Their callers add what was being done.
type Tx struct {
	tx       *sqlx.Tx
	engine   *engine
	prepared map[string]*sql.Stmt // by their SQL

	rowLock          string    // the engine's in a write, and otherwise empty
	holdsCredentials bool      // LockCredentials has succeeded
	nextYield        time.Time // when to look whether a revocation waits; zero for never

	synced chan struct{} // set if it gave way in CatchUp, and closed when that Sync has ended
}

// transact runs fn in a transaction, and commits unless it fails. It returns fn's error unchanged.
func (s *Store) transact(ctx context.Context, db *sqlx.DB, options *sql.TxOptions, fn func(*Tx) error) error {
	tx, err := begin(ctx, db, options, time.Now().Add(patientWait))
	if err != nil {
		return err
	}
	return s.complete(tx, fn)
}

// begin starts a transaction. While another process has SQLite's lock, it tries again until the
// deadline. Each try is short, so that nobody who waits keeps the one connection from the others.
func begin(ctx context.Context, db *sqlx.DB, options *sql.TxOptions, deadline time.Time) (*sqlx.Tx, error) {
	for {
		tx, err := db.BeginTxx(ctx, options)
		if !isFileLocked(err) || time.Now().After(deadline) {
			return tx, wrap(explainSQLite(err), "cannot use the database")
		}

		time.Sleep(10 * time.Millisecond) // SQLite does not always wait before it says "busy"
	}
}

// complete runs fn in a transaction that has begun, and ends that.
func (s *Store) complete(tx *sqlx.Tx, fn func(*Tx) error) error {
	defer tx.Rollback() //nolint:errcheck // after a commit or a failure, it has nothing to add

	if err := fn(&Tx{tx: tx, engine: &s.engine, prepared: map[string]*sql.Stmt{}}); err != nil {
		return err
	}

	return wrap(tx.Commit(), "committing the transaction")
}

// wrap puts what was being done before an error, and leaves nil as it is. The text reaches logs
// and terminals, so it may hold names but never a secret or its hash.
func wrap(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}

	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), err)
}

// exec runs a statement. An empty one does nothing.
func (t *Tx) exec(ctx context.Context, statement string, args ...any) error {
	if statement == "" {
		return nil
	}

	if len(args) > 0 { // in a migration's script, a ? is no placeholder
		statement = t.tx.Rebind(statement)
	}

	_, err := t.tx.ExecContext(ctx, statement, args...)
	return err
}

// execPrepared runs a statement that the transaction may run many times. Where the engine allows,
// it prepares the statement once.
func (t *Tx) execPrepared(ctx context.Context, statement string, args ...any) (sql.Result, error) {
	if err := t.yieldIfAsked(); err != nil {
		return nil, err
	}

	if !t.engine.canPrepare {
		return t.tx.ExecContext(ctx, t.tx.Rebind(statement), args...)
	}

	if t.prepared[statement] == nil {
		prepared, err := t.tx.PrepareContext(ctx, t.tx.Rebind(statement))
		if err != nil {
			return nil, err
		}
		t.prepared[statement] = prepared
	}

	return t.prepared[statement].ExecContext(ctx, args...)
}

// affect runs a statement, and counts the rows that it changed.
func (t *Tx) affect(ctx context.Context, statement string, args ...any) (int64, error) {
	result, err := t.execPrepared(ctx, statement, args...)
	if err != nil {
		return 0, err
	}

	return result.RowsAffected()
}

// insert adds count rows to "table (columns)", several to a statement. It asks row for the values
// of each.
func (t *Tx) insert(ctx context.Context, into, onConflict string, count int, row func(i int) []any) error {
	for start := 0; start < count; start += t.engine.rowsPerInsert {
		rows := min(t.engine.rowsPerInsert, count-start)

		var args []any
		for i := range rows {
			args = append(args, row(start+i)...)
		}

		tuple := "(" + repeat("?", len(args)/rows, ", ") + ")"
		statement := "INSERT INTO " + into + " VALUES " + repeat(tuple, rows, ", ") + " " + onConflict
		if _, err := t.execPrepared(ctx, statement, args...); err != nil {
			return err
		}
	}

	return nil
}

// repeat returns count copies of a text, with a separator between them.
func repeat(text string, count int, separator string) string {
	return strings.Join(slices.Repeat([]string{text}, count), separator)
}

// get runs a query for one row, and scans it into target.
func (t *Tx) get(ctx context.Context, target any, query string, args ...any) error {
	return t.tx.GetContext(ctx, target, t.tx.Rebind(query), args...)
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
