// Package cache keeps short-lived values in memory or in Redis.
//
// Whoever can read or write Redis must learn nothing and forge nothing. So
// callers use a Shelf, which stores each value under a keyed digest and seals
// it to that key. A Store sees only opaque bytes.
package cache

import (
	"context"
	"time"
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

// Shared returns Redis or, if that is nil, memory of about maxBytes.
func Shared(r *Redis, maxBytes uint64) Store {
	if r == nil {
		return Memory(maxBytes)
	}
	return r
}

// Resilient is Shared, but goes on in memory while Redis cannot be reached. It never fails.
func Resilient(r *Redis, maxBytes uint64) Store {
	if r == nil {
		return Memory(maxBytes)
	}
	return fallback{r, Memory(maxBytes)}
}

type fallback struct{ main, spare Store }

func (f fallback) Get(ctx context.Context, key string) ([]byte, error) {
	if value, err := f.main.Get(ctx, key); err == nil {
		return value, nil
	}
	return f.spare.Get(ctx, key)
}

func (f fallback) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	if f.main.Set(ctx, key, value, lifetime) == nil {
		return nil
	}
	return f.spare.Set(ctx, key, value, lifetime)
}

func (f fallback) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (bool, error) {
	if swapped, err := f.main.Swap(ctx, key, old, value, lifetime); err == nil {
		return swapped, nil
	}
	return f.spare.Swap(ctx, key, old, value, lifetime)
}
