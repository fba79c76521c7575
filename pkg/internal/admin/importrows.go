package admin

import (
	"hash/maphash"
	"iter"

	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/store"
)

// fileRows are the rows of an import. They may be a million, so they stay where the parser put them,
// and are indexed by hash: a map with rows for keys would hold each again.
type fileRows[T row] struct {
	all       []csvfile.Row[T]
	isMissing []bool         // set where a row first stands, unless it is stored
	byHash    map[uint64]int // where it first stands; if two rows' hashes clash, the later takes the next
	seed      maphash.Seed
}

func newFileRows[T row](all []csvfile.Row[T]) *fileRows[T] {
	return &fileRows[T]{
		all:       all,
		isMissing: make([]bool, len(all)),
		byHash:    map[uint64]int{},
		seed:      maphash.MakeSeed(),
	}
}

// find returns where a row first stands, if it is indexed, and the hash under which it is or would be.
func (f *fileRows[T]) find(row T) (at int, hash uint64, found bool) {
	for hash = maphash.Comparable(f.seed, row); ; hash++ {
		at, found = f.byHash[hash]
		if !found || f.all[at].Value == row {
			return at, hash, found
		}
	}
}

// index takes in the row at a place. It reports false if that repeats an earlier one.
func (f *fileRows[T]) index(at int) bool {
	_, hash, found := f.find(f.all[at].Value)
	if found {
		return false
	}

	f.byHash[hash] = at
	f.isMissing[at] = true
	return true
}

// lineOf returns the line on which an item first stands, or zero if it is none of the rows.
func (f *fileRows[T]) lineOf(item any) int {
	row, isRow := item.(T)
	if !isRow {
		return 0
	}

	at, _, found := f.find(row)
	if !found {
		return 0
	}
	return f.all[at].Line
}

// markStored notes that a row is stored, and reports whether the file has it.
func (f *fileRows[T]) markStored(row T) bool {
	at, _, found := f.find(row)
	if found {
		f.isMissing[at] = false
	}
	return found
}

// missing yields the distinct rows that are not known to be stored, in the file's order.
func (f *fileRows[T]) missing() iter.Seq[T] {
	return func(yield func(T) bool) {
		for at, isMissing := range f.isMissing {
			if isMissing && !yield(f.all[at].Value) {
				return
			}
		}
	}
}

// batches yields the missing rows, some at a time. Each batch overwrites the one before.
func (f *fileRows[T]) batches() iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		batch := make([]T, 0, min(batchSize, len(f.all)))
		for row := range f.missing() {
			if len(batch) == batchSize {
				if !yield(batch) {
					return
				}
				batch = batch[:0]
			}
			batch = append(batch, row)
		}

		if len(batch) > 0 {
			yield(batch)
		}
	}
}

// lookUp marks those of a file's rows that a table has.
func (f *fileRows[T]) lookUp(e *edit, table store.Table[T]) error {
	return visitStored(e, table, f.missing(), len(f.byHash), func(stored store.Stored[T]) { f.markStored(stored.Row) })
}

// insert plans to write the missing rows. It does not put them in the edit's copy of the policy.
func (f *fileRows[T]) insert(e *edit, table store.Table[T]) {
	for row := range f.missing() {
		noteRow(e, Added, table, store.Stored[T]{Row: row})
	}

	e.writes.putRows = append(e.writes.putRows, func() error {
		for batch := range f.batches() {
			if err := table.Insert(e.ctx, e.tx, batch, false); err != nil {
				return err
			}
			e.advance(len(batch))
		}
		return nil
	})
}

// addMissing adds those of a file's rows that are not there.
func (f *fileRows[T]) addMissing(e *edit, table store.Table[T]) error {
	if err := f.lookUp(e, table); err != nil {
		return err
	}

	for row := range f.missing() {
		include(e, table, row)
	}
	f.insert(e, table)
	return nil
}
