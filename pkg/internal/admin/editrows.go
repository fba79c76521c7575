package admin

import (
	"fmt"
	"hash/maphash"
	"iter"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A row is a rule, a permit, a member or a label.
type row interface {
	comparable
	fmt.Stringer
}

// A rowSource is what wrote a row. Applying a policy file removes other rows only if told to prune.
type rowSource int

const (
	otherMeans rowSource = iota
	policyFile
)

const (
	// batchSize is how many rows are handled together.
	batchSize = 5000
	// fewRows is how many are looked for one by one. Beyond that, a query for each is slower than reading all.
	fewRows = 500
)

var errNoRow = control.NotFoundf("there is no such row; someone may have removed it")

func rowChange[T row](action string, table store.Table[T], row T) Change {
	return Change{Action: action, Table: table.Name(), Owner: table.Owner(row), Row: row.String()}
}

// noteRow adds a row's addition or removal to the Result. Once the list is full, it only counts it.
func noteRow[T row](e *edit, action string, table store.Table[T], stored store.Stored[T]) {
	change := Change{Action: action, Table: table.Name(), Owner: table.Owner(stored.Row)}
	if !e.isListFull() {
		change.Row = stored.Row.String()
		change.Foreign = action == Removed && !stored.FromFile
	}
	e.note(change)
}

// include puts a row in the edit's copy of the policy.
func include[T row](e *edit, table store.Table[T], row T) {
	table.Set(e.editor, row, true)
	e.noteSize(row)
	e.noteRulePath(row)
}

// exclude takes a row out of the edit's copy of the policy.
func exclude[T row](e *edit, table store.Table[T], row T) {
	table.Set(e.editor, row, false)
	e.noteRulePath(row)
}

func (e *edit) noteRulePath(row any) {
	if rule, isRule := row.(policy.Rule); isRule {
		e.rulePaths[rule.Application] = append(e.rulePaths[rule.Application], rule.Path)
	}
}

// add adds rows that are not there.
func add[T row](e *edit, table store.Table[T], source rowSource, rows ...T) {
	for _, row := range rows {
		include(e, table, row)
		e.note(rowChange(Added, table, row))
	}

	for batch := range slices.Chunk(rows, batchSize) {
		e.writes.putRows = append(e.writes.putRows, func() error {
			defer e.advance(len(batch))
			return table.Insert(e.ctx, e.tx, batch, source == policyFile)
		})
	}
}

// remove removes rows that are there.
func remove[T row](e *edit, table store.Table[T], rows ...store.Stored[T]) {
	for _, old := range rows {
		exclude(e, table, old.Row)
	}
	erase(e, table, rows)
}

// erase is remove, but leaves the rows in the edit's copy of the policy.
func erase[T row](e *edit, table store.Table[T], rows []store.Stored[T]) {
	for _, old := range rows {
		noteRow(e, Removed, table, old)
	}
	if e.options.DryRun { // several may run at once, so they keep no rows
		return
	}

	e.writes.removeRows = append(e.writes.removeRows, func() error {
		for _, old := range rows {
			if err := table.Delete(e.ctx, e.tx, old.Row); err != nil {
				return err
			}
			e.advance(1)
		}
		return nil
	})
}

// addOne adds a row, or refuses it if it is there. It sets the Result's ID and Version.
func addOne[T row](e *edit, table store.Table[T], row T) error {
	duplicate, err := table.Find(e.ctx, e.tx, row)
	if err != nil {
		return err
	}
	if duplicate != nil {
		return errDuplicate(row)
	}

	e.Version = table.Digest(row)
	add(e, table, otherMeans, row)

	// The row has an id only once it is written.
	e.writes.putRows = append(e.writes.putRows, func() error {
		written, err := table.Find(e.ctx, e.tx, row)
		if written != nil {
			e.ID = written.ID
		}
		return err
	})
	return nil
}

// replaceOne gives a row the place and id of an old one. It sets the Result's ID and Version.
func replaceOne[T row](e *edit, table store.Table[T], old store.Stored[T], row T) error {
	duplicate, err := table.Find(e.ctx, e.tx, row)
	if err != nil {
		return err
	}
	if duplicate != nil && duplicate.ID != old.ID {
		return errDuplicate(row)
	}

	e.ID = old.ID
	e.Version = table.Digest(row)
	if duplicate != nil { // the old row itself, unchanged
		return nil
	}

	exclude(e, table, old.Row)
	include(e, table, row)

	change := rowChange(Changed, table, row)
	change.Row = old.Row.String() + " -> " + change.Row
	e.note(change)

	e.writes.putRows = append(e.writes.putRows, func() error { return table.Update(e.ctx, e.tx, old.ID, row) })
	return nil
}

func errDuplicate(row fmt.Stringer) error { return control.Conflictf("%q is there already", row) }

// rowByID returns an owner's row, or errNoRow.
func rowByID[T row](e *edit, table store.Table[T], owner string, id int64) (store.Stored[T], error) {
	found, err := table.ByID(e.ctx, e.tx, owner, id)
	if err != nil {
		return store.Stored[T]{}, err
	}
	if found == nil {
		return store.Stored[T]{}, errNoRow
	}
	return *found, nil
}

// findStored returns, by their content, those of some rows that are in the table. The map may hold
// other rows too.
func findStored[T row](e *edit, table store.Table[T], rows []T) (map[T]store.Stored[T], error) {
	isWanted := make(map[uint64]bool, len(rows)) // by hash; a clash merely keeps a row too many
	seed := maphash.MakeSeed()
	for _, row := range rows {
		isWanted[maphash.Comparable(seed, row)] = true
	}

	found := map[T]store.Stored[T]{}
	err := visitStored(e, table, slices.Values(rows), len(rows), func(stored store.Stored[T]) {
		if isWanted[maphash.Comparable(seed, stored.Row)] {
			found[stored.Row] = stored
		}
	})
	return found, err
}

// visitStored calls visit for each of count rows that is in the table, and perhaps for others.
func visitStored[T row](e *edit, table store.Table[T], rows iter.Seq[T], count int, visit func(store.Stored[T])) error {
	if count > fewRows {
		return visitOwners(e, table, rows, visit)
	}

	for row := range rows {
		stored, err := table.Find(e.ctx, e.tx, row)
		if err != nil {
			return err
		}
		if stored != nil {
			visit(*stored)
		}
	}
	return nil
}

// visitOwners calls visit for all stored rows of the owners that some rows have.
func visitOwners[T row](e *edit, table store.Table[T], rows iter.Seq[T], visit func(store.Stored[T])) error {
	isKnown := map[string]bool{}
	if table.Name() == store.Members.Name() {
		for _, name := range e.writes.newGroups { // which have no rows yet
			isKnown[name] = true
		}
	}

	for row := range rows {
		owner := table.Owner(row)
		if isKnown[owner] {
			continue
		}
		isKnown[owner] = true

		if _, err := table.Visit(e.ctx, e.tx, owner, store.Selection{}, visit); err != nil {
			return err
		}
	}
	return nil
}

// visitDoomed calls visit with batches of those of an owner's rows that are in a selection and do not
// stay. It refuses more of them than may be removed. Neither function may use the transaction.
func visitDoomed[T row](
	e *edit, table store.Table[T], owner string, selection store.Selection,
	stays func(T) bool, visit func([]store.Stored[T]) error,
) error {
	var batch []store.Stored[T]
	var refusal error
	count := 0

	flush := func() {
		count += len(batch)
		refusal = e.mayRemove(count)
		if refusal == nil {
			refusal = visit(batch)
		}
		batch = nil
	}

	_, err := table.Visit(e.ctx, e.tx, owner, selection, func(stored store.Stored[T]) {
		if refusal != nil || stays(stored.Row) {
			return
		}

		batch = append(batch, stored)
		if len(batch) == batchSize {
			flush()
		}
	})
	if err != nil {
		return err
	}

	if len(batch) > 0 {
		flush()
	}
	return refusal
}

// removeSelected removes those of an owner's rows that are in a selection.
func removeSelected[T row](e *edit, table store.Table[T], owner string, selection store.Selection) error {
	none := func(T) bool { return false }

	return visitDoomed(e, table, owner, selection, none, func(batch []store.Stored[T]) error {
		remove(e, table, batch...)
		return nil
	})
}

// differences returns the stored rows that are not wanted, and the wanted rows that are not stored.
// A stored rule whose lists are only spelled differently counts as the wanted one.
func differences[T row](there []store.Stored[T], wanted []T) (surplus []store.Stored[T], missing []T) {
	found := make(map[T]bool, len(wanted))
	for _, row := range wanted {
		found[row] = false
	}

	for _, old := range there {
		row := old.Row
		if rule, isRule := any(row).(policy.Rule); isRule {
			row, _ = any(rule.Normalized()).(T)
		}

		if _, isWanted := found[row]; isWanted {
			found[row] = true
		} else {
			surplus = append(surplus, old)
		}
	}

	for _, row := range wanted {
		if !found[row] {
			missing = append(missing, row)
			found[row] = true // it may be wanted twice
		}
	}
	return surplus, missing
}
