package authn_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/broadcast"
)

// These tests hold the throttle against a directory that locks accounts, and a Redis that fails.

func TestOneWrongPasswordCostsOneBindPerInstance(t *testing.T) {
	c := newCampus(t, nil)
	names := []string{"bob", "BOB", " Bob"}
	addresses := []string{home, elsewhere}

	for range 3 {
		parallel(60, func(i int) {
			expectPassword(t, c.either(i), names[i%3], "yesterday", addresses[i/30], rejected)
		})
	}

	c.expectBinds("bob", 2)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.a, "alice", "yesterday", home, rejected)
	c.expectBinds("alice", 1) // what is remembered is one name with one password
}

func TestAPhoneRetriesYesterdaysPasswordAllDay(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Throttle.Window = time.Minute })
	c.slapd.Replace(t, "bob", "userPassword", "today")

	for range 10 { // the directory would lock at the sixth
		expectPassword(t, c.a, "bob", "bob-pw", home, rejected)
		c.skip(2 * time.Minute)
	}

	c.expectBinds("bob", 1)
	expectPassword(t, c.a, "bob", "today", elsewhere, "bob staff")
}

func TestAPasswordTriedJustBeforeItIsSet(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "tomorrow", home, rejected)

	c.slapd.Replace(t, "bob", "userPassword", "tomorrow")
	expectPassword(t, c.a, "bob", "tomorrow", home, "bob staff")
}

func TestARejectedAccountWorksOnceItIsUnlocked(t *testing.T) {
	c := newCampus(t, nil)
	c.lock("bob", time.Now().UTC().Format("20060102150405Z"))
	expectPassword(t, c.a, "bob", "bob-pw", home, rejected)

	c.unlock("bob")
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
}

func TestThrottle(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.b, "bob", "bob-pw", home, "bob staff")

	for i, name := range []string{"bob", "BOB", "Bob", " bob", "ｂｏｂ"} {
		expectPassword(t, c.either(i), name, fmt.Sprint("guess", i), fmt.Sprint("198.51.100.", i), rejected)
	}

	c.awaitNotice(c.b, broadcast.Throttled)
	for _, s := range c.both() {
		expectPassword(t, s, "bob", "another", elsewhere, throttled)
		expectPassword(t, s, "bob", "guess0", elsewhere, throttled)
		expectPassword(t, s, "bob", "bob-pw", elsewhere, throttled) // cached
		expectPassword(t, s, "BOB", "bob-pw", elsewhere, throttled) // not cached
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
		expectPassword(t, s, "alice", "alice-pw", elsewhere, "alice admins staff")
	}

	c.expectBinds("bob", 1+5)

	expectPassword(t, c.a, "BOB", "bob-pw", home, "bob staff")

	for i := range 5 { // home has a count of its own
		expectPassword(t, c.a, "bob", fmt.Sprint("at home", i), home, rejected)
	}

	expectPassword(t, c.a, "bob", "bob-pw", home, throttled)
	awaitPassword(t, c.b, "bob", "bob-pw", home, throttled)

	c.revoke("bob")
	expectPassword(t, c.b, "bob", "bob-pw", further, "bob staff")
}

func TestUnknownNamesAreThrottledAlike(t *testing.T) {
	c := newCampus(t, nil)
	for i := range 5 {
		expectPassword(t, c.a, "nemo", fmt.Sprint("guess", i), home, rejected)
	}

	expectPassword(t, c.a, "Nemo", "another", home, throttled)
}

func TestTheThrottleEndsWithItsWindow(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Throttle.Failures = 1 })
	expectPassword(t, c.a, "bob", "guess", elsewhere, rejected)
	expectPassword(t, c.a, "bob", "bob-pw", elsewhere, throttled)

	c.skip(time.Hour)
	expectPassword(t, c.a, "bob", "bob-pw", elsewhere, "bob staff")
}

