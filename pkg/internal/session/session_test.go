package session

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/identity/identitytest"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	idle     = time.Hour
	lifetime = 3 * time.Hour

	// What expect wants of a cookie that stands for nobody.
	none   = "none"
	outage = "outage"
)

// A bed is two instances on one Redis.
type bed struct {
	t           *testing.T
	clock       clock.Fake
	redis       *kvtest.Redis
	revocations identitytest.Revocations
	here, there *Manager
}

func newBed(t *testing.T) *bed {
	b := &bed{t: t}
	b.redis = kvtest.NewRedis(kv.Backend{Clock: b.clock.Now}.Local(1 << 20))
	b.here = b.instance("secret")
	b.there = b.instance("secret")
	return b
}

func (b *bed) instance(secret string) *Manager {
	backend := kv.Backend{Redis: b.redis, Clock: b.clock.Now}
	keys := seal.NewKeys(secret, "test")

	return New(Config{Idle: idle, Lifetime: lifetime, Grace: idle}, Dependencies{
		Timeout:     time.Minute,
		Revocations: &b.revocations,
		Notices:     broadcast.New(backend, keys, time.Hour),
		Backend:     backend,
		Keys:        keys,
		OwnerKey:    func(user string) seal.Digest { return keys.Digest(user) },
	})
}

func (b *bed) start(user string) (*Session, Cookie) {
	b.t.Helper()
	session, err := b.here.Start(b.t.Context(), Session{User: user, Created: b.clock.Now()})
	if err != nil {
		b.t.Fatal(err)
	}
	return session, b.here.CookieFor(session, "postern", "wiki.test")
}

func (b *bed) bobsSessions() []Session {
	b.t.Helper()
	sessions, err := b.there.List(b.t.Context(), "bob")
	if err != nil {
		b.t.Fatal(err)
	}
	return sessions
}

// expect checks whom the first good one of some cookies stands for at an instance.
func (b *bed) expect(at *Manager, want string, cookies ...Cookie) {
	b.t.Helper()
	active, err := at.FindFirst(b.t.Context(), cookies)

	got := none
	if err != nil {
		got = outage
	} else if active != nil {
		got = active.User
	}
	if got != want {
		b.t.Errorf("got %s, want %s", got, want)
	}
}

func TestACookieIsGoodOnlyAsItWasGiven(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*Cookie)
		want   string
	}{
		{"unchanged", func(*Cookie) {}, "Bob Birch"},
		{"at another host", func(c *Cookie) { c.Host = "other.test" }, none},
		{"under another name", func(c *Cookie) { c.Name = "__Host-postern" }, none},
		{"cut short", func(c *Cookie) { c.Value = c.Value[:len(c.Value)-1] }, none},
		{"not base64", func(c *Cookie) { c.Value = "!" }, none},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(t)
			_, cookie := b.start("Bob Birch")
			b.expect(b.there, "Bob Birch", cookie) // so that memory has it

			c.change(&cookie)
			b.expect(b.there, c.want, cookie)
		})
	}
}

func TestACookieHasOneSpelling(t *testing.T) {
	for _, user := range []string{"bob", "dana", "alice"} { // each length ends base64 in another way
		t.Run(user, func(t *testing.T) {
			b := newBed(t)
			_, cookie := b.start(user)

			cookie.Value += "!more"
			b.expect(b.here, none, cookie)
		})
	}
}

func TestACookieNeedsTheSecretAndTellsNothing(t *testing.T) {
	b := newBed(t)
	session, cookie := b.start("bob")

	b.expect(b.instance("another secret"), none, cookie)
	if strings.Contains(cookie.Value, session.ID) {
		t.Errorf("the cookie is %s", cookie.Value)
	}
}

func TestAPlantedCookieDoesNotHideTheRealOne(t *testing.T) {
	b := newBed(t)
	_, cookie := b.start("bob")
	b.expect(b.there, "bob", Cookie{Name: cookie.Name, Host: cookie.Host, Value: "planted"}, cookie)
}

func TestAnUnusedSessionEnds(t *testing.T) {
	b := newBed(t)
	_, used := b.start("bob")
	_, unused := b.start("bob")
	b.expect(b.there, "bob", unused)

	b.clock.Advance(idle - time.Second)
	b.expect(b.here, "bob", used)

	b.clock.Advance(time.Second)
	b.expect(b.there, none, unused)
	b.expect(b.there, "bob", used)
}

func TestABusySessionEndsWithItsLifetime(t *testing.T) {
	b := newBed(t)
	session, cookie := b.start("bob")

	for range 5 {
		b.clock.Advance(lifetime / 6)
		b.expect(b.here, "bob", cookie)
	}
	if left := b.here.ExpiresIn(session).Round(time.Second); left != lifetime/6 {
		t.Errorf("it expires in %v", left)
	}

	b.clock.Advance(lifetime / 6)
	b.expect(b.here, none, cookie)
}

