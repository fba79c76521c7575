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

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/seal"
)

// A Finder finds the one entry that a name stands for, as directory.Directory does.
type Finder interface {
	Find(ctx context.Context, typed string) (*directory.Account, error)
	FindExact(ctx context.Context, user string) (*directory.Account, error)
	FindPrincipal(ctx context.Context, principal string) (*directory.Account, error)
}

// A Directory also tells about an entry. It returns an *identity.Rejection for a
// no, and never a Profile with only some of the groups.
type Directory interface {
	Finder
	CheckUsable(ctx context.Context, account *directory.Account) error
	Describe(ctx context.Context, account *directory.Account) (identity.Profile, error)
}

// A nameKind is where a name comes from, which decides how it leads to an entry.
type nameKind struct {
	label string // part of the keys in Redis
	find  func(Finder, context.Context, string) (*directory.Account, error)
}

var (
	typedName     = nameKind{"typed", Finder.Find}
	exactName     = nameKind{"spelled", Finder.FindExact}
	principalName = nameKind{"principal", Finder.FindPrincipal}
)

// A query asks for a person by name.
type query struct {
	kind nameKind
	name string
	key  seal.Digest
	// seen is when the person was last known to have an account. An earlier rejection no longer counts.
	seen time.Time
}

// A cachedRejection is a name that led to no usable account.
type cachedRejection struct {
	rejection *identity.Rejection
	checked   time.Time
}

// ByName returns the person whom a typed name stands for.
func (c *Cache) ByName(ctx context.Context, name string) (*identity.Identity, error) {
	return c.find(ctx, query{kind: typedName, name: name, key: c.keys.Digest(typedName.label, name)})
}

// ByPrincipal returns the person whom a Kerberos principal, without its realm, stands for.
func (c *Cache) ByPrincipal(ctx context.Context, name string) (*identity.Identity, error) {
	return c.find(ctx, query{kind: principalName, name: name, key: c.keys.Digest(principalName.label, name)})
}

// An Owner is the person to whom a cookie or a token was given.
type Owner struct {
	User  string      // the directory's spelling
	ID    string      // the entry's; empty if the directory has none
	Key   seal.Digest // from OwnerKey
	Since time.Time   // when it was given
}

// OwnerKey returns an Owner's Key. It costs an HMAC, so those who can should keep it.
func (c *Cache) OwnerKey(user string) seal.Digest {
	return c.keys.Digest(exactName.label, user)
}

// ByOwner returns an owner as the directory has them now. A later namesake is rejected.
func (c *Cache) ByOwner(ctx context.Context, owner Owner) (*identity.Identity, error) {
	who, err := c.find(ctx, query{kind: exactName, name: owner.User, key: owner.Key, seen: owner.Since})
	if err != nil {
		return nil, err
	}

	if owner.ID != "" && who.ID != owner.ID {
		return nil, &identity.Rejection{Reason: "the name belongs to another account now", User: owner.User}
	}
	return who, nil
}

func (c *Cache) find(ctx context.Context, q query) (*identity.Identity, error) {
	now := c.clock.Now()
	if entry := c.Fresh(q.key, now); entry != nil {
		if c.ClaimRefresh(entry, now) {
			c.Refresh(c.lookupFor(q))
		}
		return entry.Identity, nil
	}

	if rejection := c.recentRejection(q); rejection != nil {
		return nil, rejection
	}

	entry, err := c.Resolve(ctx, c.lookupFor(q))
	if err != nil {
		return nil, err
	}
	return entry.Identity, nil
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
		if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
			c.rejections.Set(q.key, cachedRejection{rejection, started})
		}
		return profile, err
	}
	return Lookup{Key: q.key, Ask: ask}
}

// describeByName describes a person. It checks the account's state, as no bind does that here.
func (c *Cache) describeByName(ctx context.Context, q query) (identity.Profile, error) {
	account, err := q.kind.find(c.directory, ctx, q.name)
	if err != nil {
		return identity.Profile{}, DirectoryError(err, "")
	}

	if err := c.directory.CheckUsable(ctx, account); err != nil {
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
