package admin

import (
	"fmt"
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

var errNoRow = control.NotFoundf("there is no such row; someone may have removed it")

func rowChange[T row](action string, table store.Table[T], row T) Change {
	return Change{Action: action, Table: table.Name(), Owner: table.Owner(row), Row: row.String()}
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

	for batch := range slices.Chunk(rows, 5000) {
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

		change := rowChange(Removed, table, old.Row)
		change.Foreign = !old.FromFile
		e.note(change)

		e.writes.removeRows = append(e.writes.removeRows, func() error {
			defer e.advance(1)
			return table.Delete(e.ctx, e.tx, old.Row)
		})
	}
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
	const few = 500 // beyond that, a query for each row is slower than reading all
	if len(rows) > few {
		return allOfOwners(e, table, rows)
	}

	found := map[T]store.Stored[T]{}
	for _, row := range rows {
		one, err := table.Find(e.ctx, e.tx, row)
		if err != nil {
			return nil, err
		}
		if one != nil {
			found[row] = *one
		}
	}
	return found, nil
}

// allOfOwners returns, by their content, all stored rows of the owners that some rows have.
func allOfOwners[T row](e *edit, table store.Table[T], rows []T) (map[T]store.Stored[T], error) {
	found := map[T]store.Stored[T]{}
	isRead := map[string]bool{}

	for _, row := range rows {
		owner := table.Owner(row)
		if isRead[owner] {
			continue
		}
		isRead[owner] = true

		all, err := table.Of(e.ctx, e.tx, owner)
		if err != nil {
			return nil, err
		}
		for _, one := range all {
			found[one.Row] = one
		}
	}
	return found, nil
}

// addMissing adds those of some distinct rows that are not there.
func addMissing[T row](e *edit, table store.Table[T], rows []T) error {
	there, err := findStored(e, table, rows)
	if err != nil {
		return err
	}

	var missing []T
	for _, row := range rows {
		if _, found := there[row]; !found {
			missing = append(missing, row)
		}
	}
	add(e, table, otherMeans, missing...)
	return nil
}

// removeSelected removes those of an owner's rows that are in a selection.
func removeSelected[T row](e *edit, table store.Table[T], owner string, selection store.Selection) error {
	page, err := table.Select(e.ctx, e.tx, owner, selection)
	if err != nil {
		return err
	}

	remove(e, table, page.Items...)
	return nil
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