func TestAWarmCookieIsMarkedAsUsedBehindTheRequest(t *testing.T) {
	b := newBed(t)
	_, cookie := b.start("bob")
	b.expect(b.here, "bob", cookie)

	b.clock.Advance(b.here.config.touchInterval())
	usedAt := b.clock.Now()
	b.expect(b.here, "bob", cookie)

	deadline := time.Now().Add(time.Minute)
	for b.bobsSessions()[0].LastSeen.Before(usedAt) {
		if time.Now().After(deadline) {
			t.Fatal("it was never marked")
		}
		runtime.Gosched()
	}
}

func TestSigningOut(t *testing.T) {
	signOut := func(t *testing.T) (*bed, Cookie) {
		b := newBed(t)
		session, cookie := b.start("bob")
		b.expect(b.here, "bob", cookie)
		b.expect(b.there, "bob", cookie)

		for _, want := range []bool{true, false} {
			if ended, err := b.here.End(t.Context(), "BOB", session.ID); ended != want || err != nil {
				t.Fatalf("ended: %v, %v", ended, err)
			}
		}
		return b, cookie
	}

	t.Run("holds here at once", func(t *testing.T) {
		b, cookie := signOut(t)
		b.expect(b.here, none, cookie)
	})

	t.Run("holds elsewhere with the next exchange", func(t *testing.T) {
		b, cookie := signOut(t)
		b.there.deps.Notices.Exchange(t.Context())
		b.expect(b.there, none, cookie)
	})

	t.Run("holds within 40 seconds even if the notice is lost", func(t *testing.T) {
		b, cookie := signOut(t)
		b.clock.Advance(40 * time.Second)
		b.expect(b.there, none, cookie)
	})
}

func TestSigningOutLeavesOtherSessions(t *testing.T) {
	b := newBed(t)
	first, _ := b.start("bob")
	_, second := b.start("bob")

	if ended, _ := b.here.End(t.Context(), "alice", first.ID); ended {
		t.Error("alice has ended one of bob's")
	}
	if ended, _ := b.here.End(t.Context(), "bob", first.ID); !ended || len(b.bobsSessions()) != 1 {
		t.Errorf("left: %v", b.bobsSessions())
	}
	b.expect(b.here, "bob", second)
}

func TestARevocationEndsEarlierSessions(t *testing.T) {
	b := newBed(t)
	_, earlier := b.start("Bob")
	b.expect(b.there, "Bob", earlier)

	b.revocations.Revoke("bob", b.clock.Now())
	_, later := b.start("Bob")
	b.expect(b.there, none, earlier)
	b.expect(b.there, "Bob", later)
}

func TestWhileRedisIsAway(t *testing.T) {
	b := newBed(t)
	session, cookie := b.start("bob")
	b.expect(b.here, "bob", cookie)
	b.redis.Down.Store(true)

	b.clock.Advance(idle / 2)
	b.expect(b.here, "bob", cookie)
	b.expect(b.there, outage, cookie)

	if ended, err := b.here.End(t.Context(), "bob", session.ID); ended || err == nil {
		t.Errorf("signing out seems to work: %v, %v", ended, err)
	}
	if _, err := b.here.Start(t.Context(), Session{User: "bob", Created: b.clock.Now()}); err == nil {
		t.Error("signing in seems to work")
	}

	b.clock.Advance(idle / 2)
	b.expect(b.here, outage, cookie)
}

func TestTheLongestUnusedSessionMakesRoom(t *testing.T) {
	b := newBed(t)
	used, cookie := b.start("bob")
	unused, _ := b.start("bob")
	b.expect(b.here, "bob", cookie)

	for range maxPerPerson - 1 {
		b.start("bob")
	}

	list := b.bobsSessions()
	if len(list) != maxPerPerson || !slices.ContainsFunc(list, hasID(used.ID)) || slices.ContainsFunc(list, hasID(unused.ID)) {
		t.Errorf("%d sessions; the used one is kept: %v", len(list), slices.ContainsFunc(list, hasID(used.ID)))
	}
}

func TestABrowsersNameIsCutToWholeCharacters(t *testing.T) {
	b := newBed(t)
	session, err := b.here.Start(t.Context(), Session{User: "bob", Created: b.clock.Now(), Browser: "x" + strings.Repeat("ä", 500)})

	if err != nil || len(session.Browser) != maxBrowserLength-1 || !utf8.ValidString(session.Browser) {
		t.Errorf("got %q, %v", session.Browser, err)
	}
}
