package kv

import (
	"bytes"
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/lru"
)

func newMemory(maxBytes uint64, clock clock.Clock) memory {
	const overhead = 200 // bytes of bookkeeping for each entry

	return memory{lru.ByNames(lru.Options[item]{
		Capacity:   maxBytes,
		Weigh:      func(it item) int { return len(it.value) + overhead },
		LifetimeOf: func(it item) time.Duration { return it.lifetime },
		Clock:      clock,
	})}
}

// A memory is a Store in this process.
type memory struct {
	items *lru.Cache[lru.Names, item]
}

type item struct {
	value    []byte
	lifetime time.Duration
}

func (m memory) Get(_ context.Context, key string) ([]byte, error) {
	it, _ := m.items.Get(lru.Names{key})
	return it.value, nil
}

func (m memory) Set(_ context.Context, key string, value []byte, lifetime time.Duration) error {
	if lifetime <= 0 {
		m.items.Delete(lru.Names{key})
	} else {
		m.items.Set(lru.Names{key}, item{value, lifetime})
	}
	return nil
}

func (m memory) Swap(_ context.Context, key string, old, value []byte, lifetime time.Duration) (bool, error) {
	swapped := false
	m.items.Update(lru.Names{key}, func(current item, _ bool) (item, lru.Action) {
		swapped = bytes.Equal(current.value, old)

		switch {
		case !swapped:
			return current, lru.Keep
		case lifetime <= 0:
			return item{}, lru.Remove
		}
		return item{value, lifetime}, lru.Write
	})
	return swapped, nil
}
