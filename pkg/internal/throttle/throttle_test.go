package throttle

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/identity/identitytest"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	home      = "192.0.2.1"
	elsewhere = "192.0.2.2"
	further   = "192.0.2.3"
	unnamed   = "" // behind a load balancer that names no client

	right  = "right"
	window = 5 * time.Minute
)

// What try says of a password. For a throttled one it says "wait" and the seconds.
const (
	accepted = "accepted"
	wrong    = "wrong password"
	known    = "wrong password, as before"
)

var (
	errWrong = &identity.Rejection{Reason: wrong, IsWrong: true}
	keys     = seal.NewKeys("secret", "test")
)

// A bed is what instances share. It allows three failures in a bucket, and an address three accounts.
type bed struct {
	t            *testing.T
	clock        clock.Fake
	redis        *kvtest.Redis
	revocations  identitytest.Revocations
	binds        atomic.Int32
	stamp        string
	newPasswords []string // the accounts that OnNewPassword was called for
	*Throttle             // the first instance
}

func newBed(t *testing.T) *bed {
	b := &bed{t: t}
	b.redis = kvtest.NewRedis(kv.Backend{Clock: b.clock.Now}.Local(1 << 20))
	b.Throttle = b.instance()
	return b
}

func (b *bed) instance() *Throttle {
	backend := kv.Backend{Redis: b.redis, Clock: b.clock.Now}
	return New(Config{Failures: 3, AddressFailures: 3, Window: window}, Dependencies{
		Timeout:       time.Minute,
		Revocations:   &b.revocations,
		Notices:       broadcast.New(backend, keys, time.Hour),
		Backend:       backend,
		Keys:          keys,
		OnNewPassword: func(_ context.Context, account string, _ time.Time) { b.newPasswords = append(b.newPasswords, account) },
	})
}

func client(address string) netip.Addr {
	parsed, _ := netip.ParseAddr(address) // none for unnamed
	return parsed
}

func (b *bed) login(account, password, address string) Login {
	return Login{Account: account, Password: password, Client: client(address), Started: b.clock.Now(), Stamp: b.stamp, StampIsExact: b.stamp != ""}
}

func describe(err error) string {
	if err == nil {
		return accepted
	}
	if seconds := identity.RetryAfter(err); seconds != "" {
		return "wait " + seconds
	}
	return err.Error()
}

// verify tries a password at an instance, with a directory that gives one answer.
func (b *bed) verify(at *Throttle, login Login, answer error) string {
	return describe(at.Verify(b.t.Context(), login, func(context.Context) error {
		b.binds.Add(1)
		return answer
	}))
}

func (b *bed) expectAt(at *Throttle, account, password, address, want string) {
	b.t.Helper()
	var answer error
	if password != right {
		answer = errWrong
	}

	if got := b.verify(at, b.login(account, password, address), answer); got != want {
		b.t.Errorf("%s with %s from %q: %s, want %s", account, password, address, got, want)
	}
}

func (b *bed) expect(account, password, address, want string) {
	b.t.Helper()
	b.expectAt(b.Throttle, account, password, address, want)
}

// fill makes three wrong guesses at the password of bob.
func (b *bed) fill(address string) {
	b.t.Helper()
	for i := range 3 {
		b.expect("bob", fmt.Sprint("guess ", i, " from ", address), address, wrong)
	}
}

func (b *bed) expectBinds(want int32) {
	b.t.Helper()
	if got := b.binds.Load(); got != want {
		b.t.Errorf("%d binds, want %d", got, want)
	}
}

func guessAtBob(password, address string) Guess {
	return Guess{Name: "bob", Key: keys.Digest("bob", password), Client: client(address)}
}

func (b *bed) expectCached(at *Throttle, address string, want bool) {
	b.t.Helper()
	if got := at.MayUseCached(guessAtBob(right, address), "bob", b.clock.Now()); got != want {
		b.t.Errorf("bob's cached password may be used from %q: %v", address, got)
	}
}

func TestNewAddressesShareABucketAndFamiliarOnesDoNot(t *testing.T) {
	b := newBed(t)
	b.expect("bob", right, home, accepted)
	b.fill(elsewhere)

	b.expect("bob", right, elsewhere, "wait 300")
	b.expect("bob", right, further, "wait 300")
	b.expectBinds(4)
	b.expect("bob", right, home, accepted)
	b.expect("alice", right, elsewhere, accepted)

	b.fill(home)
	b.expect("bob", right, home, "wait 300")
}

func TestABlockEndsWhenAFailureLeavesTheWindow(t *testing.T) {
	b := newBed(t)
	for _, password := range []string{"a", "b", "c"} {
		b.expect("bob", password, elsewhere, wrong)
		b.clock.Advance(time.Minute)
	}
	b.expect("bob", right, elsewhere, "wait 120")

	b.clock.Advance(2 * time.Minute)
	b.expect("bob", "d", elsewhere, wrong)
	b.expect("bob", right, elsewhere, "wait 60")
}

