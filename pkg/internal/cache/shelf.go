package cache

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"time"
)

// A Shelf holds sealed values of one type in a Store. A value that does not
// open, because it was forged, moved or sealed with another secret, is absent.
type Shelf[T any] struct {
	store Store
	keys  *Keys
	name  string
}

// NewShelf returns the shelf of that name.
func NewShelf[T any](store Store, keys *Keys, name string) *Shelf[T] {
	return &Shelf[T]{store, keys, name}
}

// Get returns nil for an absent value.
func (s *Shelf[T]) Get(ctx context.Context, id string) (*T, error) {
	key := s.key(id)
	sealed, err := s.store.Get(ctx, key)
	return open[T](s.keys, sealed, key), err
}

// Set stores a value, or deletes it if the lifetime is not positive.
func (s *Shelf[T]) Set(ctx context.Context, id string, value *T, lifetime time.Duration) error {
	key := s.key(id)
	return s.store.Set(ctx, key, seal(s.keys, value, key), lifetime)
}

// Update changes a value atomically; an absent one starts as zero. Change may
// run several times. It returns the new lifetime, and whether to write at all.
func (s *Shelf[T]) Update(ctx context.Context, id string, change func(value *T, found bool) (time.Duration, bool)) error {
	key := s.key(id)
	for ctx.Err() == nil {
		old, err := s.store.Get(ctx, key)
		if err != nil {
			return err
		}
		value := open[T](s.keys, old, key)
		found := value != nil
		if !found {
			value = new(T)
		}
		lifetime, write := change(value, found)
		if !write {
			return nil
		}
		if swapped, err := s.store.Swap(ctx, key, old, seal(s.keys, value, key), lifetime); swapped || err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (s *Shelf[T]) key(id string) string {
	digest := s.keys.Digest(s.name, id)
	return "postern:" + s.name + ":" + base64.RawURLEncoding.EncodeToString(digest[:24])
}

func seal(keys *Keys, value any, label string) []byte {
	plain, err := json.Marshal(value)
	if err != nil {
		panic(err) // a type that cannot be stored is a bug
	}
	return keys.Seal(plain, label)
}

func open[T any](keys *Keys, sealed []byte, label string) *T {
	value := new(T)
	if plain, ok := keys.Open(sealed, label); !ok || json.Unmarshal(plain, value) != nil {
		return nil
	}
	return value
}
