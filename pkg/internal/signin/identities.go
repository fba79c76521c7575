package signin

import (
	"context"
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	// maxIdentityWeight bounds the memory tier at some 200 MB. A group weighs one.
	maxIdentityWeight = 800_000
	// maxLookups bounds the requests that wait for the directory. Refreshes go
	// ahead regardless, so that a flood cannot starve those already signed in.
	maxLookups   = 1024
	refreshPause = time.Second
	// calmRefreshes may run at once while there is no hurry, so that a wave of them does not delay requests.
	calmRefreshes = 2
)

var errOverloaded = errors.New("too many sign-ins are waiting for the directory")

// An entry is what the directory said of a person at one time.
type entry struct {
	*identity.Identity
	account     string
	checked     time.Time // before the directory was asked, so that a revocation meanwhile counts
	refreshFrom atomic.Int64
	lastClient  atomic.Pointer[netip.Addr]
}

// A sharedEntry is an entry in Redis.
type sharedEntry struct {
	Profile identity.Profile `json:"profile"`
	Checked time.Time        `json:"checked"`
}

// A lookup says how to get an entry that memory does not have fresh.
type lookup struct {
	key    seal.Digest
	flight string // lookups with the same key and flight are merged
	// usable may rule out a cached entry.
	usable func(*entry) bool
	ask    func(ctx context.Context, started time.Time) (identity.Profile, error)
}

// identities is the two tiers of cached entries.
type identities struct {
	config      Config
	board       *board
	credentials Credentials
	keys        *seal.Keys
	local       *lru.Cache[lru.Digest, *entry]
	shared      *kv.SealedMap[sharedEntry] // nil without Redis
	flights     flight.Group[*entry]
	waiting     atomic.Int32
	refreshing  atomic.Int32
	outage      atomic.Int64 // when the last lookup failed, in Unix nanoseconds; 0 if it was answered
}

func newIdentities(config Config, deps Dependencies, b *board, keys *seal.Keys) *identities {
	c := &identities{config: config, board: b, credentials: deps.Credentials, keys: keys, flights: flight.Group[*entry]{Timeout: deps.Directory.Timeout()}}
	c.local = lru.ByDigest(lru.Options[*entry]{
		Capacity: maxIdentityWeight,
		Weigh:    func(e *entry) int { return 4 + len(e.Groups) },
		Lifetime: config.TTL + config.Grace,
	})
	if deps.Redis != nil {
		c.shared = kv.NewSealedMap[sharedEntry](deps.Redis, keys, "identity")
	}
	return c
}

// cached returns the entry in memory if it is younger than maxAge and nothing has voided it.
func (c *identities) cached(key seal.Digest, maxAge time.Duration, now time.Time) *entry {
	if e, ok := c.local.Get(key); ok && now.Sub(e.checked) < maxAge && !c.isVoid(e, now) {
		return e
	}
	return nil
}

func (c *identities) isVoid(e *entry, now time.Time) bool {
	return e.checked.Before(c.credentials.Revoked(e.account)) ||
		e.checked.Before(c.board.find(topic{Kind: newPassword, Account: e.account}, now).At)
}

// claimRefresh reports whether the caller should refresh an entry that is getting old.
func (c *identities) claimRefresh(e *entry, now time.Time) bool {
	return (c.refreshing.Load() < calmRefreshes || now.Sub(e.checked) > c.config.TTL*85/100) && claim(&e.refreshFrom, now)
}

// claim succeeds for one caller once a time has come, and then again after a pause.
func claim(due *atomic.Int64, now time.Time) bool {
	from := due.Load()
	return now.UnixNano() >= from && due.CompareAndSwap(from, now.Add(refreshPause).UnixNano())
}

// refresh replaces an entry in the background.
func (c *identities) refresh(l lookup) {
	c.refreshing.Add(1)
	go func() {
		defer c.refreshing.Add(-1)
		_, _ = c.flights.Do(context.Background(), string(l.key[:])+l.flight, func(ctx context.Context) (*entry, error) { // the next request meets the result
			return c.load(ctx, l, c.config.TTL/2)
		})
	}()
}

// resolve returns a fresh entry or, while the directory is away, one within its grace.
func (c *identities) resolve(ctx context.Context, l lookup) (*entry, error) {
	stale := func() *entry {
		if e := c.cached(l.key, c.config.TTL+c.config.Grace, time.Now()); e != nil && l.usable(e) {
			return e
		}
		return nil
	}
	if time.Since(time.Unix(0, c.outage.Load())) < c.flights.Timeout+refreshPause {
		if e := stale(); e != nil { // do not wait out another timeout
			if c.claimRefresh(e, time.Now()) {
				c.refresh(l)
			}
			return e, nil
		}
	}
	e, err := c.await(ctx, l)
	if err == nil && c.isVoid(e, time.Now()) { // it joined a lookup that a revocation overtook
		e, err = c.await(ctx, l)
	}
	if err != nil && !identity.IsRejection(err) {
		if e := stale(); e != nil {
			return e, nil
		}
	}
	return e, err
}

func (c *identities) await(ctx context.Context, l lookup) (*entry, error) {
	return c.flights.Do(ctx, string(l.key[:])+l.flight, func(ctx context.Context) (*entry, error) {
		defer c.waiting.Add(-1)
		if c.waiting.Add(1) > maxLookups {
			return nil, errOverloaded
		}
		return c.load(ctx, l, c.config.TTL)
	})
}

// load takes an entry younger than maxAge from either tier, or else asks the directory.
func (c *identities) load(ctx context.Context, l lookup, maxAge time.Duration) (*entry, error) {
	id := string(l.key[:])
	if c.shared != nil && c.cached(l.key, maxAge, time.Now()) == nil {
		if shared, _ := c.shared.Get(ctx, id); shared != nil { // without Redis there is still the directory
			c.keep(l.key, shared.Profile, shared.Checked)
		}
	}
	if e := c.cached(l.key, maxAge, time.Now()); e != nil && l.usable(e) {
		return e, nil
	}
	started := time.Now()
	profile, err := l.ask(ctx, started)
	if err != nil && !identity.IsRejection(err) {
		c.outage.Store(time.Now().UnixNano())
		return nil, err
	}
	c.outage.Store(0)
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		if rejection.RetryAfter == 0 { // throttling says nothing about the entry
			c.forget(ctx, l.key)
		}
		return nil, err
	}
	if c.shared != nil {
		_ = c.shared.Set(ctx, id, &sharedEntry{profile, started}, c.config.TTL+c.config.Grace-time.Since(started))
	}
	return c.keep(l.key, profile, started), nil
}

func (c *identities) keep(key seal.Digest, profile identity.Profile, checked time.Time) *entry {
	e := &entry{Identity: identity.New(profile), account: identity.AccountOf(profile.User), checked: checked}
	// Between 60 and 85 percent of its life, so that entries made together do not refresh together.
	e.refreshFrom.Store(checked.Add(c.config.TTL*6/10 + c.config.TTL/1024*time.Duration(key[0])).UnixNano())
	c.local.Update(key, func(old *entry, found bool) (*entry, lru.Action) {
		if found && !old.checked.Before(checked) {
			return old, lru.Keep
		}
		return e, lru.Write
	})
	return e
}

func (c *identities) forget(ctx context.Context, key seal.Digest) {
	if c.local.Delete(key) && c.shared != nil {
		_ = c.shared.Set(ctx, string(key[:]), nil, 0) // at worst it expires
	}
}
