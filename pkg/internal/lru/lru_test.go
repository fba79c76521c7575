package lru

import (
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
)

var key = Names{"a", "b"}

func TestReadingNeverExtendsALifetime(t *testing.T) {
	var now clock.Fake
	cache := ByNames(Options[string]{Capacity: 10, Lifetime: time.Minute, Clock: now.Now})
	cache.Set(key, "value")

	now.Advance(59 * time.Second)
	if got, found := cache.Get(key); got != "value" || !found {
		t.Errorf("within its lifetime: %q, %v", got, found)
	}

	now.Advance(time.Second)
	if got, found := cache.Get(key); got != "" || found {
		t.Errorf("after its lifetime: %q, %v", got, found)
	}
}

func TestEachValueMayHaveItsOwnLifetime(t *testing.T) {
	var now clock.Fake
	itself := func(lifetime time.Duration) time.Duration { return lifetime }
	cache := ByDigest(Options[time.Duration]{Capacity: 10, LifetimeOf: itself, Clock: now.Now})
	cache.Set(Digest{1}, time.Second)
	cache.Set(Digest{2}, time.Hour)

	now.Advance(time.Minute)
	if _, found := cache.Get(Digest{1}); found {
		t.Error("the short-lived value is still there")
	}
	if _, found := cache.Get(Digest{2}); !found {
		t.Error("the long-lived value is gone")
	}
}

func TestUpdate(t *testing.T) {
	for _, c := range []struct {
		name   string
		action Action
		want   int
	}{
		{"keep", Keep, 1},
		{"write", Write, 2},
		{"remove", Remove, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			cache := ByNames(Options[int]{Capacity: 10, Lifetime: time.Hour})
			cache.Set(key, 1)
			cache.Update(key, func(old int, _ bool) (int, Action) { return old + 1, c.action })

			if got, _ := cache.Get(key); got != c.want {
				t.Errorf("got %d, want %d", got, c.want)
			}
			if found := cache.Delete(key); found != (c.want != 0) {
				t.Errorf("Delete found it: %v", found)
			}
		})
	}
}

func TestCapacityBoundsTheWeight(t *testing.T) {
	cache := ByDigest(Options[int]{Capacity: 100, Weigh: func(weight int) int { return weight }, Lifetime: time.Hour})
	for i := range 200 {
		cache.Set(Digest{byte(i)}, 10)
	}

	inner := cache.store.(otterStore[Digest]).cache
	inner.CleanUp() // it evicts in the background
	if kept := inner.EstimatedSize(); kept == 0 || kept > 10 {
		t.Errorf("%d values were kept", kept)
	}
}

func TestAHitCostsNoAllocation(t *testing.T) {
	cache := ByNames(Options[*int]{Capacity: 10, Lifetime: time.Hour})
	cache.Set(key, new(1))

	if allocations := testing.AllocsPerRun(1000, func() { cache.Get(key) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
