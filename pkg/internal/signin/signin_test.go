package signin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/token"
)

// A campus is two instances on one directory and one Redis.
type campus struct {
	t       *testing.T
	slapd   *testbed.Slapd
	relay   *testbed.Relay
	redis   *testbed.Redis
	revoked sync.Map
	a, b    *Service
}

func (c *campus) Token(string) *token.Token { return nil }

func (c *campus) Revoked(account string) time.Time {
	at, _ := c.revoked.Load(account)
	moment, _ := at.(time.Time)
	return moment
}

func newCampus(t *testing.T, change func(*Config)) *campus {
	t.Parallel()
	c := &campus{t: t, slapd: testbed.StartSlapd(t, testbed.PasswordPolicyLDIF, testbed.PasswordPolicy), redis: testbed.StartRedis(t)}
	c.relay = testbed.StartRelay(t, c.slapd.Address)
	config := Config{TTL: time.Hour, Failures: 5, AddressFailures: 100, Window: time.Hour, Idle: time.Hour, Lifetime: time.Hour}
	if change != nil {
		change(&config)
	}
	for _, instance := range []**Service{&c.a, &c.b} {
		dir, err := directory.New(directory.Config{URLs: []string{"ldap://" + c.relay.Address}, BaseDN: testbed.BaseDN, Timeout: 30 * time.Second})
		testbed.Must(t, err)
		redis, err := kv.OpenRedis(c.redis.URL)
		testbed.Must(t, err)
		t.Cleanup(func() { _ = redis.Close() })
		*instance = New(config, Dependencies{Directory: dir, Credentials: c, Redis: redis, Secret: "secret"})
		go (*instance).Run(t.Context())
	}
	return c
}

const (
	home, elsewhere, further = "192.0.2.1", "192.0.2.2", "192.0.2.3"

	wrong, held, outage = "refused", "throttled", "outage"
)

func describe(who *identity.Identity, err error) string {
	switch {
	case identity.RetryAfter(err) != "":
		return held
	case identity.IsRejection(err):
		return wrong
	case err != nil:
		return outage
	case who == nil:
		return "anonymous"
	}
	text := who.User
	for _, group := range who.Groups {
		text += " " + group.Name
	}
	return text
}

func (c *campus) try(s *Service, name, password, address string) string {
	return describe(s.Password(c.t.Context(), name, password, netip.MustParseAddr(address)))
}

func (c *campus) expect(s *Service, name, password, address, want string) {
	c.t.Helper()
	if got := c.try(s, name, password, address); got != want {
		c.t.Errorf("%s with %s from %s: %s, want %s", name, password, address, got, want)
	}
}

func (c *campus) await(s *Service, name, password, address, want string) {
	c.t.Helper()
	testbed.Eventually(c.t, name+" is "+want, func() bool { return c.try(s, name, password, address) == want })
}

func (c *campus) binds(user string, most int) {
	c.t.Helper()
	if got := c.slapd.Binds(testbed.PersonDN(user)); got > most || got == 0 && most > 0 {
		c.t.Errorf("%d binds as %s, want at most %d", got, user, most)
	}
}

// hold stalls what the instances send to the directory, if it holds a text, until release.
func (c *campus) hold(text string) (arrived *atomic.Int32, release func()) {
	arrived, released := new(atomic.Int32), make(chan struct{})
	c.relay.Intercept.Store(new(func(data []byte) bool {
		if bytes.Contains(data, []byte(text)) {
			arrived.Add(1)
			<-released
		}
		return true
	}))
	return arrived, func() { close(released) }
}

func parallel(count int, work func(i int)) {
	var all sync.WaitGroup
	for i := range count {
		all.Go(func() { work(i) })
	}
	all.Wait()
}

func TestOneWrongPasswordCostsOneBindPerInstance(t *testing.T) {
	c := newCampus(t, nil)
	for range 3 {
		parallel(60, func(i int) {
			c.expect([]*Service{c.a, c.b}[i%2], []string{"bob", "BOB", " Bob"}[i%3], "yesterday", []string{home, elsewhere}[i/30], wrong)
		})
	}
	c.binds("bob", 2)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.expect(c.a, "alice", "yesterday", home, wrong)
	c.binds("alice", 1) // what is remembered is one name with one password
}

