package store

import (
	"context"
	"database/sql"
	"errors"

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

// LockGroup waits for those who are adding members to a local group, and keeps others from doing so
// until the write ends.
func (t *Tx) LockGroup(ctx context.Context, name string) error {
	err := t.exec(ctx, t.engine.lockGroup, name)
	return wrap(err, "locking the local group %q", name)
}

// mustAffect runs a statement on a row that the write has read, and returns ErrChanged if it finds none.
func (t *Tx) mustAffect(ctx context.Context, statement string, args ...any) error {
	count, err := t.affect(ctx, statement, args...)
	if err == nil && count == 0 {
		return ErrChanged
	}
	return err
}
