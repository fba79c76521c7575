package kv

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
)

const fallbackTime = time.Second

// A fallback is a Store that turns to a spare when its main store fails.
//
// It stays with the spare for a while. Otherwise a Redis that reads but does not
// write would have Swap compare one store's value with the other's.
type fallback struct {
	main       Store
	spare      Store
	clock      clock.Clock
	spareUntil atomic.Int64 // in Unix nanoseconds
}

func (f *fallback) usesMain() bool {
	return f.clock.Now().UnixNano() >= f.spareUntil.Load()
}

func (f *fallback) turnToSpare() {
	f.spareUntil.Store(f.clock.Now().Add(fallbackTime).UnixNano())
}

func (f *fallback) Get(ctx context.Context, key string) ([]byte, error) {
	if f.usesMain() {
		if value, err := f.main.Get(ctx, key); err == nil {
			return value, nil
		}
		f.turnToSpare()
	}
	return f.spare.Get(ctx, key)
}

func (f *fallback) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	if f.usesMain() {
		if err := f.main.Set(ctx, key, value, lifetime); err == nil {
			return nil
		}
		f.turnToSpare()
	}
	return f.spare.Set(ctx, key, value, lifetime)
}

func (f *fallback) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (bool, error) {
	if f.usesMain() {
		if swapped, err := f.main.Swap(ctx, key, old, value, lifetime); err == nil {
			return swapped, nil
		}
		f.turnToSpare()
	}
	return f.spare.Swap(ctx, key, old, value, lifetime)
}
