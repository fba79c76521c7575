package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/postern/postern/pkg/internal/policy"
)

// LockApplication returns an application's settings, which nobody else can change until the write
// ends. If the application is gone, the error is ErrChanged.
func (t *Tx) LockApplication(ctx context.Context, name string) (policy.Application, error) {
	// Other systems' open inserts of rules and permits hold the key, and need not be waited for.
	query := "SELECT " + t.engine.settingsJSON + " FROM applications WHERE name = ?" + t.rowLock

	var settings []byte
	err := t.get(ctx, &settings, query, name)
	if errors.Is(err, sql.ErrNoRows) {
		return policy.Application{}, ErrChanged
	}
	if err != nil {
		return policy.Application{}, wrap(err, "locking the application %q", name)
	}
	return decodeApplication(name, settings), nil
}

// LockOwner waits for those who are adding rows to an application or a local group, and keeps others
// from doing so until the write ends. The table is ApplicationsTable or GroupsTable.
func (t *Tx) LockOwner(ctx context.Context, table, name string) error {
	if t.engine.lockOwner == "" {
		return nil
	}

	err := t.exec(ctx, fmt.Sprintf(t.engine.lockOwner, table), name)
	return wrap(err, "locking %q", name)
}

// mustAffect runs a statement on a row that the write has read, and returns ErrChanged if it finds none.
func (t *Tx) mustAffect(ctx context.Context, statement string, args ...any) error {
	count, err := t.affect(ctx, statement, args...)
	if err == nil && count == 0 {
		return ErrChanged
	}
	return err
}
