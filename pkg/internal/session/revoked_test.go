package session

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func TestARevokedSessionStaysEndedIfTheRevocationIsLost(t *testing.T) {
	const id = "0b3e7a52-5c1d-4f0e-9a55-0d6f3c1b2a10"

	for _, account := range []string{identity.AccountOf("Bob"), identity.AccountOfID(id)} {
		t.Run(account, func(t *testing.T) {
			b := newBed(t)
			stolen, err := b.here.Start(t.Context(), Session{User: "Bob", UserID: id, Created: b.clock.Now()})
			testbed.Must(t, err)
			cookie := b.here.CookieFor(stolen, "postern", "wiki.test")
			b.expect(b.here, "Bob", cookie)

			b.revocations.Revoke(account, b.clock.Now())
			b.clock.Advance(time.Second)
			testbed.Must(t, b.here.EndRevoked(t.Context(), account))

			_, later := b.start("bob")
			testbed.Must(t, b.here.EndRevoked(t.Context(), account))

			b.revocations.Revoke(account, time.Time{})
			b.expect(b.here, none, cookie)
			b.expect(b.there, none, cookie)
			b.expect(b.there, "bob", later)
		})
	}
}
