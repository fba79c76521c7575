package kv

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/seal"
)

const (
	feedKey  = "postern:feed"
	feedPage = 1000
)

// A Feed carries sealed messages to every instance. It is a Redis stream, not
// Pub/Sub, so an instance that was cut off or has just started misses nothing.
type Feed[T any] struct {
	backend   Backend
	keys      *seal.Keys
	retention time.Duration
	lastID    string // of the last message received
}

// NewFeed returns a feed that starts at the oldest message kept. The backend must have Redis.
func NewFeed[T any](backend Backend, keys *seal.Keys, retention time.Duration) *Feed[T] {
	return &Feed[T]{backend: backend, keys: keys, retention: retention}
}

// Send appends a message.
func (f *Feed[T]) Send(ctx context.Context, message T) error {
	dropBefore := f.backend.Clock.Now().Add(-f.retention)
	return f.backend.Redis.Append(ctx, f.keys.SealJSON(message, feedKey), dropBefore)
}

// Receive hands over the messages that it has not yet, and skips forged ones. Only one goroutine may call it.
func (f *Feed[T]) Receive(ctx context.Context, handle func(T)) error {
	for {
		page, err := f.backend.Redis.ReadAfter(ctx, f.lastID, feedPage)
		if err != nil {
			return err
		}

		for _, entry := range page {
			if message := seal.OpenJSON[T](f.keys, entry.Message, feedKey); message != nil {
				handle(*message)
			}
			f.lastID = entry.ID
		}

		if len(page) < feedPage {
			return nil
		}
	}
}