func TestAPhoneRetriesYesterdaysPasswordAllDay(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.Window = 20 * time.Millisecond })
	c.slapd.Replace(t, "bob", "userPassword", "today")
	for range 10 { // the directory would lock at the sixth
		c.expect(c.a, "bob", "bob-pw", home, wrong)
		time.Sleep(25 * time.Millisecond)
	}
	c.binds("bob", 1)
	c.expect(c.a, "bob", "today", elsewhere, "bob staff")
}

func TestAPasswordTriedJustBeforeItIsSet(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "tomorrow", home, wrong)
	c.slapd.Replace(t, "bob", "userPassword", "tomorrow")
	c.expect(c.a, "bob", "tomorrow", home, "bob staff")
}

func TestARefusedAccountWorksOnceItIsUnlocked(t *testing.T) {
	c := newCampus(t, nil)
	c.slapd.Replace(t, "bob", "pwdAccountLockedTime", time.Now().UTC().Format("20060102150405Z"))
	c.expect(c.a, "bob", "bob-pw", home, wrong)
	c.slapd.Modify(t, "dn: "+testbed.PersonDN("bob")+"\nchangetype: modify\ndelete: pwdAccountLockedTime\n")
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
}

func TestThrottle(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.expect(c.b, "bob", "bob-pw", home, "bob staff")
	for i, name := range []string{"bob", "BOB", "Bob", " bob", "ｂｏｂ"} {
		c.expect([]*Service{c.a, c.b}[i%2], name, fmt.Sprint("guess", i), fmt.Sprint("198.51.100.", i), wrong)
	}
	testbed.Eventually(t, "the other instance hears of it", func() bool { return c.b.board.has(throttled, time.Now()) })
	for _, s := range []*Service{c.a, c.b} {
		c.expect(s, "bob", "another", elsewhere, held)
		c.expect(s, "bob", "guess0", elsewhere, held)
		c.expect(s, "bob", "bob-pw", elsewhere, held) // cached
		c.expect(s, "BOB", "bob-pw", elsewhere, held) // not cached
		c.expect(s, "bob", "bob-pw", home, "bob staff")
		c.expect(s, "alice", "alice-pw", elsewhere, "alice admins staff")
	}
	c.binds("bob", 1+5)

	c.expect(c.a, "BOB", "bob-pw", home, "bob staff")
	for i := range 5 { // home has a count of its own
		c.expect(c.a, "bob", fmt.Sprint("at home", i), home, wrong)
	}
	c.expect(c.a, "bob", "bob-pw", home, held)
	c.await(c.b, "bob", "bob-pw", home, held)

	c.revoked.Store("bob", time.Now())
	c.expect(c.b, "bob", "bob-pw", further, "bob staff")
}

func TestUnknownNamesAreThrottledAlike(t *testing.T) {
	c := newCampus(t, nil)
	for i := range 5 {
		c.expect(c.a, "nemo", fmt.Sprint("guess", i), home, wrong)
	}
	c.expect(c.a, "Nemo", "another", home, held)
}

func TestTheThrottleEndsWithItsWindow(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.Failures, config.Window = 1, 3*time.Second })
	c.expect(c.a, "bob", "guess", elsewhere, wrong)
	c.expect(c.a, "bob", "bob-pw", elsewhere, held)
	c.await(c.a, "bob", "bob-pw", elsewhere, "bob staff")
}

func TestParallelGuessesCannotOutrunTheThrottle(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	searches, release := c.hold("uid")
	var guessing sync.WaitGroup
	guessing.Go(func() { parallel(50, func(i int) { c.try(c.a, "bob", fmt.Sprint("guess", i), elsewhere) }) })
	testbed.Eventually(t, "the guesses are on their way", func() bool { return searches.Load() >= 10 })
	impatient, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if who, _ := c.a.Password(impatient, "bob", "bob-pw", netip.MustParseAddr(elsewhere)); who != nil {
		t.Error("the cache confirmed a guess")
	}
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	release()
	guessing.Wait()
	if failures := strings.Count(c.slapd.Log(), "err=49"); failures > 5 {
		t.Errorf("%d guesses reached the directory", failures)
	}
}

