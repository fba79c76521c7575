// Package flight merges parallel calls that would do the same work.
package flight

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/singleflight"
)

// A Group merges the calls that have the same key.
type Group[T any] struct {
	Timeout time.Duration // of the shared work
	group   singleflight.Group
}

// Do runs work, or waits for the result of a call with the same key that is under way. When ctx
// ends it stops waiting, but the work goes on: that has a deadline of its own, so that a caller who
// leaves fails nobody else.
func (g *Group[T]) Do(ctx context.Context, key string, work func(context.Context) (T, error)) (T, error) {
	done := g.group.DoChan(key, func() (result any, err error) {
		defer func() {
			if cause := recover(); cause != nil { // singleflight would end the process
				err = fmt.Errorf("panic: %v", cause)
			}
		}()

		shared, cancel := context.WithTimeout(context.WithoutCancel(ctx), g.Timeout)
		defer cancel()
		return work(shared)
	})

	select {
	case result := <-done:
		value, _ := result.Val.(T) // nil after a panic
		return value, result.Err
	case <-ctx.Done():
		var zero T
		return zero, ctx.Err()
	}
}
