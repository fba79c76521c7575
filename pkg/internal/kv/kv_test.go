package kv_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/seal"
)

const megabyte = 1 << 20

var keys = seal.NewKeys("secret", "test")

func connect(t *testing.T, url string) kv.Redis {
	t.Helper()
	redis, err := kv.OpenRedis(url)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = redis.Close() })
	return redis
}

func memory() kv.Store { return kv.Backend{}.Local(megabyte) }

func eachStore(t *testing.T, test func(*testing.T, kv.Store)) {
	t.Run("memory", func(t *testing.T) { test(t, kv.Backend{}.Shared(megabyte)) })
	t.Run("redis", func(t *testing.T) { test(t, connect(t, testbed.StartRedis(t).URL)) })
	t.Run("stand-in", func(t *testing.T) { test(t, kvtest.NewRedis(memory())) })
	t.Run("fallback", func(t *testing.T) {
		unreachable := connect(t, "redis://"+testbed.FreeAddress(t))
		test(t, kv.Backend{Redis: unreachable}.Resilient(megabyte))
	})
}

// holds reports whether the key "k" has a value; the empty one stands for none.
func holds(t *testing.T, store kv.Store, want string) bool {
	t.Helper()
	got, err := store.Get(t.Context(), "k")
	testbed.Must(t, err)
	return string(got) == want && (got == nil) == (want == "")
}

func TestSwap(t *testing.T) {
	eachStore(t, func(t *testing.T, store kv.Store) {
		for _, step := range []struct {
			name, old, value string
			lifetime         time.Duration
			swapped          bool
			then             string
		}{
			{"an absent key holds no value", "x", "a", time.Hour, false, ""},
			{"an absent key is set", "", "a", time.Hour, true, "a"},
			{"a present key is not absent", "", "b", time.Hour, false, "a"},
			{"the right value is replaced", "a", "b", time.Hour, true, "b"},
			{"no lifetime deletes", "b", "c", 0, true, ""},
		} {
			swapped, err := store.Swap(t.Context(), "k", []byte(step.old), []byte(step.value), step.lifetime)
			if err != nil || swapped != step.swapped || !holds(t, store, step.then) {
				t.Errorf("%s: %v, %v", step.name, swapped, err)
			}
		}
	})
}

func TestLifetimes(t *testing.T) {
	eachStore(t, func(t *testing.T, store kv.Store) {
		for _, lifetime := range []time.Duration{0, -time.Second} {
			testbed.Must(t, store.Set(t.Context(), "k", []byte("a"), time.Hour))
			testbed.Must(t, store.Set(t.Context(), "k", []byte("b"), lifetime))
			if !holds(t, store, "") {
				t.Errorf("a lifetime of %v kept the key", lifetime)
			}
		}

		testbed.Must(t, store.Set(t.Context(), "k", []byte("a"), 200*time.Millisecond))
		testbed.Eventually(t, "the key expires, however often it is read", func() bool { return holds(t, store, "") })
	})
}

