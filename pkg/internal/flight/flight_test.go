package flight

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// All tests here run by synctest's fake clock.

// slowly returns work that takes a second, unless its context ends first.
func slowly(result string, runs *atomic.Int32) func(context.Context) (string, error) {
	return func(ctx context.Context) (string, error) {
		runs.Add(1)
		select {
		case <-time.After(time.Second):
			return result, nil
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}

func TestParallelCallsMergeByKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := Group[string]{Timeout: time.Minute}
		var runs atomic.Int32

		var callers sync.WaitGroup
		for _, key := range []string{"a", "a", "a", "b", "b"} {
			callers.Go(func() {
				if got, err := group.Do(t.Context(), key, slowly(key, &runs)); got != key || err != nil {
					t.Errorf("for %s: %q, %v", key, got, err)
				}
			})
		}
		callers.Wait()

		if runs.Load() != 2 {
			t.Errorf("the work ran %d times for two keys", runs.Load())
		}
	})
}

func TestAResultIsNotKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := Group[string]{Timeout: time.Minute}

		for _, want := range []string{"first", "second"} {
			if got, err := group.Do(t.Context(), "key", slowly(want, new(atomic.Int32))); got != want || err != nil {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
		}
	})
}

func TestACallerWhoLeavesFailsNobodyElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := Group[string]{Timeout: time.Minute}
		var runs atomic.Int32

		brief, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := group.Do(brief, "key", slowly("first", &runs)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("the caller who left got %v", err)
		}

		if got, err := group.Do(t.Context(), "key", slowly("second", &runs)); got != "first" || err != nil {
			t.Errorf("the next caller got %q, %v", got, err)
		}
	})
}

func TestTheWorkEndsAtTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := Group[string]{Timeout: 300 * time.Millisecond}
		start := time.Now()

		_, err := group.Do(t.Context(), "key", slowly("late", new(atomic.Int32)))
		if took := time.Since(start); !errors.Is(err, context.DeadlineExceeded) || took != group.Timeout {
			t.Errorf("got %v after %v", err, took)
		}
	})
}

func TestAPanicBecomesAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := Group[bool]{Timeout: time.Minute}

		got, err := group.Do(t.Context(), "key", func(context.Context) (bool, error) { panic("a bug") })
		if got || err == nil || err.Error() != "panic: a bug" {
			t.Errorf("got %t, %v", got, err)
		}
	})
}
