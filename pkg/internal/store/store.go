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
	"strings"

	"github.com/jmoiron/sqlx"
)

// A Store is a database, which need not be reachable yet.
type Store struct {
	// OnCreate, if set, is called when Migrate has made a new database. Set it before the first use.
	OnCreate func()

	reads, writes *sqlx.DB
	engine        engine
	writers       writerQueue

	// The Follower and audit queries have pools of their own, so that nothing holds up the
	// first, and the second hold up nothing.
	follows, audits *sqlx.DB
}

// An engine is what differs between SQLite and PostgreSQL. A statement is empty
// where the database needs none.
type engine struct {
	name     string // of its folder of migrations
	location string // what Store.Name returns

	// beforeMigration is a statement that cannot run inside the migration's transaction.
	beforeMigration string
	// lockWriters keeps Postern's other writers out until the transaction ends.
	lockWriters string
	// lockCredentials does the same to revocations.
	lockCredentials string
	// lockOwner does the same to new rows of the application or group that it names, in the table at its %s.
	lockOwner string
	// rowLock ends a query whose rows nobody else may change until the transaction ends.
	rowLock string
	// limitLockWaits takes the milliseconds after which the transaction stops waiting for a lock.
	limitLockWaits string
	// latest is the isolation level at which each statement sees all that was committed before it.
	latest sql.IsolationLevel
	// yieldSignal lets a revocation pass a long write, where only one transaction can write.
	yieldSignal yieldSignal
	// setActor names the actor for the history, and clearActor undoes that before the commit.
	setActor, clearActor string
	// recordChange adds a table's name, a row before and a row after to the transaction's revision.
	recordChange string
	// hasSchema is a query for whether the table schema_versions exists.
	hasSchema string
	// catalog is a query for the fields of a catalog.
	catalog string
	// lockTables keeps TRUNCATE and DROP away from the tables that take the place of its %s.
	lockTables string
	// hasInexact is a query for whether the history misses a change after a revision.
	hasInexact string
	// settingsJSON is an expression for an application's settings, as the history spells them.
	settingsJSON string
	// unixSeconds is an expression that turns the column "at" into Unix seconds.
	unixSeconds string
	// tokenOwner is the expression that tokens_by_name indexes: user_name with A to Z in lower case.
	tokenOwner string
	// forEachScope is a FROM clause that reads "table WHERE ...", in the place of its %s, once for each
	// covering_scope of a JSON list. It leaves the planner no other order.
	forEachScope string

	rowsPerInsert int
	// snapshot is the isolation level at which a transaction sees no later commit.
	snapshot sql.IsolationLevel
	// canPrepare is false where a named statement could stay behind on a pooler's connection.
	canPrepare bool

	// listen calls wake soon after most commits, until ctx ends.
	listen func(ctx context.Context, wake func())
	// isMissing reports whether the database has yet to be created.
	isMissing func() bool
	// isReplica reports whether it can be read, but may lag and takes no changes.
	isReplica func() bool
}

const (
	// maxConnections bounds each of a Store's pools.
	maxConnections = 8
	// maxAuditQueries is how many run at once.
	maxAuditQueries = 2
)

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
func (s *Store) Close() error {
	return errors.Join(s.reads.Close(), s.writes.Close(), s.follows.Close(), s.audits.Close())
}
