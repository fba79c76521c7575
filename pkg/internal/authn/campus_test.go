package authn_test

import (
	"bytes"
	"context"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/session"
)

// Clients' addresses.
const (
	home      = "192.0.2.1"
	elsewhere = "192.0.2.2"
	further   = "192.0.2.3"
	unnamed   = "" // behind a load balancer that names no client
)

// What describe says of a caller who is nobody.
const (
	anonymous = "anonymous"
	rejected  = "rejected"
	throttled = "throttled"
	outage    = "outage"
)

// describe returns one of those words, or a person's name and groups.
func describe(who *identity.Identity, err error) string {
	switch {
	case identity.RetryAfter(err) != "":
		return throttled
	case identity.IsRejection(err):
		return rejected
	case err != nil:
		return outage
	case who == nil:
		return anonymous
	}

	text := who.User
	for _, group := range who.Groups {
		text += " " + group.Name
	}
	return text
}

func from(address string) authn.Origin {
	client, _ := netip.ParseAddr(address) // none for unnamed
	return authn.Origin{Client: client, Host: "wiki.test", Target: "/"}
}

func tryPassword(ctx context.Context, s *authn.Service, name, password, address string) string {
	caller, err := s.Authenticate(ctx, authn.Credentials{Authorization: []string{authntest.Basic(name, password)}, From: from(address)})
	return describe(caller.Identity, err)
}

func expectPassword(t *testing.T, s *authn.Service, name, password, address, want string) {
	t.Helper()
	if got := tryPassword(t.Context(), s, name, password, address); got != want {
		t.Errorf("%s with %s from %q: %s, want %s", name, password, address, got, want)
	}
}

func awaitPassword(t *testing.T, s *authn.Service, name, password, address, want string) {
	t.Helper()
	testbed.Eventually(t, name+" is "+want, func() bool { return tryPassword(t.Context(), s, name, password, address) == want })
}

func expectCookie(t *testing.T, s *authn.Service, cookie session.Cookie, want string) {
	t.Helper()
	caller, err := s.Authenticate(t.Context(), authn.Credentials{Cookies: []session.Cookie{cookie}})
	if got := describe(caller.Identity, err); got != want {
		t.Errorf("the cookie %s at %s is %s, want %s", cookie.Name, cookie.Host, got, want)
	}
}

// signIn starts a session without asking for a password, and returns it with its cookie for the wiki.
func signIn(t *testing.T, s *authn.Service, user string, now time.Time) (*session.Session, session.Cookie) {
	t.Helper()
	who, err := s.People.ByName(t.Context(), user)
	testbed.Must(t, err)

	started, err := s.StartSession(t.Context(), authn.Caller{Identity: who, Since: now}, from(home).Client, "a browser")
	testbed.Must(t, err)
	return started, s.Sessions.CookieFor(started, "postern", "wiki.test")
}

func parallel(count int, work func(i int)) {
	var all sync.WaitGroup
	for i := range count {
		all.Go(func() { work(i) })
	}
	all.Wait()
}

// A campus is two instances on a real slapd and a real Redis.
type campus struct {
	t        *testing.T
	slapd    *testbed.Slapd
	relay    *testbed.Relay
	redis    *testbed.Redis
	database authntest.Database
	skipped  atomic.Int64 // how far the instances' clock is ahead, in nanoseconds
	a, b     *authn.Service
}

// newCampus gives everything an hour to live. Change, if not nil, edits the settings.
func newCampus(t *testing.T, change func(*authn.Config)) *campus {
	t.Parallel()
	c := &campus{t: t, slapd: testbed.StartSlapd(t, testbed.PasswordPolicyLDIF, testbed.PasswordPolicy), redis: testbed.StartRedis(t)}
	c.relay = testbed.StartRelay(t, c.slapd.Address)

	config := authn.Config{Secret: "secret", Timeout: 30 * time.Second, Database: &c.database, Audit: &authntest.Audit{}}
	config.Cache.TTL = time.Hour
	config.Throttle.Failures = 5
	config.Throttle.AddressFailures = 100
	config.Throttle.Window = time.Hour
	config.Session = session.Config{Idle: time.Hour, Lifetime: time.Hour}
	if change != nil {
		change(&config)
	}

	c.a = c.start(config)
	c.b = c.start(config)
	return c
}

func (c *campus) start(config authn.Config) *authn.Service {
	ldap, err := directory.New(directory.Config{URLs: []string{"ldap://" + c.relay.Address}, BaseDN: testbed.BaseDN, Timeout: config.Timeout})
	testbed.Must(c.t, err)
	redis, err := kv.OpenRedis(c.redis.URL)
	testbed.Must(c.t, err)
	c.t.Cleanup(func() { _ = redis.Close() })

	config.Directory = ldap
	config.Backend = kv.Backend{Redis: redis, Clock: c.now}
	service := authn.New(config)
	go service.Notices.Run(c.t.Context())
	return service
}

func (c *campus) now() time.Time { return time.Now().Add(time.Duration(c.skipped.Load())) }

// skip moves the instances' clock on, in place of a sleep.
func (c *campus) skip(by time.Duration) { c.skipped.Add(int64(by)) }

func (c *campus) both() []*authn.Service { return []*authn.Service{c.a, c.b} }

// either alternates between the instances.
func (c *campus) either(i int) *authn.Service { return c.both()[i%2] }

func (c *campus) revoke(account string) { c.database.Revoke(account, c.now()) }

func (c *campus) lock(user, since string) { c.slapd.Replace(c.t, user, "pwdAccountLockedTime", since) }

func (c *campus) unlock(user string) {
	c.slapd.Modify(c.t, "dn: "+testbed.PersonDN(user)+"\nchangetype: modify\ndelete: pwdAccountLockedTime\n")
}

func (c *campus) awaitNotice(s *authn.Service, kind broadcast.Kind) {
	c.t.Helper()
	testbed.Eventually(c.t, "the other instance hears of it", func() bool { return s.Notices.Any(kind, c.now()) })
}

// expectBinds checks that a user has bound at least once, and at most so often.
func (c *campus) expectBinds(user string, most int) {
	c.t.Helper()
	if got := c.slapd.Binds(testbed.PersonDN(user)); got == 0 || got > most {
		c.t.Errorf("%d binds as %s, want at most %d", got, user, most)
	}
}

func (c *campus) failedBinds() int { return strings.Count(c.slapd.Log(), "err=49") }

// stall holds up what the instances send to the directory, if it contains a text, until release.
func (c *campus) stall(text string) (arrived *atomic.Int32, release func()) {
	arrived = new(atomic.Int32)
	released := make(chan struct{})

	c.relay.Intercept.Store(new(func(data []byte) bool {
		if bytes.Contains(data, []byte(text)) {
			arrived.Add(1)
			<-released
		}
		return true
	}))
	return arrived, func() { close(released) }
}
