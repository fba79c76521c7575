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
	Timeout time.Duration
	group   singleflight.Group
}

// Do gives the shared work a deadline of its own, so that a caller who leaves fails nobody else.
func (f *Group[T]) Do(ctx context.Context, key string, work func(context.Context) (T, error)) (T, error) {
	done := f.group.DoChan(key, func() (result any, err error) {
		defer func() {
			if cause := recover(); cause != nil { // singleflight would end the process
				err = fmt.Errorf("panic: %v", cause)
			}
		}()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), f.Timeout)
		defer cancel()
		return work(ctx)
	})
	select {
	case result := <-done:
		value, _ := result.Val.(T)
		return value, result.Err
	case <-ctx.Done():
		var zero T
		return zero, ctx.Err()
	}
}