func TestARevocationLiftsABlockAndForgetsFamiliarAddresses(t *testing.T) {
	b := newBed(t)
	b.expect("bob", right, home, accepted)
	b.fill(elsewhere)

	b.revocations.Revoke("bob", b.clock.Now())
	b.expectCached(b.Throttle, elsewhere, true)
	b.fill(further)
	b.expect("bob", right, home, "wait 300")
}

func TestAnAddressIsFamiliarForThirtyDays(t *testing.T) {
	for _, c := range []struct {
		name  string
		after time.Duration
		want  string
	}{
		{"within them", 29 * 24 * time.Hour, accepted},
		{"after them", 31 * 24 * time.Hour, "wait 300"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(t)
			b.expect("bob", right, home, accepted)

			b.clock.Advance(c.after)
			b.fill(elsewhere)
			b.expect("bob", right, home, c.want)
		})
	}
}

func TestOnlySoManyAddressesAreFamiliar(t *testing.T) {
	b := newBed(t)
	for i := range maxFamiliar + 1 {
		b.expect("bob", right, fmt.Sprint("198.51.100.", i), accepted)
	}
	b.fill(elsewhere)

	other := b.instance() // which has only the record to go by
	b.expectAt(other, "bob", right, "198.51.100.0", "wait 300")
	b.expectAt(other, "bob", right, "198.51.100.1", accepted)
}

func TestAWrongPasswordIsRemembered(t *testing.T) {
	for _, c := range []struct {
		name, stamp, newStamp string
		after                 time.Duration
		want                  string
	}{
		{name: "for the window", after: window - time.Second, want: known},
		{name: "no longer, if the directory does not show a change", after: window, want: wrong},
		{name: "for an hour, if it does", stamp: "1", newStamp: "1", after: 59 * time.Minute, want: known},
		{name: "no longer than that", stamp: "1", newStamp: "1", after: time.Hour, want: wrong},
		{name: "not beyond a change", stamp: "1", newStamp: "2", want: wrong},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(t)
			b.stamp = c.stamp
			b.expect("bob", "yesterday", home, wrong)

			b.stamp = c.newStamp
			b.clock.Advance(c.after)
			b.expect("bob", "yesterday", home, c.want)
		})
	}
}

func TestOnePasswordCountsOnceHoweverOftenItComes(t *testing.T) {
	b := newBed(t)
	b.expect("bob", "yesterday", elsewhere, wrong)
	for range 10 {
		b.expect("bob", "yesterday", elsewhere, known)
	}

	b.expectBinds(1)
	b.expect("bob", right, elsewhere, accepted)
}

func TestALockedAccountsPasswordMayBeTriedAgain(t *testing.T) {
	b := newBed(t)
	if got := b.verify(b.Throttle, b.login("bob", right, home), &identity.Rejection{Reason: "locked"}); got != "locked" {
		t.Fatal(got)
	}
	b.expect("bob", right, home, accepted)
}

func TestAnOutageLeavesNoTrace(t *testing.T) {
	b := newBed(t)
	for i := range 10 {
		if got := b.verify(b.Throttle, b.login("bob", fmt.Sprint("guess", i), elsewhere), errors.New("down")); got != "down" {
			t.Fatal(got)
		}
	}
	b.expect("bob", "guess0", elsewhere, wrong)
}

func TestChecksUnderWayFillTheBucket(t *testing.T) {
	b := newBed(t)
	arrived := make(chan struct{})
	released := make(chan struct{})
	slowBind := func(context.Context) error {
		arrived <- struct{}{}
		<-released
		return errWrong
	}

	var guessing sync.WaitGroup
	for i := range 3 {
		guessing.Go(func() {
			_ = b.Verify(t.Context(), b.login("bob", fmt.Sprint("guess", i), fmt.Sprint("198.51.100.", i)), slowBind)
		})
		<-arrived
	}
	b.expect("bob", "a fourth", elsewhere, "wait 1")

	// One address gets one turn at a time, whatever the account.
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	if err := b.Verify(impatient, b.login("alice", "guess", "198.51.100.0"), slowBind); !errors.Is(err, errBusy) {
		t.Errorf("a second check from one address: %v", err)
	}

	close(released)
	guessing.Wait()
	b.expectBinds(0)
	if len(b.perAddress.byKey) > 0 {
		t.Errorf("semaphores are left for %v", b.perAddress.byKey)
	}
}

func TestUnknownNamesAreCountedAlikeButApart(t *testing.T) {
	b := newBed(t)
	for i, want := range []string{wrong, wrong, wrong, "wait 300"} {
		if got := describe(b.RejectUnknown(t.Context(), b.login("bob", fmt.Sprint("guess", i), elsewhere), errWrong)); got != want {
			t.Errorf("guess %d: %s, want %s", i, got, want)
		}
	}

	b.expect("bob", right, elsewhere, accepted) // an account whose name merely folds alike
}

