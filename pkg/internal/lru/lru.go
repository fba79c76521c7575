// Package lru is a bounded cache in memory, whose entries expire.
//
// It wraps otter, whose generic types take many seconds to compile. A package
// that named them would compile them again, and so would all its importers. So
// they are instantiated here alone, for two kinds of key and values of any type.
package lru

import (
	"time"

	"github.com/postern/postern/pkg/internal/clock"
)

// The kinds of key.
type (
	// A Digest is a SHA-256 hash or HMAC.
	Digest = [32]byte
	// Names are up to three strings. Unlike their concatenation, they cost no allocation.
	Names = [3]string
)

// Options bound a cache.
type Options[V any] struct {
	// Capacity is the most that all values may weigh. Beyond it, the least useful are dropped.
	Capacity uint64
	// Weigh returns a value's weight. If it is nil, each weighs one.
	Weigh func(V) int
	// Lifetime is how long a value is kept after it was written. Reading never extends it.
	Lifetime time.Duration
	// LifetimeOf, if set, gives each value a lifetime of its own instead.
	LifetimeOf func(V) time.Duration
	Clock      clock.Clock
}

// A Cache is safe for concurrent use.
type Cache[K comparable, V any] struct {
	store store[K]
}

// ByDigest returns an empty cache whose keys are digests.
func ByDigest[V any](options Options[V]) *Cache[Digest, V] {
	return &Cache[Digest, V]{newDigestStore(options.untyped())}
}

// ByNames returns an empty cache whose keys are strings.
func ByNames[V any](options Options[V]) *Cache[Names, V] {
	return &Cache[Names, V]{newNamesStore(options.untyped())}
}

func (o Options[V]) untyped() Options[any] {
	untyped := Options[any]{Capacity: o.Capacity, Lifetime: o.Lifetime, Clock: o.Clock}
	if o.Weigh != nil {
		untyped.Weigh = func(value any) int { return o.Weigh(as[V](value)) }
	}
	if o.LifetimeOf != nil {
		untyped.LifetimeOf = func(value any) time.Duration { return o.LifetimeOf(as[V](value)) }
	}
	return untyped
}

// as returns the zero V for nil.
func as[V any](value any) V {
	typed, _ := value.(V)
	return typed
}

// Get returns a key's value, or the zero value and false.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	value, found := c.store.get(key)
	return as[V](value), found
}

// Set stores a value.
func (c *Cache[K, V]) Set(key K, value V) {
	c.store.set(key, value)
}

// Delete removes a key, and reports whether it was there.
func (c *Cache[K, V]) Delete(key K) bool {
	return c.store.delete(key)
}

// An Action is what Update does with a key.
type Action uint8

// The actions.
const (
	Keep Action = iota
	Write
	Remove
)

// Update changes a key's value atomically. Change must not use the cache.
func (c *Cache[K, V]) Update(key K, change func(old V, found bool) (V, Action)) {
	c.store.update(key, func(old any, found bool) (any, Action) {
		return change(as[V](old), found)
	})
}
