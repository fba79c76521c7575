package cache

import (
	"context"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	feedKey  = "postern:feed"
	feedPage = 1000
)

// A Feed carries sealed messages to every instance. It is a Redis stream, not
// Pub/Sub, so an instance that was cut off or has just started misses nothing.
type Feed[T any] struct {
	redis     *Redis
	keys      *Keys
	retention time.Duration
	cursor    string
}

// NewFeed returns a feed that starts at the oldest message kept.
func NewFeed[T any](r *Redis, keys *Keys, retention time.Duration) *Feed[T] {
	return &Feed[T]{redis: r, keys: keys, retention: retention, cursor: "-"}
}

// Send appends a message.
func (f *Feed[T]) Send(ctx context.Context, message T) error {
	return f.redis.do(ctx, func(ctx context.Context) error {
		return f.redis.client.XAdd(ctx, &redis.XAddArgs{
			Stream: feedKey,
			MinID:  strconv.FormatInt(time.Now().Add(-f.retention).UnixMilli(), 10),
			Values: []any{"m", seal(f.keys, message, feedKey)},
		}).Err()
	})
}

// Receive hands over the messages that it has not yet. Only one goroutine may call it.
func (f *Feed[T]) Receive(ctx context.Context, handle func(T)) error {
	for {
		var page []redis.XMessage
		err := f.redis.ask(ctx, func(ctx context.Context) (err error) {
			page, err = f.redis.client.XRangeN(ctx, feedKey, f.cursor, "+", feedPage).Result()
			return err
		})
		for _, entry := range page {
			sealed, _ := entry.Values["m"].(string)
			if message := open[T](f.keys, []byte(sealed), feedKey); message != nil {
				handle(*message)
			}
			f.cursor = "(" + entry.ID
		}
		if err != nil || len(page) < feedPage {
			return err
		}
	}
}
