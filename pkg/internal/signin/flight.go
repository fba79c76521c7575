package signin

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/singleflight"
)

// flights merges parallel calls that have the same key.
type flights[T any] struct {
	group   singleflight.Group
	timeout time.Duration
}

// do gives the shared work a deadline of its own, so that a caller who leaves fails nobody else.
func (f *flights[T]) do(ctx context.Context, key string, work func(context.Context) (T, error)) (T, error) {
	done := f.group.DoChan(key, func() (result any, err error) {
		defer func() {
			if cause := recover(); cause != nil { // singleflight would end the process
				err = fmt.Errorf("panic: %v", cause)
			}
		}()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), f.timeout)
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