func TestAnOutageIsNoFailureAndNoOracle(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.slapd.Kill()
	for i := range 10 {
		c.expect(c.a, "bob", fmt.Sprint("guess", i), elsewhere, outage)
		c.expect(c.a, "alice", "alice-pw", elsewhere, outage)
	}
	c.expect(c.a, "bob", "bob-pw", elsewhere, outage)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.slapd.Start(t)
	c.expect(c.a, "alice", "alice-pw", elsewhere, "alice admins staff")
	c.expect(c.a, "bob", "bob-pw", elsewhere, "bob staff")
}

func TestAnAddressThatFailsOnManyAccounts(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.AddressFailures = 3 })
	const sprayer, neighbour = "2001:db8::1", "2001:db8::2"
	c.expect(c.b, "carol", "carol-pw", home, "carol editors staff")
	for _, user := range []string{"alice", "bob", "dana", "erin"} {
		if got := c.try(c.a, user, user+"-pw", sprayer); !strings.HasPrefix(got, user) {
			t.Errorf("%s: %s; successes never count", user, got)
		}
	}
	for i, user := range []string{"carol", "carol", "nemo", "dana"} {
		c.expect([]*Service{c.a, c.b}[i%2], user, fmt.Sprint("guess", i), sprayer, wrong)
	}
	c.expect(c.b, "carol", "carol-pw", neighbour, held)
	c.await(c.a, "nemo", "guess2", sprayer, held)
	c.expect(c.b, "bob", "bob-pw", sprayer, "bob staff") // he has signed in there before
	c.expect(c.b, "carol", "carol-pw", elsewhere, "carol editors staff")
}

func TestParallelAttemptsCannotOutrunTheAddressThrottle(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.AddressFailures = 1 })
	parallel(5, func(i int) { c.try(c.a, []string{"alice", "bob", "carol", "dana", "erin"}[i], "guess", elsewhere) })
	if failures := strings.Count(c.slapd.Log(), "err=49"); failures != 1 {
		t.Errorf("%d guesses reached the directory", failures)
	}
}

func TestARedisThatReadsButDoesNotWrite(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.redis.Do(t, "config", "set", "maxmemory", "1")
	c.expect(c.a, "BOB", "bob-pw", elsewhere, "bob staff")
}

func TestANewSessionOutranksARememberedLock(t *testing.T) {
	c := newCampus(t, nil)
	_, old := c.signIn("dana")
	c.slapd.Replace(t, "dana", "pwdAccountLockedTime", "000001010000Z")
	c.expectVisit(c.b, wiki, old, wrong)
	c.slapd.Modify(t, "dn: "+testbed.PersonDN("dana")+"\nchangetype: modify\ndelete: pwdAccountLockedTime\n")
	_, fresh := c.signIn("dana")
	c.expectVisit(c.b, wiki, fresh, "dana")
}

func TestThrottlingGoesOnWithoutRedis(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.redis.Kill()
	for i := range 5 {
		c.expect(c.a, "bob", fmt.Sprint("guess", i), elsewhere, wrong)
	}
	c.expect(c.a, "bob", "bob-pw", elsewhere, held)
	c.expect(c.a, "BOB", "bob-pw", home, "bob staff")
	c.redis.Start(t)
	testbed.Eventually(t, "the notice is sent late", func() bool { return c.b.board.has(throttled, time.Now()) })
	c.expect(c.b, "bob", "bob-pw", elsewhere, held)
}

func TestAHitNeverExtendsALife(t *testing.T) {
	const ttl = 500 * time.Millisecond
	c := newCampus(t, func(config *Config) { config.TTL = ttl })
	c.expect(c.a, "dana", "dana-pw", home, "dana")
	if _, err := c.a.Person(t.Context(), "dana"); err != nil {
		t.Fatal(err)
	}
	// Both instances keep hitting, and take from each other through Redis.
	within := func(want string) {
		for deadline := time.Now().Add(ttl); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
			c.try(c.a, "dana", "dana-pw", home)
			c.try(c.b, "dana", "dana-pw", home)
		}
		for _, s := range []*Service{c.a, c.b} {
			if c.expect(s, "dana", "dana-pw", home, want); describe(s.Person(t.Context(), "dana")) != want {
				t.Errorf("without a password dana is not %s", want)
			}
		}
	}
	c.slapd.Modify(t, testbed.GroupLDIF("new", testbed.PersonDN("dana")))
	within("dana new")
	c.slapd.Replace(t, "dana", "pwdAccountLockedTime", "000001010000Z")
	within(wrong)
}