func TestAnAddressThatFailsOnManyAccounts(t *testing.T) {
	const sprayer = "2001:db8::1"
	const sameMachine = "2001:db8::2"
	b := newBed(t)
	b.expect("dana", right, sprayer, accepted)

	for _, account := range []string{"alice", "carol", "erin"} {
		b.expect(account, "Summer2030", sprayer, wrong)
	}
	b.expect("bob", right, sameMachine, "wait 300")
	b.expectCached(b.Throttle, sameMachine, false)
	b.expect("dana", right, sprayer, accepted) // it is familiar to her
	b.expect("bob", right, elsewhere, accepted)

	b.clock.Advance(window)
	b.expect("bob", right, sprayer, accepted)
}

func TestAnUnnamedClientIsNeitherFamiliarNorOneAddress(t *testing.T) {
	b := newBed(t)
	b.expect("bob", right, unnamed, accepted)
	b.MarkFamiliar("bob", client(unnamed))
	b.fill(elsewhere)
	b.expect("bob", right, unnamed, "wait 300")

	for _, account := range []string{"alice", "carol", "erin"} {
		b.expect(account, "guess", unnamed, wrong)
	}
	b.expect("dana", right, unnamed, accepted)
}

func TestTheCacheHeedsABlockOnEveryInstance(t *testing.T) {
	b := newBed(t)
	other := b.instance()
	other.MarkFamiliar("bob", client(home))
	b.fill(elsewhere)
	b.expectCached(b.Throttle, elsewhere, false)

	other.deps.Notices.Exchange(t.Context())
	b.expectCached(other, further, false)
	b.expectCached(other, home, true)

	b.clock.Advance(window)
	b.expectCached(other, further, true)
}

func TestAnInstanceThatMissedTheNoticeLearnsFromTheRecord(t *testing.T) {
	b := newBed(t)
	other := b.instance()
	b.fill(elsewhere)

	b.expectAt(other, "bob", "another", further, "wait 300")
	b.expectCached(other, further, false)
}

func TestItGoesOnWithoutRedis(t *testing.T) {
	b := newBed(t)
	b.expect("bob", right, home, accepted)

	b.redis.Down.Store(true)
	b.fill(elsewhere)
	b.expect("bob", right, elsewhere, "wait 300")
	b.expect("bob", right, home, accepted)
}

func TestUnverifiedGuessesCloseTheCache(t *testing.T) {
	start := func(t *testing.T, address string, passwords ...string) *bed {
		b := newBed(t)
		b.expect("bob", right, home, accepted)
		for _, password := range passwords {
			b.NoteGuess(guessAtBob(password, address), b.clock.Now())
		}
		return b
	}

	t.Run("to new addresses", func(t *testing.T) {
		b := start(t, elsewhere, "a", "b", "c")
		b.expectCached(b.Throttle, further, false)
		b.expectCached(b.Throttle, home, true)
	})

	t.Run("to a familiar address by its own guesses", func(t *testing.T) {
		b := start(t, home, "a", "b", "c")
		b.expectCached(b.Throttle, home, false)
	})

	t.Run("also if guesses from elsewhere follow them", func(t *testing.T) {
		b := start(t, home, "a", "b", "c")
		for i := range 1000 {
			b.NoteGuess(guessAtBob(fmt.Sprint(i), elsewhere), b.clock.Now())
		}
		b.expectCached(b.Throttle, home, false)
	})

	t.Run("or from more addresses than can be remembered", func(t *testing.T) {
		b := start(t, home, "a", "b", "c")
		for i := range 1000 {
			b.NoteGuess(guessAtBob("junk", fmt.Sprintf("2001:db8:%d::1", i)), b.clock.Now())
		}
		b.expectCached(b.Throttle, home, false)
	})

	t.Run("not to a familiar address by another's flood", func(t *testing.T) {
		b := start(t, home)
		for i := range 1000 {
			b.NoteGuess(guessAtBob(fmt.Sprint(i), elsewhere), b.clock.Now())
		}
		b.expectCached(b.Throttle, home, true)
	})

	t.Run("not by repeats, or by the right password", func(t *testing.T) {
		b := start(t, elsewhere, "a", "a", "b", right)
		b.expectCached(b.Throttle, elsewhere, true)
	})

	t.Run("until the window has passed", func(t *testing.T) {
		b := start(t, elsewhere, "a", "b", "c")
		b.clock.Advance(window)
		b.expectCached(b.Throttle, elsewhere, true)
	})

	t.Run("or the directory judges again", func(t *testing.T) {
		b := start(t, elsewhere, "a", "b", "c")
		b.ForgetGuesses("bob")
		b.expectCached(b.Throttle, elsewhere, true)
	})
}

func TestANewPasswordIsReported(t *testing.T) {
	b := newBed(t)
	for _, password := range []string{"old", "old", "new", "new"} {
		b.verify(b.Throttle, b.login("bob", password, home), nil)
	}

	if fmt.Sprint(b.newPasswords) != "[bob]" {
		t.Errorf("reported for %v", b.newPasswords)
	}
}
