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

// A table is a map that is cheap to copy and change: a change copies one shard.
type table[V any] struct {
	edition edition
	shards  *[256]*shard[V]
}

type shard[V any] struct {
	edition edition
	values  map[string]V
}

var shardSeed = maphash.MakeSeed()

func shardOf(key string) uint64 { return maphash.String(shardSeed, key) % 256 }

func (t *table[V]) get(key string) (value V) {
	if t.shards != nil {
		if s := t.shards[shardOf(key)]; s != nil {
			return s.values[key]
		}
	}
	return value
}

// put stores value under key, or deletes the key if keep is false.
func (t *table[V]) put(e edition, key string, value V, keep bool) {
	if t.shards == nil || t.edition != e {
		shards := new([256]*shard[V])
		if t.shards != nil {
			*shards = *t.shards
		}
		t.edition, t.shards = e, shards
	}
	s := &t.shards[shardOf(key)]
	if *s == nil {
		*s = &shard[V]{e, map[string]V{}}
	} else if (*s).edition != e {
		*s = &shard[V]{e, maps.Clone((*s).values)}
	}
	if keep {
		(*s).values[key] = value
	} else {
		delete((*s).values, key)
	}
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
func merge[T any](rows []T, changes []change[T], compare func(a, b T) int, count func(T, int)) []T {
	if len(changes) == 0 {
		return rows
	}
	slices.SortStableFunc(changes, func(a, b change[T]) int { return compare(a.row, b.row) })
	merged := make([]T, 0, len(rows)+len(changes))
	for i, c := range changes {
		if i+1 < len(changes) && compare(c.row, changes[i+1].row) == 0 {
			continue
		}
		at, existed := slices.BinarySearchFunc(rows, c.row, compare)
		merged, rows = append(merged, rows[:at]...), rows[at:]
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
