package cache

import (
	"bytes"
	"errors"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func connect(t *testing.T, url string) *Redis {
	r, err := OpenRedis(url)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func eachStore(t *testing.T, test func(*testing.T, Store)) {
	t.Run("memory", func(t *testing.T) { test(t, Memory(1<<20)) })
	t.Run("redis", func(t *testing.T) { test(t, connect(t, testbed.StartRedis(t).URL)) })
	t.Run("fallback", func(t *testing.T) { test(t, Resilient(connect(t, "redis://"+testbed.FreeAddress(t)), 1<<20)) })
}

func TestStoreContract(t *testing.T) {
	eachStore(t, func(t *testing.T, s Store) {
		ctx := t.Context()
		holds := func(want string) bool {
			got, err := s.Get(ctx, "k")
			testbed.Must(t, err)
			return string(got) == want && (got == nil) == (want == "")
		}
		for _, step := range []struct {
			old, value string
			lifetime   time.Duration
			swapped    bool
			then       string
		}{{"x", "a", time.Hour, false, ""}, {"", "a", time.Hour, true, "a"}, {"", "b", time.Hour, false, "a"}, {"a", "b", time.Hour, true, "b"}, {"b", "c", 0, true, ""}} {
			if swapped, err := s.Swap(ctx, "k", []byte(step.old), []byte(step.value), step.lifetime); err != nil || swapped != step.swapped || !holds(step.then) {
				t.Errorf("%+v: %v, %v", step, swapped, err)
			}
		}
		for _, lifetime := range []time.Duration{0, -time.Second} {
			testbed.Must(t, errors.Join(s.Set(ctx, "k", []byte("a"), time.Hour), s.Set(ctx, "k", []byte("b"), lifetime)))
			if !holds("") {
				t.Errorf("a lifetime of %v kept the key", lifetime)
			}
		}
		testbed.Must(t, s.Set(ctx, "k", []byte("a"), 200*time.Millisecond))
		testbed.Eventually(t, "the key expires, however often it is read", func() bool { return holds("") })
	})
}

func TestUpdateIsAtomic(t *testing.T) {
	eachStore(t, func(t *testing.T, s Store) {
		shelf := NewShelf[int](s, NewKeys("secret", "test"), "count")
		var all sync.WaitGroup
		for range 20 {
			all.Go(func() {
				if err := shelf.Update(t.Context(), "id", func(n *int, _ bool) (time.Duration, bool) {
					*n++
					return time.Hour, true
				}); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		if n, _ := shelf.Get(t.Context(), "id"); n == nil || *n != 20 {
			t.Errorf("counted to %v", n)
		}
	})
}

func TestAShelfCanNeitherBeReadNorForged(t *testing.T) {
	ctx, store, keys := t.Context(), Memory(1<<20), NewKeys("secret", "test")
	shelf := NewShelf[string](store, keys, "people")
	testbed.Must(t, shelf.Set(ctx, "alice", new("an admin"), time.Hour))
	sealed, _ := store.Get(ctx, shelf.key("alice"))
	if sealed == nil || bytes.Contains(sealed, []byte("admin")) || strings.Contains(shelf.key("alice"), "alice") {
		t.Errorf("%s holds %q", shelf.key("alice"), sealed)
	}
	for name, forged := range map[string][]byte{
		"moved": sealed, "plain": []byte(`"an admin"`), "other secret": seal(NewKeys("other", "test"), "an admin", shelf.key("bob")),
	} {
		testbed.Must(t, store.Set(ctx, shelf.key("bob"), forged, time.Hour))
		if value, err := shelf.Get(ctx, "bob"); value != nil || err != nil {
			t.Errorf("%s: %v, %v", name, value, err)
		}
	}
	if keys.Digest("ab", "c") == keys.Digest("a", "bc") || keys.Digest("a") == NewKeys("other", "test").Digest("a") {
		t.Error("digests collide")
	}
}

func TestFeedMissesNothingAcrossAHang(t *testing.T) {
	server, keys := testbed.StartRedis(t), NewKeys("secret", "test")
	sender, listening := NewFeed[int](connect(t, server.URL), keys, time.Hour), connect(t, server.URL)
	receiver := NewFeed[int](listening, keys, time.Hour)
	for i := range feedPage + 5 {
		testbed.Must(t, sender.Send(t.Context(), i))
	}
	server.Do(t, "xadd", feedKey, "*", "m", "7")
	next := 0
	count := func(n int) {
		if n != next {
			t.Errorf("got %d, want %d", n, next)
		}
		next++
	}
	server.Signal(syscall.SIGSTOP)
	hung := receiver.Receive(t.Context(), count)
	if _, err := listening.Get(t.Context(), "k"); hung == nil || !errors.Is(err, hung) {
		t.Errorf("after %v, a command was not spared the wait: %v", hung, err)
	}
	server.Signal(syscall.SIGCONT)
	testbed.Must(t, errors.Join(receiver.Receive(t.Context(), count), receiver.Receive(t.Context(), count)))
	if _, err := listening.Get(t.Context(), "k"); next != feedPage+5 || err != nil {
		t.Errorf("%d messages, %v", next, err)
	}
}
