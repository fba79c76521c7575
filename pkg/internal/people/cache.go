package people

import (
	"context"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	// maxWeight bounds the entries in memory at some 200 MB. A group weighs one.
	maxWeight     = 800_000
	entryWeight   = 4 // without its groups
	maxRejections = 50_000
)

// Config holds the lifetimes.
type Config struct {
	TTL   time.Duration // how long the directory's answer is believed
	Grace time.Duration // how much longer, while the directory is away
}

// MaxAge is the age beyond which an entry is of no use at all.
func (c Config) MaxAge() time.Duration { return c.TTL + c.Grace }

// Dependencies are what a Cache works with.
type Dependencies struct {
	Directory   Directory
	Timeout     time.Duration // of one lookup
	Revocations identity.Revocations
	Notices     *broadcast.Notices
	Backend     kv.Backend
	Keys        *seal.Keys
}

// A Cache holds entries in two tiers: memory and, if there is one, Redis.
type Cache struct {
	config      Config
	directory   Directory
	revocations identity.Revocations
	notices     *broadcast.Notices
	keys        *seal.Keys
	clock       clock.Clock

	local       *lru.Cache[lru.Digest, *Entry]
	shared      *kv.SealedMap[sharedEntry] // nil without Redis
	rejections  *lru.Cache[lru.Digest, cachedRejection]
	successions *kv.SealedMap[succession]

	lookups    flight.Group[*Entry]
	waiting    atomic.Int32 // lookups that requests wait for
	refreshing atomic.Int32 // lookups in the background
	lastOutage atomic.Int64 // when the last lookup failed, in Unix nanoseconds; 0 if it was answered
}

// An Entry is what the directory said of a person at one time.
type Entry struct {
	*identity.Identity
	Account string // from identity.AccountOf

	revocationKeys []string

	checked    time.Time // before the directory was asked, so that a revocation meanwhile counts
	refresh    clock.Due
	lastClient atomic.Pointer[netip.Addr]
}

// A sharedEntry is an Entry in Redis.
type sharedEntry struct {
	Profile identity.StoredProfile `json:"profile"`
	Checked time.Time              `json:"checked"`
}

// New returns an empty Cache.
func New(config Config, deps Dependencies) *Cache {
	c := &Cache{
		config:      config,
		directory:   deps.Directory,
		revocations: deps.Revocations,
		notices:     deps.Notices,
		keys:        deps.Keys,
		clock:       deps.Backend.Clock,
		lookups:     flight.Group[*Entry]{Timeout: deps.Timeout},
	}

	c.local = lru.ByDigest(lru.Options[*Entry]{
		Capacity: maxWeight,
		Weigh:    func(e *Entry) int { return entryWeight + len(e.Groups) },
		Lifetime: config.MaxAge(),
		Clock:    c.clock,
	})
	c.rejections = lru.ByDigest(lru.Options[cachedRejection]{Capacity: maxRejections, Lifetime: config.TTL, Clock: c.clock})
	c.successions = kv.NewSealedMap[succession](deps.Backend.Resilient(16<<20), deps.Keys, "succession")
	if deps.Backend.Redis != nil {
		c.shared = kv.NewSealedMap[sharedEntry](deps.Backend.Redis, deps.Keys, "identity")
	}
	return c
}

// NoteClient records the address from which the entry is used, and reports whether it differs from the last.
func (e *Entry) NoteClient(client netip.Addr) (changed bool) {
	if last := e.lastClient.Load(); last != nil && *last == client {
		return false
	}

	e.lastClient.Store(new(client))
	return true
}

// PasswordKey returns the key of the entry that a typed name and password lead to.
func (c *Cache) PasswordKey(name, password string) seal.Digest {
	return c.keys.Digest("password", name, password)
}

// Fresh returns an entry that is younger than the TTL, or nil. It asks memory alone.
func (c *Cache) Fresh(key seal.Digest, now time.Time) *Entry {
	return c.youngerThan(c.config.TTL, key, now)
}

func (c *Cache) youngerThan(maxAge time.Duration, key seal.Digest, now time.Time) *Entry {
	entry, found := c.local.Get(key)
	if !found || now.Sub(entry.checked) >= maxAge || c.isVoid(entry, now) {
		return nil
	}
	return entry
}

// isVoid reports whether a revocation, a new password or a lock has come since the entry was made.
func (c *Cache) isVoid(entry *Entry, now time.Time) bool {
	if entry.checked.Before(c.revoked(entry)) {
		return true
	}

	newPassword := c.notices.Find(newPasswordOf(entry.Account), now)
	return entry.checked.Before(newPassword.At) || entry.checked.Before(c.lockNotice(entry.Account, now).At)
}

// revoked returns when an entry's account was last revoked, by its name or its id; zero if never.
func (c *Cache) revoked(entry *Entry) time.Time {
	var last time.Time
	for _, key := range entry.revocationKeys {
		if at := c.revocations.Revoked(key); at.After(last) {
			last = at
		}
	}
	return last
}

// PasswordChanged voids, on every instance, an account's entries from before a time.
func (c *Cache) PasswordChanged(ctx context.Context, account string, at time.Time) {
	until := c.clock.Now().Add(c.config.MaxAge())
	c.notices.Announce(ctx, broadcast.Notice{Topic: newPasswordOf(account), At: at, Until: until})
}

func newPasswordOf(account string) broadcast.Topic {
	return broadcast.Topic{Kind: broadcast.NewPassword, Account: account}
}

// keepLocally puts an entry in memory, unless a newer one is there, and returns it.
func (c *Cache) keepLocally(key seal.Digest, profile identity.Profile, checked time.Time) *Entry {
	entry := &Entry{Identity: identity.New(profile), Account: identity.AccountOf(profile.User), checked: checked}
	entry.revocationKeys = profile.RevocationKeys()

	// Between 60 and 85 percent of its life, so that entries made together do not refresh together.
	jitter := c.config.TTL / 1024 * time.Duration(key[0]) // a byte is below 256, so this is up to a quarter
	entry.refresh.Set(checked.Add(c.config.TTL*6/10 + jitter))

	c.local.Update(key, func(old *Entry, found bool) (*Entry, lru.Action) {
		if found && !old.checked.Before(checked) {
			return old, lru.Keep
		}
		return entry, lru.Write
	})
	return entry
}

// keep puts an entry in both tiers.
func (c *Cache) keep(ctx context.Context, key seal.Digest, profile identity.Profile, checked time.Time) *Entry {
	if c.shared != nil {
		lifetime := c.config.MaxAge() - c.clock.Now().Sub(checked)
		shared := &sharedEntry{Profile: identity.StoredProfile(profile), Checked: checked}
		_ = c.shared.Set(ctx, string(key[:]), shared, lifetime) // others can ask the directory
	}
	return c.keepLocally(key, profile, checked)
}

// fetchShared copies an entry from Redis to memory. It keeps its age.
func (c *Cache) fetchShared(ctx context.Context, key seal.Digest) {
	shared, _ := c.shared.Get(ctx, string(key[:])) // without Redis there is still the directory
	if shared != nil {
		c.keepLocally(key, identity.Profile(shared.Profile), shared.Checked)
	}
}

func (c *Cache) forget(ctx context.Context, key seal.Digest) {
	wasCached := c.local.Delete(key)
	if wasCached && c.shared != nil {
		_ = c.shared.Delete(ctx, string(key[:])) // at worst it expires
	}
}
