package signin

import (
	"context"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// Password signs in with a name and password that were typed at an address.
func (s *Service) Password(ctx context.Context, name, password string, client netip.Addr) (*identity.Identity, error) {
	if password == "" {
		return nil, &Refusal{Reason: "empty password"}
	}
	key, now := s.identities.keys.Digest("password", name, password), time.Now()
	slowly := func() lookup {
		address := addressOf(client)
		return lookup{
			key:    key,
			flight: address,
			// A throttled right password takes the same way as a wrong one, so not even its timing tells.
			usable: func(e *entry) bool { return !s.passwords.mayBeThrottled(e.account, client, time.Now()) },
			ask: func(ctx context.Context, started time.Time) (identity.Profile, error) {
				return s.passwords.check(ctx, name, password, address, started)
			},
		}
	}
	e := s.identities.cached(key, s.config.TTL, now)
	if e == nil || s.passwords.mayBeThrottled(e.account, client, now) {
		var err error
		if e, err = s.identities.resolve(ctx, slowly()); err != nil {
			return nil, err
		}
	} else if e.claimRefresh(now) {
		s.identities.refresh(slowly())
	}
	if last := e.lastClient.Load(); last == nil || *last != client {
		e.lastClient.Store(new(client))
		s.passwords.befriend(e.account, addressOf(client))
	}
	return e.Identity, nil
}