func TestBusyEntriesRefreshEarly(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "dana", "dana-pw", home, "dana")
	c.slapd.Modify(t, testbed.GroupLDIF("new", testbed.PersonDN("dana")))
	c.redis.Do(t, "flushall")
	key := c.a.identities.keys.Digest("password", "dana", "dana-pw")
	e, _ := c.a.identities.local.Get(key)
	c.a.identities.local.Delete(key)
	c.a.identities.keep(key, e.Profile, time.Now().Add(-54*time.Minute)) // nine tenths of its life
	binds, release := c.hold("dana-pw")
	testbed.Eventually(t, "a refresh starts", func() bool { return c.try(c.a, "dana", "dana-pw", home) == "dana" && binds.Load() > 0 })
	c.expect(c.a, "dana", "dana-pw", home, "dana") // while the directory has yet to answer
	release()
	c.await(c.a, "dana", "dana-pw", home, "dana new")
	c.binds("dana", 2)
}

func TestGraceServesKnownPeopleInAnOutageOnly(t *testing.T) {
	const ttl = 50 * time.Millisecond
	c := newCampus(t, func(config *Config) { config.TTL, config.Grace = ttl, time.Hour })
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.expect(c.a, "dana", "dana-pw", home, "dana")
	c.slapd.Replace(t, "dana", "userPassword", "new")
	time.Sleep(ttl)
	c.expect(c.a, "dana", "dana-pw", home, wrong)
	c.slapd.Kill()
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.expect(c.b, "bob", "bob-pw", home, "bob staff")
	c.expect(c.a, "dana", "dana-pw", home, outage)
	c.revoked.Store("bob", time.Now())
	c.expect(c.a, "bob", "bob-pw", home, outage)
}

func TestANewPasswordEvictsTheOld(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "bob", "bob-pw", home, "bob staff")
	c.expect(c.b, "BOB", "bob-pw", home, "bob staff")
	c.slapd.Replace(t, "bob", "userPassword", "new")
	c.expect(c.a, "bob", "new", elsewhere, "bob staff")
	c.binds("bob", 3)
	c.expect(c.a, "bob", "bob-pw", home, wrong)
	c.await(c.b, "BOB", "bob-pw", home, wrong)
	c.expect(c.b, "bob", "new", home, "bob staff")
}

func TestALookupInFlightDoesNotUndoARevocation(t *testing.T) {
	c := newCampus(t, nil)
	groups, release := c.hold("uniqueMember")
	var first sync.WaitGroup
	first.Go(func() { c.expect(c.a, "dana", "dana-pw", home, wrong) })
	testbed.Eventually(t, "the password has been checked", func() bool { return groups.Load() > 0 })
	c.slapd.Replace(t, "dana", "userPassword", "new")
	c.revoked.Store("dana", time.Now())
	release()
	first.Wait()
	c.expect(c.b, "dana", "dana-pw", home, wrong)
}

func TestACallerWhoLeavesFailsNobodyElse(t *testing.T) {
	c := newCampus(t, nil)
	binds, release := c.hold("dana-pw")
	leaving, leave := context.WithCancel(t.Context())
	go func() {
		testbed.Eventually(t, "the leader binds", func() bool { return binds.Load() > 0 })
		leave()
	}()
	if _, err := c.a.Password(leaving, "dana", "dana-pw", netip.MustParseAddr(home)); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	release()
	c.expect(c.a, "dana", "dana-pw", home, "dana")
	c.binds("dana", 1)
}

func TestRedisYieldsNothing(t *testing.T) {
	c := newCampus(t, nil)
	c.expect(c.a, "carol", "carol-pw", home, "carol editors staff")
	c.expect(c.a, "carol", "guess", home, wrong)
	c.signIn("carol")
	c.redis.Do(t, "config", "set", "rdbcompression", "no")
	c.redis.Do(t, "save")
	dump := testbed.Run(t, "", "cat", c.redis.Folder()+"/dump.rdb")
	for _, text := range []string{"carol", "guess", "editors", "example", home} {
		if strings.Contains(dump, text) || !strings.Contains(dump, "postern:identity:") {
			t.Errorf("%q in %q", text, dump)
		}
	}
	if keys := c.redis.Do(t, "info", "keyspace"); !strings.Contains(keys, "keys=5,expires=5") {
		t.Errorf("something is kept for ever: %s", keys)
	}
}