func TestParallelGuessesCannotOutrunTheThrottle(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	searches, release := c.stall("uid")
	guess := func(i int) { tryPassword(t.Context(), c.a, "bob", fmt.Sprint("guess", i), elsewhere) }
	var guessing sync.WaitGroup
	guessing.Go(func() { parallel(50, guess) })
	testbed.Eventually(t, "the guesses are on their way", func() bool { return searches.Load() >= 10 })

	impatient, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if got := tryPassword(impatient, c.a, "bob", "bob-pw", elsewhere); got != outage {
		t.Errorf("the cache answered a guess: %s", got)
	}
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	release()
	guessing.Wait()
	if failures := c.failedBinds(); failures > 5 {
		t.Errorf("%d guesses reached the directory", failures)
	}
}

func TestAnOutageIsNoFailureAndNoOracle(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	c.slapd.Kill()
	for i := range 10 {
		expectPassword(t, c.a, "bob", fmt.Sprint("guess", i), elsewhere, outage)
		expectPassword(t, c.a, "alice", "alice-pw", elsewhere, outage)
	}

	expectPassword(t, c.a, "bob", "bob-pw", elsewhere, outage)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	c.slapd.Start(t)
	expectPassword(t, c.a, "alice", "alice-pw", elsewhere, "alice admins staff")
	expectPassword(t, c.a, "bob", "bob-pw", elsewhere, "bob staff")
}

func TestAnAddressThatFailsOnManyAccounts(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Throttle.AddressFailures = 3 })
	const sprayer = "2001:db8::1"
	const neighbour = "2001:db8::2"
	expectPassword(t, c.b, "carol", "carol-pw", home, "carol editors staff")

	for _, user := range []string{"alice", "bob", "dana", "erin"} {
		if got := tryPassword(t.Context(), c.a, user, user+"-pw", sprayer); !strings.HasPrefix(got, user) {
			t.Errorf("%s: %s; successes never count", user, got)
		}
	}

	for i, user := range []string{"carol", "carol", "nemo", "dana"} {
		expectPassword(t, c.either(i), user, fmt.Sprint("guess", i), sprayer, rejected)
	}

	expectPassword(t, c.b, "carol", "carol-pw", neighbour, throttled)
	awaitPassword(t, c.a, "nemo", "guess2", sprayer, throttled)
	expectPassword(t, c.b, "bob", "bob-pw", sprayer, "bob staff") // he has signed in there before
	expectPassword(t, c.b, "carol", "carol-pw", elsewhere, "carol editors staff")
}

func TestParallelAttemptsCannotOutrunTheAddressThrottle(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Throttle.AddressFailures = 1 })
	users := []string{"alice", "bob", "carol", "dana", "erin"}

	parallel(5, func(i int) { tryPassword(t.Context(), c.a, users[i], "guess", elsewhere) })
	if failures := c.failedBinds(); failures != 1 {
		t.Errorf("%d guesses reached the directory", failures)
	}
}

func TestARedisThatReadsButDoesNotWrite(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	c.redis.Do(t, "config", "set", "maxmemory", "1")
	expectPassword(t, c.a, "BOB", "bob-pw", elsewhere, "bob staff")
}

func TestThrottlingGoesOnWithoutRedis(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")

	c.redis.Kill()
	for i := range 5 {
		expectPassword(t, c.a, "bob", fmt.Sprint("guess", i), elsewhere, rejected)
	}

	expectPassword(t, c.a, "bob", "bob-pw", elsewhere, throttled)
	expectPassword(t, c.a, "BOB", "bob-pw", home, "bob staff")

	c.redis.Start(t)
	c.awaitNotice(c.b, broadcast.Throttled)
	expectPassword(t, c.b, "bob", "bob-pw", elsewhere, throttled)
}

func TestClientsOfUnknownAddress(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Throttle.AddressFailures = 2 })
	expectPassword(t, c.a, "bob", "bob-pw", unnamed, "bob staff")

	for i := range 5 {
		expectPassword(t, c.a, "bob", fmt.Sprint("guess", i), elsewhere, rejected)
	}
	expectPassword(t, c.a, "bob", "bob-pw", unnamed, throttled) // it has not become familiar

	for _, user := range []string{"alice", "carol", "erin"} {
		expectPassword(t, c.a, user, "guess", unnamed, rejected)
	}
	expectPassword(t, c.a, "dana", "dana-pw", unnamed, "dana") // one guesser does not throttle them all
}
