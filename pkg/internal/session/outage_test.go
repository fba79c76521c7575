package session

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/kv"
)

const grace = 5 * time.Minute

func TestAnInstanceThatIsCutOffAcceptsACookieOnlyForTheGrace(t *testing.T) {
	b := newBed(t)
	b.there.config.Grace = grace
	session, cookie := b.start("bob")
	b.expect(b.there, "bob", cookie)

	_, err := b.here.End(t.Context(), "bob", session.ID)
	testbed.Must(t, err)
	b.redis.Down.Store(true)

	b.clock.Advance(grace - time.Second)
	b.expect(b.there, "bob", cookie)

	b.clock.Advance(time.Second)
	b.expect(b.there, outage, cookie)

	b.redis.Down.Store(false)
	b.expect(b.there, none, cookie)
}

func TestAnOutageBeyondTheGraceSignsNobodyOut(t *testing.T) {
	b := newBed(t)
	b.here.config.Grace = grace
	_, cookie := b.start("bob")
	b.expect(b.here, "bob", cookie)

	b.redis.Down.Store(true)
	b.clock.Advance(grace)
	b.expect(b.here, outage, cookie)

	b.redis.Down.Store(false)
	b.expect(b.here, "bob", cookie)
}

// onServer returns an instance on a real Redis.
func (b *bed) onServer(server *testbed.Redis) *Manager {
	redis, err := kv.OpenRedis(server.URL)
	testbed.Must(b.t, err)
	b.t.Cleanup(func() { _ = redis.Close() })

	deps := b.here.deps
	deps.Backend.Redis = redis
	return New(Config{Idle: idle, Lifetime: lifetime, Grace: grace}, deps)
}

func TestAFullRedisStillVouchesForASession(t *testing.T) {
	b := newBed(t)
	server := testbed.StartRedis(t)
	b.here = b.onServer(server)
	_, cookie := b.start("bob")
	b.expect(b.here, "bob", cookie)

	server.Do(t, "config", "set", "maxmemory", "1")
	b.clock.Advance(2 * grace)
	b.expect(b.here, "bob", cookie)

	server.Do(t, "flushall")
	b.expect(b.here, none, cookie)
}

func TestARedisThatIsCutOffDoesNotVouchForASession(t *testing.T) {
	b := newBed(t)
	server := testbed.StartRedis(t)
	b.here = b.onServer(server)
	_, cookie := b.start("bob")
	b.expect(b.here, "bob", cookie)

	server.Do(t, "config", "set", "min-replicas-to-write", "1")
	b.clock.Advance(grace)
	b.expect(b.here, outage, cookie)
}

func TestASignOutHoldsThoughAFailoverLosesIt(t *testing.T) {
	b := newBed(t)
	session, cookie := b.start("bob")
	replicated := b.bobsSessions()

	_, err := b.here.End(t.Context(), "bob", session.ID)
	testbed.Must(t, err)
	b.there.deps.Notices.Exchange(t.Context())

	testbed.Must(t, b.here.byAccount.Set(t.Context(), "bob", &replicated, idle))
	if len(b.bobsSessions()) != 1 {
		t.Fatal("the session is not back in Redis")
	}

	b.expect(b.here, none, cookie)
	b.expect(b.there, none, cookie)
}
