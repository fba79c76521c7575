// Package people caches what the directory says of a person.
//
// An entry is looked for in memory, then in Redis, then in the directory, and
// parallel requests for one share a single lookup (lookup.go). Its key is the digest
// of whatever led to it: a name alone, or a name and a password.
//
// This package proves nothing. Package authn decides who may be looked up.
// An *identity.Rejection says that the person cannot sign in; any other error, that there is no telling.
package people

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/seal"
)

// A Finder finds the one entry that a name stands for, as directory.Directory does.
type Finder interface {
	Find(ctx context.Context, typed string) (*directory.Account, error)
	FindExact(ctx context.Context, user string) (*directory.Account, error)
	FindPrincipal(ctx context.Context, ticket identity.Ticket) (*directory.Account, error)
}

// A Directory also tells about an entry. It returns an *identity.Rejection for a
// no, and never a Profile with only some of the groups.
type Directory interface {
	Finder
	CheckUsable(ctx context.Context, account *directory.Account) error
	Describe(ctx context.Context, account *directory.Account) (identity.Profile, error)
}

// clocksAgreeWithin is how far the clocks of instances and commands may differ.
const clocksAgreeWithin = time.Second

// A query asks for a person by name.
type query struct {
	// find leads from the name to an entry. How depends on where the name comes from.
	find func(Finder, context.Context, string) (*directory.Account, error)
	name string
	key  seal.Digest
	// id is that of the account which is meant, if that is known.
	id string
	// seen is when the person was last known to have an account. An earlier rejection no longer counts.
	seen time.Time
	// isOwner is set if the name is one that a credential records.
	isOwner bool
}

// mayUse reports whether a cached entry can answer the query. One from before the person was seen may
// describe an earlier account of that name, unless it has their id.
func (q query) mayUse(entry *Entry) bool {
	return entry.HasID(q.id) || entry.checked.After(q.seen.Add(clocksAgreeWithin))
}

// partition keeps a query from sharing the answer to one that may mean an earlier account.
func (q query) partition() string {
	if q.id != "" {
		return q.id
	}
	return q.seen.UTC().String()
}

// A cachedRejection is a name that led to no usable account.
type cachedRejection struct {
	rejection *identity.Rejection
	checked   time.Time
}

// ByName returns the person whom a typed name stands for.
func (c *Cache) ByName(ctx context.Context, name string) (*identity.Identity, error) {
	entry, err := c.find(ctx, query{find: Finder.Find, name: name, key: c.keys.Digest("typed", name)})
	if err != nil {
		return nil, err
	}
	return entry.Identity, nil
}

func (c *Cache) find(ctx context.Context, q query) (*Entry, error) {
	now := c.clock.Now()
	if entry := c.Fresh(q.key, now); entry != nil && q.mayUse(entry) {
		if c.ClaimRefresh(entry, now) {
			c.Refresh(c.lookupFor(q))
		}
		return entry, nil
	}

	if rejection := c.recentRejection(q); rejection != nil {
		return nil, rejection
	}
	return c.Resolve(ctx, c.lookupFor(q))
}

func (c *Cache) recentRejection(q query) *identity.Rejection {
	cached, found := c.rejections.Get(q.key)
	if !found {
		return nil
	}

	revoked := c.revocations.Revoked(identity.AccountOf(cached.rejection.User))
	if cached.checked.After(q.seen) && cached.checked.After(revoked) {
		return cached.rejection
	}
	return nil
}

func (c *Cache) lookupFor(q query) Lookup {
	ask := func(ctx context.Context, started time.Time) (identity.Profile, error) {
		profile, err := c.describeByName(ctx, q)
		rejection, isRejected := errors.AsType[*identity.Rejection](err)
		if isRejected && rejection.Reason != errLockNoticed.Reason { // ForgetLock must act at once
			c.rejections.Set(q.key, cachedRejection{rejection, started})
		}
		if err == nil && q.isOwner && !caseless.Equal(q.name, profile.User) { // every lookup does so for User
			c.noteSuccession(ctx, q.name, &profile)
		}
		return profile, err
	}
	return Lookup{Key: q.key, Partition: q.partition(), MayUse: q.mayUse, Ask: ask}
}

// describeByName describes a person. It checks the account's state, as no bind does that here.
func (c *Cache) describeByName(ctx context.Context, q query) (identity.Profile, error) {
	account, err := q.find(c.directory, ctx, q.name)
	if err != nil {
		return identity.Profile{}, DirectoryError(err, "")
	}

	if err := c.CheckUsable(ctx, account); err != nil {
		return identity.Profile{}, DirectoryError(err, account.User)
	}

	profile, err := c.directory.Describe(ctx, account)
	return profile, DirectoryError(err, account.User)
}

// DirectoryError names the user in a rejection, and says of any other error that it is the directory's. Nil stays nil.
func DirectoryError(err error, user string) error {
	if err == nil || identity.IsRejection(err) {
		return WithUser(err, user)
	}
	return fmt.Errorf("the directory is unavailable: %w", err)
}

// WithUser names the user in a rejection, and passes any other error on.
func WithUser(err error, user string) error {
	rejection, ok := errors.AsType[*identity.Rejection](err)
	if !ok {
		return err
	}

	named := *rejection // the original may be shared
	named.User = user
	return &named
}
