// Package control holds what the packages that administer Postern share: who is acting, the errors
// that they may read, and the way to the database. Those packages are admin, auditquery,
// credentials and explain.
package control

import (
	"cmp"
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

// MustExist keeps a command that was given the wrong database from creating it, and seeming to work.
func (d Database) MustExist(ctx context.Context) error {
	if d.Follower != nil {
		return nil
	}
	if current, err := d.Store.IsCurrent(ctx); !current || err != nil {
		return cmp.Or(err, ErrNoPolicy)
	}
	return nil
}

func (d Database) Read(ctx context.Context, fn func(*store.Tx) error) error {
	if err := d.MustExist(ctx); err != nil {
		return err
	}
	return d.Store.Read(ctx, fn)
}

// Inspect is Read for a superadmin.
func Inspect[T any](ctx context.Context, d Database, actor Actor, fn func(*store.Tx) (T, error)) (result T, err error) {
	if err = actor.MustBeSuperadmin(); err == nil {
		err = d.Read(ctx, func(tx *store.Tx) (err error) {
			result, err = fn(tx)
			return err
		})
	}
	return result, err
}

// Write returns once this instance has caught up, so that a caller sees their own change.
func (d Database) Write(ctx context.Context, actor Actor, fn func(*store.Tx) error) error {
	if err := d.MustExist(ctx); err != nil {
		return err
	}
	err := d.Store.Write(ctx, actor.Name, fn)
	if err == nil && d.Follower != nil {
		_ = d.Follower.Sync(context.WithoutCancel(ctx)) // the change is made either way
	}
	return err
}

// Load returns the stored policy, compiled.
func (d Database) Load(ctx context.Context) (compiled *policy.Policy, err error) {
	if d.Follower != nil {
		return d.Follower.Policy(), nil
	}
	err = d.Read(ctx, func(t *store.Tx) (err error) {
		compiled, err = t.Compile(ctx, d.Empty)
		return err
	})
	return compiled, err
}
