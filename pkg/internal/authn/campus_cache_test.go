package authn_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
)

// These tests hold the cache of people against a real directory and a real Redis.

const lockedForGood = "000001010000Z"

func TestAHitNeverExtendsALife(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana")
	_, err := c.a.People.ByName(t.Context(), "dana")
	testbed.Must(t, err)

	// Both instances keep hitting, and take from each other through Redis.
	expectWithinTheTTL := func(want string) {
		for i := range 20 {
			tryPassword(t.Context(), c.either(i), "dana", "dana-pw", home)
			c.skip(time.Hour / 20)
		}

		for _, s := range c.both() {
			expectPassword(t, s, "dana", "dana-pw", home, want)
			if got := describe(s.People.ByName(t.Context(), "dana")); got != want {
				t.Errorf("without a password dana is %s, want %s", got, want)
			}
		}
	}

	c.slapd.Modify(t, testbed.GroupLDIF("new", testbed.PersonDN("dana")))
	expectWithinTheTTL("dana new")

	c.lock("dana", lockedForGood)
	expectWithinTheTTL(rejected)
}

func TestBusyEntriesRefreshEarly(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana")

	c.slapd.Modify(t, testbed.GroupLDIF("new", testbed.PersonDN("dana")))
	c.skip(54 * time.Minute) // nine tenths of its life
	binds, release := c.stall("dana-pw")
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana")
	testbed.Eventually(t, "a refresh starts", func() bool { return binds.Load() > 0 })
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana") // while the directory has yet to answer

	release()
	awaitPassword(t, c.a, "dana", "dana-pw", home, "dana new")
	c.expectBinds("dana", 2)
}

func TestGraceServesKnownPeopleInAnOutageOnly(t *testing.T) {
	c := newCampus(t, func(config *authn.Config) { config.Cache.Grace = time.Hour })
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana")

	c.slapd.Replace(t, "dana", "userPassword", "new")
	c.skip(time.Hour)
	expectPassword(t, c.a, "dana", "dana-pw", home, rejected)

	c.slapd.Kill()
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.b, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.a, "dana", "dana-pw", home, outage)

	c.revoke("bob")
	expectPassword(t, c.a, "bob", "bob-pw", home, outage)
}

func TestANewPasswordEvictsTheOld(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "bob", "bob-pw", home, "bob staff")
	expectPassword(t, c.b, "BOB", "bob-pw", home, "bob staff")

	c.slapd.Replace(t, "bob", "userPassword", "new")
	expectPassword(t, c.a, "bob", "new", elsewhere, "bob staff")
	c.expectBinds("bob", 3)
	expectPassword(t, c.a, "bob", "bob-pw", home, rejected)
	awaitPassword(t, c.b, "BOB", "bob-pw", home, rejected)
	expectPassword(t, c.b, "bob", "new", home, "bob staff")
}

func TestALookupInFlightDoesNotUndoARevocation(t *testing.T) {
	c := newCampus(t, nil)
	groups, release := c.stall("uniqueMember")
	var first sync.WaitGroup
	first.Go(func() { expectPassword(t, c.a, "dana", "dana-pw", home, rejected) })
	testbed.Eventually(t, "the password has been checked", func() bool { return groups.Load() > 0 })

	c.slapd.Replace(t, "dana", "userPassword", "new")
	c.revoke("dana")
	release()
	first.Wait()
	expectPassword(t, c.b, "dana", "dana-pw", home, rejected)
}

func TestACallerWhoLeavesFailsNobodyElse(t *testing.T) {
	c := newCampus(t, nil)
	binds, release := c.stall("dana-pw")
	leaving, leave := context.WithCancel(t.Context())

	var first sync.WaitGroup
	first.Go(func() {
		_, err := c.a.Authenticate(leaving, authn.Credentials{Form: &authn.Form{Name: "dana", Password: "dana-pw"}, From: from(home)})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("the caller who left got %v", err)
		}
	})
	testbed.Eventually(t, "the first caller binds", func() bool { return binds.Load() > 0 })
	leave()
	first.Wait()

	release()
	expectPassword(t, c.a, "dana", "dana-pw", home, "dana")
	c.expectBinds("dana", 1)
}

func TestRedisYieldsNothing(t *testing.T) {
	c := newCampus(t, nil)
	expectPassword(t, c.a, "carol", "carol-pw", home, "carol editors staff")
	expectPassword(t, c.a, "carol", "guess", home, rejected)
	signIn(t, c.a, "carol", c.now())

	c.redis.Do(t, "config", "set", "rdbcompression", "no")
	c.redis.Do(t, "save")
	dump := testbed.Run(t, "", "cat", c.redis.Folder()+"/dump.rdb")
	for _, text := range []string{"carol", "guess", "editors", "example", home} {
		if strings.Contains(dump, text) || !strings.Contains(dump, "postern:identity:") {
			t.Errorf("%q in %q", text, dump)
		}
	}

	if keys := c.redis.Do(t, "info", "keyspace"); !strings.Contains(keys, "keys=6,expires=6") {
		t.Errorf("something is kept for ever: %s", keys)
	}
}
