package kv

import (
	"context"
	"encoding/base64"
	"time"

	"github.com/postern/postern/pkg/internal/seal"
)

// A SealedMap holds values of one type in a Store. A value that does not open,
// because it was forged, moved or sealed with another secret, is absent.
type SealedMap[T any] struct {
	store Store
	keys  *seal.Keys
	name  string
}

// NewSealedMap returns the map of that name. The name is part of the keys in Redis, so it must not change.
func NewSealedMap[T any](store Store, keys *seal.Keys, name string) *SealedMap[T] {
	return &SealedMap[T]{store: store, keys: keys, name: name}
}

// Get returns nil for an absent value.
func (m *SealedMap[T]) Get(ctx context.Context, id string) (*T, error) {
	key := m.key(id)
	sealed, err := m.store.Get(ctx, key)
	return seal.OpenJSON[T](m.keys, sealed, key), err
}

// Set stores a value, or deletes it if the lifetime is not positive.
func (m *SealedMap[T]) Set(ctx context.Context, id string, value *T, lifetime time.Duration) error {
	key := m.key(id)
	return m.store.Set(ctx, key, m.keys.SealJSON(value, key), lifetime)
}

// Delete removes a value.
func (m *SealedMap[T]) Delete(ctx context.Context, id string) error {
	return m.store.Set(ctx, m.key(id), nil, 0)
}

// A Change edits a value in place; an absent one starts as zero. It returns the
// new lifetime, and whether to write at all. Writing with no lifetime deletes.
type Change[T any] func(value *T, found bool) (lifetime time.Duration, write bool)

// Update changes a value atomically. It runs change again whenever another writer came between.
func (m *SealedMap[T]) Update(ctx context.Context, id string, change Change[T]) error {
	key := m.key(id)
	for ctx.Err() == nil {
		old, err := m.store.Get(ctx, key)
		if err != nil {
			return err
		}

		value := seal.OpenJSON[T](m.keys, old, key)
		found := value != nil
		if !found {
			value = new(T)
		}

		lifetime, write := change(value, found)
		if !write {
			return nil
		}

		swapped, err := m.store.Swap(ctx, key, old, m.keys.SealJSON(value, key), lifetime)
		if swapped || err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (m *SealedMap[T]) key(id string) string {
	digest := m.keys.Digest(m.name, id)
	return "postern:" + m.name + ":" + base64.RawURLEncoding.EncodeToString(digest[:24])
}
