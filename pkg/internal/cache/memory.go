package cache

import (
	"bytes"
	"context"
	"time"

	"github.com/maypok86/otter/v2"
)

// Memory returns a Store in this process, which holds about maxBytes.
func Memory(maxBytes uint64) Store {
	const overhead = 200 // bytes of bookkeeping for each entry
	return memory{otter.Must(&otter.Options[string, item]{
		MaximumWeight:    maxBytes,
		Weigher:          func(_ string, it item) uint32 { return uint32(len(it.value) + overhead) }, //nolint:gosec // values are small
		ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[string, item]) time.Duration { return e.Value.lifetime }),
	})}
}

type memory struct{ items *otter.Cache[string, item] }

type item struct {
	value    []byte
	lifetime time.Duration
}

func (m memory) Get(_ context.Context, key string) ([]byte, error) {
	it, _ := m.items.GetIfPresent(key)
	return it.value, nil
}

func (m memory) Set(_ context.Context, key string, value []byte, lifetime time.Duration) error {
	if lifetime <= 0 {
		m.items.Invalidate(key)
	} else {
		m.items.Set(key, item{value, lifetime})
	}
	return nil
}

func (m memory) Swap(_ context.Context, key string, old, value []byte, lifetime time.Duration) (swapped bool, _ error) {
	m.items.Compute(key, func(current item, _ bool) (item, otter.ComputeOp) {
		switch swapped = bytes.Equal(current.value, old); {
		case !swapped:
			return current, otter.CancelOp
		case lifetime <= 0:
			return item{}, otter.InvalidateOp
		}
		return item{value, lifetime}, otter.WriteOp
	})
	return swapped, nil
}
