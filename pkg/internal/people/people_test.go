package people

import (
	"context"
	"errors"
	"net/netip"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/identity/identitytest"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	ttl   = time.Minute
	grace = time.Hour

	disabled = "the account is disabled"
	down     = "the directory is unavailable: connection refused"
)

// A bed is what instances share. In its directory, bob is called Bob.
type bed struct {
	t           *testing.T
	clock       clock.Fake
	directory   *directorytest.Directory
	redis       *kvtest.Redis
	revocations identitytest.Revocations
	*Cache      // the first instance
}

func newBed(t *testing.T) *bed {
	b := &bed{t: t, directory: directorytest.New("bob")}
	b.redis = kvtest.NewRedis(kv.Backend{Clock: b.clock.Now}.Local(1 << 20))
	b.rename("Bob")
	b.Cache = b.instance()
	return b
}

func (b *bed) instance() *Cache {
	backend := kv.Backend{Redis: b.redis, Clock: b.clock.Now}
	keys := seal.NewKeys("secret", "test")

	return New(Config{TTL: ttl, Grace: grace}, Dependencies{
		Directory:   b.directory,
		Timeout:     30 * time.Second,
		Revocations: &b.revocations,
		Notices:     broadcast.New(backend, keys, time.Hour),
		Backend:     backend,
		Keys:        keys,
	})
}

// rename changes bob's display name, by which the tests tell one answer of the directory from another.
func (b *bed) rename(name string) {
	b.directory.Change("bob", func(p *directorytest.Person) { p.Name = name })
}

func (b *bed) setDisabled(to bool) {
	b.directory.Change("bob", func(p *directorytest.Person) { p.Disabled = to })
}

func describe(who *identity.Identity, err error) string {
	if err != nil {
		return err.Error()
	}
	return who.Name
}

// expect asks an instance about bob, and then lets any refresh finish.
func (b *bed) expect(at *Cache, want string) {
	b.t.Helper()
	if got := describe(at.ByName(b.t.Context(), "bob")); got != want {
		b.t.Errorf("got %q, want %q", got, want)
	}

	for at.refreshing.Load() > 0 {
		runtime.Gosched()
	}
}

func (b *bed) expectSearches(want int32) {
	b.t.Helper()
	if got := b.directory.Searches.Load(); got != want {
		b.t.Errorf("%d searches, want %d", got, want)
	}
}

// stall holds up the next lookup in Describe, until release.
func (b *bed) stall() (arrived <-chan struct{}, release func()) {
	first := make(chan struct{})
	released := make(chan struct{})

	b.directory.BeforeDescribe.Store(new(sync.OnceFunc(func() {
		close(first)
		<-released
	})))
	return first, func() { close(released) }
}

func TestAnAnswerIsBelievedForItsTTL(t *testing.T) {
	b := newBed(t)
	b.expect(b.Cache, "Bob")
	b.rename("Robert")

	b.clock.Advance(ttl / 2)
	b.expect(b.Cache, "Bob")
	b.expectSearches(1)

	b.clock.Advance(ttl / 2)
	b.expect(b.Cache, "Robert")
}

func TestAnEntryFromRedisKeepsItsAge(t *testing.T) {
	b := newBed(t)
	other := b.instance()
	b.expect(b.Cache, "Bob")
	b.rename("Robert")

	b.clock.Advance(ttl / 2)
	b.expect(other, "Bob")
	b.expectSearches(1)

	b.clock.Advance(ttl / 2)
	b.expect(other, "Robert")
}

func TestWithoutRedisThereIsStillTheDirectory(t *testing.T) {
	b := newBed(t)
	b.redis.Down.Store(true)

	b.expect(b.Cache, "Bob")
	b.expect(b.Cache, "Bob")
	b.expectSearches(1)
}

func TestAnEntryInUseIsRefreshedBehindTheRequest(t *testing.T) {
	b := newBed(t)
	b.expect(b.Cache, "Bob")
	b.rename("Robert")

	b.clock.Advance(ttl * 9 / 10)
	b.expect(b.Cache, "Bob")
	b.expect(b.Cache, "Robert")
	b.expectSearches(2)
}

func TestGrace(t *testing.T) {
	for _, c := range []struct {
		name    string
		after   time.Duration
		revoked bool
		want    string
	}{
		{name: "serves a known person in an outage", after: ttl + grace - time.Second, want: "Bob"},
		{name: "ends", after: ttl + grace, want: down},
		{name: "does not outlast a revocation", after: ttl, revoked: true, want: down},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(t)
			b.expect(b.Cache, "Bob")
			b.directory.Down.Store(true)
			b.clock.Advance(c.after)
			if c.revoked {
				b.revocations.Revoke("bob", b.clock.Now())
			}

			b.expect(b.Cache, c.want)
			b.expect(b.instance(), c.want)
		})
	}
}

func TestInAnOutageOnlyTheFirstRequestWaits(t *testing.T) {
	b := newBed(t)
	b.expect(b.Cache, "Bob")
	b.directory.Down.Store(true)
	b.clock.Advance(ttl)

	for range 10 {
		b.expect(b.Cache, "Bob")
	}
	b.expectSearches(3) // the first, the one that failed, and one refresh

	b.directory.Down.Store(false)
	b.rename("Robert")
	b.clock.Advance(clock.RetryPause)
	b.expect(b.Cache, "Bob")
	b.expect(b.Cache, "Robert")
}

