// Package control holds what the packages that administer Postern share: who is acting, the errors
// that they may read, and the way to the database. Those packages are admin, auditquery,
// credentials and explain.
package control

import (
	"context"
	"errors"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Database is the stored policy, as a command or a server sees it.
type Database struct {
	Store    *store.Store
	Empty    *policy.Policy  // the settings' part of a policy
	Follower *store.Follower // a running server's; nil in a command
}

// ErrNoPolicy says that the database has yet to be set up or migrated.
var ErrNoPolicy = errors.New("the database holds no current policy; check --config")

// MustExist returns ErrNoPolicy unless the database is set up. That keeps a command that was given
// the wrong database from creating it, and seeming to work.
func (d Database) MustExist(ctx context.Context) error {
	if d.Follower != nil {
		return nil
	}

	current, err := d.Store.IsCurrent(ctx)
	if err != nil {
		return err
	}
	if !current {
		return ErrNoPolicy
	}
	return nil
}

// Read runs fn on a snapshot.
func (d Database) Read(ctx context.Context, fn func(*store.Tx) error) error {
	if err := d.MustExist(ctx); err != nil {
		return err
	}
	return d.Store.Read(ctx, fn)
}

// Query returns what fn reads from a snapshot.
func Query[T any](ctx context.Context, d Database, fn func(*store.Tx) (T, error)) (T, error) {
	var result T
	err := d.Read(ctx, func(tx *store.Tx) (err error) {
		result, err = fn(tx)
		return err
	})
	return result, err
}

// QueryAsSuperadmin is Query for what only a superadmin may see.
func QueryAsSuperadmin[T any](ctx context.Context, d Database, actor Actor, fn func(*store.Tx) (T, error)) (T, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		var nothing T
		return nothing, err
	}
	return Query(ctx, d, fn)
}

// Write runs fn in one transaction, under the actor's name, unless the actor is revoked before it
// commits. It returns once this instance has caught up, so that a caller sees their own change.
func (d Database) Write(ctx context.Context, actor Actor, fn func(*store.Tx) error) error {
	if err := d.MustExist(ctx); err != nil {
		return err
	}

	err := d.Store.Write(ctx, actor.Name, func(tx *store.Tx) error {
		if err := d.mustStillBeSuperadmin(ctx, tx, actor); err != nil {
			return err
		}
		if err := fn(tx); err != nil {
			return err
		}
		return actor.mustNotBeRevoked(ctx, tx) // last, as revocations wait from here on
	})

	if err == nil && d.Follower != nil {
		_ = d.Follower.Sync(context.WithoutCancel(ctx)) // the change is made either way
	}
	return explainFailure(err)
}

// WriteRevocation is Write for ending credentials, which does not queue behind changes of the policy.
func (d Database) WriteRevocation(ctx context.Context, actor Actor, fn func(*store.Tx) error) error {
	if err := d.MustExist(ctx); err != nil {
		return err
	}

	err := d.Store.WriteRevocation(ctx, actor.Name, func(tx *store.Tx) error {
		if err := actor.mustNotBeRevoked(ctx, tx); err != nil { // first, as they may be revoking themselves
			return err
		}
		return fn(tx)
	})

	if err == nil && d.Follower != nil {
		d.Follower.SyncRevocations(context.WithoutCancel(ctx))
	}
	return explainFailure(err)
}

// explainFailure explains a write that others made fail. Other errors pass through.
func explainFailure(err error) error {
	switch {
	case errors.Is(err, store.ErrBusy):
		return &Error{Kind: Busy, Message: store.ErrBusy.Error()}
	case errors.Is(err, store.ErrChanged):
		return &Error{Kind: Conflict, Message: store.ErrChanged.Error()}
	}
	return err
}

// Load returns the stored policy, compiled.
func (d Database) Load(ctx context.Context) (*policy.Policy, error) {
	if d.Follower != nil {
		return d.Follower.Policy(), nil
	}
	return Query(ctx, d, func(tx *store.Tx) (*policy.Policy, error) { return tx.Compile(ctx, d.Empty) })
}
