package broadcast

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/seal"
)

// These tests run in synctest's bubble, where sleeping only moves a fake clock.

var signOut = Topic{Kind: SignedOut, Session: "s1"}

func forAMinute(topic Topic) Notice {
	now := time.Now()
	return Notice{Topic: topic, At: now, Until: now.Add(time.Minute)}
}

// start runs an instance until the test ends. Redis may be nil.
func start(t *testing.T, redis kv.Redis) *Notices {
	notices := New(kv.Backend{Redis: redis}, seal.NewKeys("secret", "test"), time.Hour)
	go notices.Run(t.Context())
	synctest.Wait()
	return notices
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func knows(n *Notices, topic Topic) bool { return n.Find(topic, time.Now()).Exists() }

// The manual promises a second, and Redis may take two commands' deadlines of that.
const promised = time.Second - 2*400*time.Millisecond

func TestANoticeReachesEveryInstanceWithinASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		redis := kvtest.NewRedis(nil)
		here := start(t, redis)
		there := start(t, redis)

		here.Announce(t.Context(), forAMinute(signOut))
		if !knows(here, signOut) {
			t.Error("it is not in force at once where it was announced")
		}

		pass(promised)
		if !knows(there, signOut) {
			t.Errorf("it has not arrived after %v", promised)
		}
		if !knows(start(t, redis), signOut) {
			t.Error("an instance that starts later has missed it")
		}
	})
}

func TestANoticeIsSentOnceRedisIsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		redis := kvtest.NewRedis(nil)
		here := start(t, redis)
		there := start(t, redis)

		redis.Down.Store(true)
		here.Announce(t.Context(), forAMinute(signOut))
		pass(10 * time.Second)
		if !knows(here, signOut) || knows(there, signOut) {
			t.Fatalf("in the outage, here: %v; there: %v", knows(here, signOut), knows(there, signOut))
		}

		redis.Down.Store(false)
		pass(time.Second)
		if !knows(there, signOut) {
			t.Error("it was lost")
		}
	})
}

func TestANoticeEndsAndIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		alone := start(t, nil)
		alone.Announce(t.Context(), forAMinute(signOut))
		if knows(alone, Topic{Kind: SignedOut, Session: "s2"}) || alone.Any(Throttled, time.Now()) {
			t.Error("it counts for other topics")
		}

		pass(time.Minute)
		if knows(alone, signOut) {
			t.Error("it is in force after its end")
		}

		pass(sweepInterval)
		if len(alone.byTopic) > 0 {
			t.Errorf("memory still holds %v", alone.byTopic)
		}
	})
}

func TestWhatIsNews(t *testing.T) {
	first := forAMinute(signOut)

	for _, c := range []struct {
		name  string
		topic Topic
		after time.Duration
		want  bool
	}{
		{"the same again", signOut, 0, false},
		{"an earlier one", signOut, -time.Second, false},
		{"a later one", signOut, time.Second, true},
		{"a kind from a later version", Topic{Kind: kindCount}, time.Second, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			notices := New(kv.Backend{}, nil, time.Hour)
			notices.Remember(first)

			if got := notices.Remember(Notice{Topic: c.topic, At: first.At.Add(c.after), Until: first.Until}); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}
