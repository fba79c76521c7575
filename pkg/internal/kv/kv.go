// Package kv keeps the short-lived values that instances share, in Redis or, for
// one instance on its own, in memory.
//
// Whoever can read or write Redis must learn nothing and forge nothing. So
// callers use a SealedMap, which stores each value under a keyed digest and seals
// it to that key, or a Feed, which seals its messages. A Store sees only opaque bytes.
package kv

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
)

// A Store holds values until their lifetime ends; reading never extends it. An
// error means that the store could not be reached, never that a key is absent.
type Store interface {
	// Get returns nil for an absent key.
	Get(ctx context.Context, key string) ([]byte, error)
	// Set deletes the key if the lifetime is not positive.
	Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error
	// Swap is Set, provided that the key still holds old (nil: is absent).
	Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (swapped bool, err error)
}

// A Stream is one list of messages, to which every instance appends.
type Stream interface {
	// Append adds a message, and may drop those from before a time.
	Append(ctx context.Context, message []byte, dropBefore time.Time) error
	// ReadAfter returns up to limit entries that follow one, oldest first. The empty id is before all.
	ReadAfter(ctx context.Context, id string, limit int) ([]Entry, error)
}

// An Entry is a message in a Stream.
type Entry struct {
	ID      string
	Message []byte
}

// Redis is a server that instances share. It is an interface so that go-redis's
// types, which are slow to compile, stay in this package.
type Redis interface {
	Store
	Stream
	// Ping reports whether the server does all that Postern needs. It asks even while other commands are spared it.
	Ping(ctx context.Context) error
	// Close releases the connections.
	Close() error
}

// A Backend makes stores. The zero Backend keeps all in memory, by the system's clock.
type Backend struct {
	Redis Redis // nil for one instance on its own
	Clock clock.Clock
}

// Local returns a Store in this process, which holds about maxBytes. It never fails.
func (b Backend) Local(maxBytes uint64) Store {
	return newMemory(maxBytes, b.Clock)
}

// Shared returns Redis or, without it, a Local store.
func (b Backend) Shared(maxBytes uint64) Store {
	if b.Redis == nil {
		return b.Local(maxBytes)
	}
	return b.Redis
}

// Resilient is Shared, but goes on in memory while Redis cannot be reached. It never fails.
func (b Backend) Resilient(maxBytes uint64) Store {
	if b.Redis == nil {
		return b.Local(maxBytes)
	}
	return &fallback{main: b.Redis, spare: b.Local(maxBytes), clock: b.Clock}
}