func TestARejectionEndsTheGraceOnEveryInstance(t *testing.T) {
	b := newBed(t)
	b.expect(b.Cache, "Bob")
	b.setDisabled(true)
	b.clock.Advance(ttl)
	b.expect(b.Cache, disabled)

	b.directory.Down.Store(true)
	b.expect(b.instance(), down)
}

func TestARejectionIsRemembered(t *testing.T) {
	start := func(t *testing.T) *bed {
		b := newBed(t)
		b.setDisabled(true)
		b.expect(b.Cache, disabled)
		b.setDisabled(false)
		return b
	}

	t.Run("for the TTL", func(t *testing.T) {
		b := start(t)
		b.expect(b.Cache, disabled)
		b.clock.Advance(ttl)
		b.expect(b.Cache, "Bob")
	})

	t.Run("until a revocation", func(t *testing.T) {
		b := start(t)
		b.revocations.Revoke("bob", b.clock.Now())
		b.expect(b.Cache, "Bob")
	})
}

func TestAnOutageIsNotRemembered(t *testing.T) {
	b := newBed(t)
	b.directory.Down.Store(true)
	b.expect(b.Cache, down)

	b.directory.Down.Store(false)
	b.expect(b.Cache, "Bob")
}

func TestOwners(t *testing.T) {
	b := newBed(t)
	owner := func(id string) Owner { return Owner{User: "bob", ID: id, Key: b.OwnerKey("bob"), Since: b.clock.Now()} }
	old := owner("id-bob")

	b.setDisabled(true)
	if got := describe(b.ByOwner(t.Context(), old)); got != disabled {
		t.Fatal(got)
	}
	b.setDisabled(false)

	for _, step := range []struct {
		name  string
		owner Owner
		want  string
	}{
		{"an old cookie meets the remembered rejection", old, disabled},
		{"a newer one outranks it", owner("id-bob"), "Bob"},
		{"a directory without ids", owner(""), "Bob"},
		{"an earlier namesake's", owner("id-other"), "the name belongs to another account now"},
	} {
		if got := describe(b.ByOwner(t.Context(), step.owner)); got != step.want {
			t.Errorf("%s: %q, want %q", step.name, got, step.want)
		}
	}
}

func TestAnUnknownNameIsRejectedWithoutBeingNamed(t *testing.T) {
	_, err := newBed(t).ByTicket(t.Context(), identity.Ticket{User: "hunter2"})
	if rejection, ok := errors.AsType[*identity.Rejection](err); !ok || rejection.User != "" {
		t.Errorf("got %#v", err)
	}
}

func TestANewPasswordVoidsEntriesOnEveryInstance(t *testing.T) {
	b := newBed(t)
	other := b.instance()
	b.expect(other, "Bob")
	b.rename("Robert")

	b.PasswordChanged(t.Context(), "bob", b.clock.Now())
	other.notices.Exchange(t.Context())
	b.expect(other, "Robert")
}

func TestParallelRequestsShareALookup(t *testing.T) {
	b := newBed(t)
	arrived, release := b.stall()

	var requests sync.WaitGroup
	for range 20 {
		requests.Go(func() { b.expect(b.Cache, "Bob") })
	}
	<-arrived
	release()

	requests.Wait()
	b.expectSearches(1)
}

func TestALookupInFlightDoesNotUndoARevocation(t *testing.T) {
	b := newBed(t)
	arrived, release := b.stall()

	var request sync.WaitGroup
	request.Go(func() { b.expect(b.Cache, disabled) })
	<-arrived // the account was usable when it was checked
	b.setDisabled(true)
	b.revocations.Revoke("bob", b.clock.Now())

	release()
	request.Wait()
}

func TestALookupMayRuleOutTheCache(t *testing.T) {
	b := newBed(t)
	key := b.PasswordKey("bob", "bob-pw")
	answering := func(err error) func(context.Context, time.Time) (identity.Profile, error) {
		return func(context.Context, time.Time) (identity.Profile, error) { return identity.Profile{User: "bob"}, err }
	}
	if _, err := b.Resolve(t.Context(), Lookup{Key: key, Ask: answering(nil)}); err != nil {
		t.Fatal(err)
	}

	for name, answer := range map[string]error{
		"throttled":    &identity.Rejection{Reason: "throttled", RetryAfter: time.Minute},
		"in an outage": directorytest.ErrDown,
	} {
		t.Run(name, func(t *testing.T) {
			entry, err := b.Resolve(t.Context(), Lookup{Key: key, Ask: answering(answer), MayUse: func(*Entry) bool { return false }})
			if entry != nil || !errors.Is(err, answer) {
				t.Errorf("got %v, %v", entry, err)
			}
			if b.Fresh(key, b.clock.Now()) == nil {
				t.Error("the entry is lost for those who may use it")
			}
		})
	}
}

func TestOnlySoManyLookupsWait(t *testing.T) {
	b := newBed(t)
	b.waiting.Store(maxWaiting)
	b.expect(b.Cache, errOverloaded.Error())
	b.expectSearches(0)
}

func TestNoteClient(t *testing.T) {
	var entry Entry
	for i, step := range []struct {
		address string
		want    bool
	}{{"192.0.2.1", true}, {"192.0.2.1", false}, {"192.0.2.2", true}} {
		if got := entry.NoteClient(netip.MustParseAddr(step.address)); got != step.want {
			t.Errorf("step %d: %v", i, got)
		}
	}
}
