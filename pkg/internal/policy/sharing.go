package policy

import (
	"hash/maphash"
	"iter"
	"maps"
	"slices"
	"sync/atomic"
)

// An edition numbers a policy. An Editor changes in place
// only the parts that bear its own edition, and copies any other first.
type edition uint64

var editions atomic.Uint64

const shardCount = 256

// A table is a map that is cheap to copy and change: a change copies one shard.
type table[V any] struct {
	edition edition
	shards  *[shardCount]*shard[V]
}

type shard[V any] struct {
	edition edition
	values  map[string]V
}

var shardSeed = maphash.MakeSeed()

func shardOf(key string) uint64 { return maphash.String(shardSeed, key) % shardCount }

// get returns the zero value for a key that is not there.
func (t *table[V]) get(key string) (value V) {
	if t.shards != nil {
		if s := t.shards[shardOf(key)]; s != nil {
			return s.values[key]
		}
	}
	return value
}

func (t *table[V]) put(e edition, key string, value V) {
	t.writableShard(e, key).values[key] = value
}

func (t *table[V]) remove(e edition, key string) {
	delete(t.writableShard(e, key).values, key)
}

// writableShard returns the shard of a key. It first copies the list of shards, and the shard,
// unless they are the edition's own.
func (t *table[V]) writableShard(e edition, key string) *shard[V] {
	if t.shards == nil || t.edition != e {
		shards := new([shardCount]*shard[V])
		if t.shards != nil {
			*shards = *t.shards
		}
		t.edition = e
		t.shards = shards
	}

	i := shardOf(key)
	if old := t.shards[i]; old == nil {
		t.shards[i] = &shard[V]{edition: e, values: map[string]V{}}
	} else if old.edition != e {
		t.shards[i] = &shard[V]{edition: e, values: maps.Clone(old.values)}
	}
	return t.shards[i]
}

func (t *table[V]) all() iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		if t.shards == nil {
			return
		}
		for _, s := range t.shards {
			if s == nil {
				continue
			}
			for key, value := range s.values {
				if !yield(key, value) {
					return
				}
			}
		}
	}
}

// A change adds or removes one row of a sorted list.
type change[T any] struct {
	row     T
	present bool
}

// merge returns sorted rows with the changes made; of several changes to one
// row the last counts. It tells count of each row gained (+1) or lost (-1).
// Rows stays as it is, since earlier policies share it.
func merge[T any](rows []T, changes []change[T], compare func(a, b T) int, count func(T, int)) []T {
	if len(changes) == 0 {
		return rows
	}
	slices.SortStableFunc(changes, func(a, b change[T]) int { return compare(a.row, b.row) })

	merged := make([]T, 0, len(rows)+len(changes))
	for i, c := range changes {
		isSuperseded := i+1 < len(changes) && compare(c.row, changes[i+1].row) == 0
		if isSuperseded {
			continue
		}

		at, existed := slices.BinarySearchFunc(rows, c.row, compare)
		merged = append(merged, rows[:at]...)
		rows = rows[at:]

		if existed {
			count(rows[0], -1)
			rows = rows[1:]
		}
		if c.present {
			count(c.row, +1)
			merged = append(merged, c.row)
		}
	}
	return append(merged, rows...)
}
