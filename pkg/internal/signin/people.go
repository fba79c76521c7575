package signin

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// A naming is a way in which a name leads to an entry.
type naming struct {
	kind string
	find func(*directory.Directory, context.Context, string) (*directory.Account, error)
}

var (
	asTyped     = naming{"typed", (*directory.Directory).Find}
	asSpelled   = naming{"spelled", (*directory.Directory).FindExact}
	asPrincipal = naming{"principal", (*directory.Directory).FindPrincipal}
)

// An absence is a name that led to no usable account.
type absence struct {
	*identity.Rejection
	checked time.Time
}

func newAbsences(lifetime time.Duration) *lru.Cache[lru.Digest, absence] {
	return lru.ByDigest(lru.Options[absence]{Capacity: 50_000, Lifetime: lifetime})
}

// Person looks someone up without proof that it is they who ask.
func (s *Service) Person(ctx context.Context, name string) (*identity.Identity, error) {
	return s.person(ctx, asTyped, name, s.personKey(asTyped, name), time.Time{})
}

func (s *Service) personKey(by naming, name string) seal.Digest {
	return s.identities.keys.Digest(by.kind, name)
}

// person checks the account's state, as no bind does it here. A remembered
// absence does not count if the person was seen since.
func (s *Service) person(ctx context.Context, by naming, name string, key seal.Digest, seen time.Time) (*identity.Identity, error) {
	slowly := func() lookup {
		return lookup{key: key, usable: func(*entry) bool { return true }, ask: func(ctx context.Context, started time.Time) (identity.Profile, error) {
			profile, err := s.describe(ctx, by, name)
			if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
				s.absences.Set(key, absence{rejection, started})
			}
			return profile, err
		}}
	}
	now := time.Now()
	if e := s.identities.cached(key, s.config.TTL, now); e != nil {
		if s.identities.claimRefresh(e, now) {
			s.identities.refresh(slowly())
		}
		return e.Identity, nil
	}
	if absent, ok := s.absences.Get(key); ok && absent.checked.After(seen) && absent.checked.After(s.credentials.Revoked(identity.AccountOf(absent.User))) {
		return nil, absent.Rejection
	}
	e, err := s.identities.resolve(ctx, slowly())
	if err != nil {
		return nil, err
	}
	return e.Identity, nil
}

func (s *Service) describe(ctx context.Context, by naming, name string) (identity.Profile, error) {
	found, err := by.find(s.directory, ctx, name)
	if err != nil {
		return identity.Profile{}, refused(err, "")
	}
	if err := s.directory.CheckUsable(ctx, found); err != nil {
		return identity.Profile{}, refused(err, found.User)
	}
	profile, err := s.directory.Describe(ctx, found)
	return profile, refused(err, found.User)
}

// holder returns the person to whom a cookie or token was given.
func (s *Service) holder(ctx context.Context, user, id string, key seal.Digest, given time.Time) (*identity.Identity, error) {
	who, err := s.person(ctx, asSpelled, user, key, given)
	if err == nil && id != "" && who.ID != id {
		return nil, &identity.Rejection{Reason: "the name belongs to another account now", User: user}
	}
	return who, err
}
