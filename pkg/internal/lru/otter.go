package lru

import (
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/postern/postern/pkg/internal/clock"
)

// A store is a Cache without a type for its values.
type store[K comparable] interface {
	get(key K) (value any, found bool)
	set(key K, value any)
	delete(key K) (found bool)
	update(key K, change func(old any, found bool) (any, Action))
}

// If these two were inlined, their callers would compile otter after all.

//go:noinline
func newDigestStore(options Options[any]) store[Digest] { return newOtterStore[Digest](options) }

//go:noinline
func newNamesStore(options Options[any]) store[Names] { return newOtterStore[Names](options) }

type otterStore[K comparable] struct {
	cache *otter.Cache[K, any]
}

func newOtterStore[K comparable](options Options[any]) otterStore[K] {
	var settings otter.Options[K, any]

	if options.Weigh == nil {
		settings.MaximumSize = int(options.Capacity) //nolint:gosec // a small constant
	} else {
		settings.MaximumWeight = options.Capacity
		settings.Weigher = func(_ K, value any) uint32 {
			return uint32(options.Weigh(value)) //nolint:gosec // values are small
		}
	}

	if options.LifetimeOf == nil {
		settings.ExpiryCalculator = otter.ExpiryWriting[K, any](options.Lifetime)
	} else {
		settings.ExpiryCalculator = otter.ExpiryWritingFunc(func(entry otter.Entry[K, any]) time.Duration {
			return options.LifetimeOf(entry.Value)
		})
	}

	if options.Clock != nil {
		settings.Clock = otterClock{options.Clock}
	}
	return otterStore[K]{otter.Must(&settings)}
}

func (s otterStore[K]) get(key K) (any, bool) { return s.cache.GetIfPresent(key) }

func (s otterStore[K]) set(key K, value any) { s.cache.Set(key, value) }

func (s otterStore[K]) delete(key K) bool {
	_, found := s.cache.Invalidate(key)
	return found
}

var operations = [...]otter.ComputeOp{Keep: otter.CancelOp, Write: otter.WriteOp, Remove: otter.InvalidateOp}

func (s otterStore[K]) update(key K, change func(old any, found bool) (any, Action)) {
	s.cache.Compute(key, func(old any, found bool) (any, otter.ComputeOp) {
		value, action := change(old, found)
		return value, operations[action]
	})
}

// An otterClock is a test's clock, as otter takes it.
type otterClock struct {
	clock clock.Clock
}

func (c otterClock) NowNano() int64 { return c.clock.Now().UnixNano() }

func (c otterClock) Tick(interval time.Duration) <-chan time.Time { return time.Tick(interval) }
