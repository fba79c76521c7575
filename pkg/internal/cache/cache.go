// Package cache keeps short-lived values in memory or in Redis.
//
// Whoever can read or write Redis must learn nothing and forge nothing. So
// callers use a Shelf, which stores each value under a keyed digest and seals
// it to that key. A Store sees only opaque bytes.
package cache

import (
	"context"
	"sync/atomic"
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
	return &fallback{main: r, spare: Memory(maxBytes)}
}

// A fallback stays with its spare for a while after a failure. Otherwise a Redis
// that reads but does not write would have Swap compare one store's value with the other's.
type fallback struct {
	main, spare Store
	spareUntil  atomic.Int64 // in Unix nanoseconds
}

func (f *fallback) works(use func() error) bool {
	if time.Now().UnixNano() < f.spareUntil.Load() {
		return false
	} else if use() != nil {
		f.spareUntil.Store(time.Now().Add(time.Second).UnixNano())
		return false
	}
	return true
}

func (f *fallback) Get(ctx context.Context, key string) (value []byte, _ error) {
	if f.works(func() (err error) {
		value, err = f.main.Get(ctx, key)
		return err
	}) {
		return value, nil
	}
	return f.spare.Get(ctx, key)
}

func (f *fallback) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	if f.works(func() error { return f.main.Set(ctx, key, value, lifetime) }) {
		return nil
	}
	return f.spare.Set(ctx, key, value, lifetime)
}

func (f *fallback) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (swapped bool, _ error) {
	if f.works(func() (err error) {
		swapped, err = f.main.Swap(ctx, key, old, value, lifetime)
		return err
	}) {
		return swapped, nil
	}
	return f.spare.Swap(ctx, key, old, value, lifetime)
}