func TestUpdateIsAtomic(t *testing.T) {
	increment := func(n *int, _ bool) (time.Duration, bool) {
		*n++
		return time.Hour, true
	}

	eachStore(t, func(t *testing.T, store kv.Store) {
		counts := kv.NewSealedMap[int](store, keys, "count")

		var all sync.WaitGroup
		for range 20 {
			all.Go(func() {
				if err := counts.Update(t.Context(), "id", increment); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()

		if n, _ := counts.Get(t.Context(), "id"); n == nil || *n != 20 {
			t.Errorf("counted to %v", n)
		}
	})
}

func TestAFallbackReturnsToRedisAfterASecond(t *testing.T) {
	var now clock.Fake
	redis := kvtest.NewRedis(memory())
	store := kv.Backend{Redis: redis, Clock: now.Now}.Resilient(megabyte)
	testbed.Must(t, store.Set(t.Context(), "k", []byte("in Redis"), time.Hour))

	redis.Down.Store(true)
	testbed.Must(t, store.Set(t.Context(), "k", []byte("in memory"), time.Hour))
	redis.Down.Store(false)
	if !holds(t, store, "in memory") {
		t.Error("it returned at once")
	}

	now.Advance(time.Second)
	if !holds(t, store, "in Redis") {
		t.Error("it did not return")
	}
}

// A spy is a Store that remembers the last key that was set.
type spy struct {
	kv.Store
	lastKey string
}

func (s *spy) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	s.lastKey = key
	return s.Store.Set(ctx, key, value, lifetime)
}

func TestASealedMapCanNeitherBeReadNorForged(t *testing.T) {
	store := &spy{Store: memory()}
	roles := kv.NewSealedMap[string](store, keys, "people")

	testbed.Must(t, roles.Set(t.Context(), "alice", new("an admin"), time.Hour))
	alices, _ := store.Get(t.Context(), store.lastKey)
	if alices == nil || bytes.Contains(alices, []byte("admin")) || strings.Contains(store.lastKey, "alice") {
		t.Errorf("%s holds %q", store.lastKey, alices)
	}

	testbed.Must(t, roles.Delete(t.Context(), "bob"))
	bobsKey := store.lastKey
	for name, forged := range map[string][]byte{
		"moved":        alices,
		"plain":        []byte(`"an admin"`),
		"other secret": seal.NewKeys("other", "test").SealJSON("an admin", bobsKey),
	} {
		t.Run(name, func(t *testing.T) {
			testbed.Must(t, store.Set(t.Context(), bobsKey, forged, time.Hour))
			if value, err := roles.Get(t.Context(), "bob"); value != nil || err != nil {
				t.Errorf("got %v, %v", value, err)
			}
		})
	}
}

// moreThanAPage is more messages than a feed reads at once.
const moreThanAPage = 1005

func newFeed(redis kv.Redis) *kv.Feed[int] {
	return kv.NewFeed[int](kv.Backend{Redis: redis}, keys, time.Hour)
}

// sendNumbers sends 0, 1, 2 and so on, and then a message that is not sealed.
func sendNumbers(t *testing.T, redis kv.Redis) {
	sender := newFeed(redis)
	for i := range moreThanAPage {
		testbed.Must(t, sender.Send(t.Context(), i))
	}
	testbed.Must(t, redis.Append(t.Context(), []byte("7"), time.Unix(0, 0)))
}

// receiveNumbers expects each of those numbers once, however often it asks.
func receiveNumbers(t *testing.T, receiver *kv.Feed[int]) {
	next := 0
	for range 2 {
		testbed.Must(t, receiver.Receive(t.Context(), func(n int) {
			if n != next {
				t.Errorf("got %d, want %d", n, next)
			}
			next++
		}))
	}

	if next != moreThanAPage {
		t.Errorf("%d messages arrived", next)
	}
}

func TestAFeedDeliversEachMessageOnce(t *testing.T) {
	redis := kvtest.NewRedis(nil)
	sendNumbers(t, redis)
	receiveNumbers(t, newFeed(redis))
}

func TestAFeedMissesNothingAcrossAHang(t *testing.T) {
	server := testbed.StartRedis(t)
	sendNumbers(t, connect(t, server.URL))
	listening := connect(t, server.URL)
	receiver := newFeed(listening)

	server.Signal(syscall.SIGSTOP)
	hung := receiver.Receive(t.Context(), func(n int) { t.Errorf("got %d from a hung server", n) })
	if _, err := listening.Get(t.Context(), "k"); hung == nil || !errors.Is(err, hung) {
		t.Errorf("after %v, a command was not spared the wait: %v", hung, err)
	}

	server.Signal(syscall.SIGCONT)
	receiveNumbers(t, receiver)
	if _, err := listening.Get(t.Context(), "k"); err != nil {
		t.Errorf("commands are still spared: %v", err)
	}
}

func TestValidateRedisURL(t *testing.T) {
	for _, c := range []struct{ name, url, want string }{
		{"one server", "rediss://:hunter2@h:6379/0", ""},
		{"Sentinel", "redis+sentinel://h:26379?master_name=m", ""},
		{"Cluster", "redis+cluster://h:6379?addr=g:6379", ""},
		{"Sentinel without a master", "redis+sentinel://h:26379", "needs ?master_name"},
		{"another topology", "redis+ring://h", "neither sentinel nor cluster"},
		{"another scheme", "http://:hunter2@h", "write it like redis://"},
		{"a slash in the password", "redis://:1/hunter2@h", "percent-encode"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := ""
			if err := kv.ValidateRedisURL(c.url); err != nil {
				got = err.Error()
			}

			if (got == "") != (c.want == "") || !strings.Contains(got, c.want) || strings.Contains(got, "hunter2") {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
