package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jmoiron/sqlx"
	"github.com/lib/pq"
)

// lockPatience is how long a reader waits for a table that is being truncated or restored.
const lockPatience = 10 * time.Second

// postgresLockTables gives up long before PostgreSQL looks for a deadlock. The reader then lets go
// of all its tables, so a feed that truncates several, in whatever order, is never the victim.
const postgresLockTables = "SET LOCAL lock_timeout = '100ms'; LOCK TABLE %s IN ACCESS SHARE MODE"

var (
	// followedTables are those that a Follower reads to replay the history.
	followedTables = []string{"schema_versions", "revisions", "changes", TokensTable, RevocationsTable}
	policyTables   = []string{ApplicationsTable, Rules.name, Permits.name, GroupsTable, Members.name, Labels.name}
	allTables      = slices.Concat(policyTables, followedTables)
)

var errTableLocked = errors.New("another transaction has truncated, altered or locked one of Postern's tables; " +
	"try again when it has ended")

// locks says which tables a snapshot reads, and for how long to try again if one is taken.
type locks struct {
	tables   []string
	patience time.Duration
}

// Read runs fn on a snapshot. It fails if the database is half restored, or of a later version.
func (s *Store) Read(ctx context.Context, fn func(*Tx) error) error {
	return s.ReadTables(ctx, allTables, fn)
}

// ReadTables is Read for an fn that reads only some tables, and so need not wait for the others.
func (s *Store) ReadTables(ctx context.Context, tables []string, fn func(*Tx) error) error {
	held := locks{tables: slices.Concat(tables, []string{"schema_versions"}), patience: lockPatience}

	return s.snapshot(ctx, s.reads, held, func(t *Tx) error {
		if err := t.mustBeKnown(ctx); err != nil {
			return err
		}
		return fn(t)
	})
}

// snapshot runs fn once, in a transaction that sees no later commit.
//
// PostgreSQL fixes the snapshot at the first query, and a table that is truncated after that looks
// empty in it, even if it was filled again. So the locks come first.
func (s *Store) snapshot(ctx context.Context, pool *sqlx.DB, held locks, fn func(*Tx) error) error {
	options := &sql.TxOptions{Isolation: s.engine.snapshot, ReadOnly: true}
	deadline := time.Now().Add(held.patience)

	for {
		err := s.transact(ctx, pool, options, func(t *Tx) error {
			if err := t.lockForReading(ctx, held.tables); err != nil {
				return err
			}
			return fn(t)
		})
		if !errors.Is(err, errTableLocked) || time.Now().After(deadline) {
			return err
		}
	}
}

func (t *Tx) lockForReading(ctx context.Context, tables []string) error {
	if t.engine.lockTables == "" || len(tables) == 0 {
		return nil
	}

	err := t.exec(ctx, fmt.Sprintf(t.engine.lockTables, strings.Join(tables, ", ")))
	if failure, ok := errors.AsType[*pq.Error](err); ok {
		switch failure.Code.Name() {
		case "lock_not_available", "deadlock_detected":
			return errTableLocked
		case "undefined_table":
			return errIncomplete
		}
	}
	return wrap(err, "locking the tables for reading")
}
