package authn_test

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/session"
)

// These tests hold sessions against a real directory and a real Redis.

func TestCookies(t *testing.T) {
	c := newCampus(t, nil)
	first, cookie := signIn(t, c.a, "dana", c.now())
	_, other := signIn(t, c.a, "dana", c.now())

	expectCookie(t, c.b, cookie, "dana")
	expectCookie(t, c.b, session.Cookie{Name: cookie.Name, Host: "other.test", Value: cookie.Value}, anonymous)
	expectCookie(t, c.b, session.Cookie{Name: "__Host-postern", Host: cookie.Host, Value: cookie.Value}, anonymous)
	expectCookie(t, c.b, session.Cookie{Name: cookie.Name, Host: cookie.Host, Value: cookie.Value[1:]}, anonymous)

	_, err := c.a.Sessions.End(t.Context(), "dana", first.ID)
	testbed.Must(t, err)
	expectCookie(t, c.a, cookie, anonymous)
	c.awaitNotice(c.b, broadcast.SignedOut)
	expectCookie(t, c.b, cookie, anonymous)
	expectCookie(t, c.b, other, "dana")

	c.redis.Kill()
	expectCookie(t, c.b, other, "dana")
	expectCookie(t, c.a, other, outage)

	c.revoke("dana")
	expectCookie(t, c.b, other, outage)
}

func TestSessionLifetimes(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Session.Lifetime = 2 * time.Hour })
	_, busy := signIn(t, c.a, "dana", c.now())
	_, unused := signIn(t, c.a, "dana", c.now())

	for range 7 {
		c.skip(10 * time.Minute)
		expectCookie(t, c.b, busy, "dana")
	}
	expectCookie(t, c.b, unused, anonymous)
	expectCookie(t, c.a, busy, "dana")

	c.skip(50 * time.Minute)
	expectCookie(t, c.a, busy, anonymous)
}

func TestANewSessionOutranksARememberedLock(t *testing.T) {
	c := newCampus(t, nil)
	_, old := signIn(t, c.a, "dana", c.now())
	c.lock("dana", lockedForGood)
	expectCookie(t, c.b, old, rejected)

	c.unlock("dana")
	_, fresh := signIn(t, c.a, "dana", c.now())
	expectCookie(t, c.b, fresh, "dana")
}

func TestANamesakeInheritsNoSession(t *testing.T) {
	c := newCampus(t, nil)
	_, cookie := signIn(t, c.a, "dana", c.now())

	c.slapd.Modify(t, "dn: "+testbed.PersonDN("dana")+"\nchangetype: delete\n\n"+testbed.PersonLDIF("dana"))
	expectCookie(t, c.a, cookie, rejected)
}