var wiki = Place{"postern", "wiki.test"}

func (c *campus) signIn(user string) (*Session, string) {
	who, err := c.a.Person(c.t.Context(), user)
	testbed.Must(c.t, err)
	session, err := c.a.StartSession(c.t.Context(), who, time.Now(), netip.MustParseAddr(home), "a browser")
	testbed.Must(c.t, err)
	return session, c.a.CookieFor(session, wiki)
}

func (c *campus) visit(s *Service, place Place, cookie string) string {
	caller, err := s.Cookie(c.t.Context(), place, cookie)
	return describe(caller.Identity, err)
}

func (c *campus) expectVisit(s *Service, place Place, cookie, want string) {
	c.t.Helper()
	if got := c.visit(s, place, cookie); got != want {
		c.t.Errorf("the cookie at %v is %s, want %s", place, got, want)
	}
}

func TestCookies(t *testing.T) {
	c := newCampus(t, nil)
	session, cookie := c.signIn("dana")
	_, other := c.signIn("dana")
	c.expectVisit(c.b, wiki, cookie, "dana")
	c.expectVisit(c.b, Place{"postern", "other.test"}, cookie, "anonymous")
	c.expectVisit(c.b, Place{"__Host-postern", "wiki.test"}, cookie, "anonymous")
	c.expectVisit(c.b, wiki, cookie[1:], "anonymous")

	_, err := c.a.EndSession(t.Context(), "dana", session.ID)
	testbed.Must(t, err)
	c.expectVisit(c.a, wiki, cookie, "anonymous")
	testbed.Eventually(t, "the sign-out reaches the other instance", func() bool { return c.b.board.has(signedOut, time.Now()) })
	c.expectVisit(c.b, wiki, cookie, "anonymous")
	c.expectVisit(c.b, wiki, other, "dana")

	c.redis.Kill()
	c.expectVisit(c.b, wiki, other, "dana")
	c.expectVisit(c.a, wiki, other, outage)
	c.revoked.Store("dana", time.Now())
	c.expectVisit(c.b, wiki, other, outage)
}

func TestSessionLifetimes(t *testing.T) {
	const idle, lifetime = 3 * time.Second, 6 * time.Second
	c := newCampus(t, func(config *Config) { config.Idle, config.Lifetime = idle, lifetime })
	session, busy := c.signIn("dana")
	_, unused := c.signIn("dana")
	for time.Since(session.Created) < idle+time.Second {
		c.expectVisit(c.b, wiki, busy, "dana")
		time.Sleep(100 * time.Millisecond)
	}
	c.expectVisit(c.b, wiki, unused, "anonymous")
	c.expectVisit(c.a, wiki, busy, "dana")
	time.Sleep(time.Until(session.Created.Add(lifetime)))
	c.expectVisit(c.a, wiki, busy, "anonymous")
}

func TestANamesakeInheritsNoSession(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.TTL = time.Millisecond })
	_, cookie := c.signIn("dana")
	c.slapd.Modify(t, "dn: "+testbed.PersonDN("dana")+"\nchangetype: delete\n\n"+testbed.PersonLDIF("dana"))
	c.expectVisit(c.a, wiki, cookie, wrong)
}

func TestClientsOfUnknownAddress(t *testing.T) {
	c := newCampus(t, func(config *Config) { config.AddressFailures = 2 })
	try := func(name, password string) string {
		return describe(c.a.Password(t.Context(), name, password, netip.Addr{}))
	}
	if got := try("bob", "bob-pw"); got != "bob staff" {
		t.Fatal(got)
	}

	for i := range 5 {
		c.expect(c.a, "bob", fmt.Sprint("guess", i), elsewhere, wrong)
	}
	if got := try("bob", "bob-pw"); got != held {
		t.Errorf("an unknown address became familiar: %s", got)
	}

	for _, user := range []string{"alice", "carol", "erin"} {
		try(user, "guess")
	}
	if got := try("dana", "dana-pw"); got != "dana" {
		t.Errorf("one guesser throttled every client of unknown address: %s", got)
	}
}
