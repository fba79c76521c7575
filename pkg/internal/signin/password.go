package signin

import (
	"context"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/seal"
)

// Password signs in with a name and password that were typed at an address.
func (s *Service) Password(ctx context.Context, name, password string, client netip.Addr) (*identity.Identity, error) {
	who, _, err := s.password(ctx, name, password, client)
	return who, err
}

// password also reports whether this counts as a sign-in, rather than one more request.
func (s *Service) password(ctx context.Context, name, password string, client netip.Addr) (_ *identity.Identity, fresh bool, err error) {
	if password == "" {
		return nil, false, &identity.Rejection{Reason: "empty password"}
	}
	t, now := typed{name, password, client, s.identities.keys.Digest("password", name, password)}, time.Now()
	e := s.identities.cached(t.key, s.config.TTL, now)
	if fresh = e == nil || !s.mayUse(e, t, now); fresh {
		s.suspense.add(s.nameKey(t), guess{t.key, addressOf(client), now})
		if e, err = s.identities.resolve(ctx, s.lookupOf(t)); err != nil {
			return nil, false, err
		}
	} else if s.identities.claimRefresh(e, now) {
		s.identities.refresh(s.lookupOf(t))
	}
	if last := e.lastClient.Load(); last == nil || *last != client {
		e.lastClient.Store(new(client))
		s.passwords.befriend(e.account, addressOf(client))
	}
	return e.Identity, fresh, nil
}

type typed struct {
	name, password string
	client         netip.Addr
	key            seal.Digest
}

func (s *Service) nameKey(t typed) seal.Digest { return s.identities.keys.Digest("name", t.name) }

// mayUse reports whether a cached password may be honoured. If not, the right
// password takes the same way as a wrong one, so not even its timing tells.
func (s *Service) mayUse(e *entry, t typed, now time.Time) bool {
	if s.suspense.isAlert(now) {
		count := addressOf(t.client)
		if !s.passwords.isFamiliar(e.account, count) {
			count = ""
		}
		if s.suspense.isFull(s.nameKey(t), t.key, count, now) {
			return false
		}
	}
	return !s.passwords.mayBeThrottled(e.account, t.client, now)
}

func (s *Service) lookupOf(t typed) lookup {
	address := addressOf(t.client)
	return lookup{
		key:    t.key,
		flight: address,
		usable: func(e *entry) bool { return s.mayUse(e, t, time.Now()) },
		ask: func(ctx context.Context, started time.Time) (identity.Profile, error) {
			profile, err := s.passwords.check(ctx, t.name, t.password, address, started)
			if err == nil { // the directory is judging, so the throttle has the count
				s.suspense.byName.Delete(s.nameKey(t))
			}
			return profile, err
		},
	}
}
