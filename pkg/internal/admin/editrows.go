package admin

import (
	"fmt"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

type row interface {
	comparable
	fmt.Stringer
}

func track[T row](e *edit, table store.Table[T], row T, present bool) {
	table.Set(e.editor, row, present)
	if rule, isRule := any(row).(policy.Rule); isRule {
		e.rulePaths[rule.Application] = append(e.rulePaths[rule.Application], rule.Path)
	}
}

// add adds rows that are not there.
func add[T row](e *edit, table store.Table[T], fromFile bool, rows ...T) {
	for _, row := range rows {
		track(e, table, row, true)
		e.note(Change{Action: Added, Table: table.Name(), Owner: table.Owner(row), Row: row.String()})
	}
	for batch := range slices.Chunk(rows, 5000) {
		e.additions = append(e.additions, func() error {
			defer e.advance(len(batch))
			return table.Insert(e.ctx, e.tx, batch, fromFile)
		})
	}
}

// remove removes rows that are there.
func remove[T row](e *edit, table store.Table[T], rows ...store.Stored[T]) {
	for _, old := range rows {
		track(e, table, old.Row, false)
		e.note(Change{Removed, table.Name(), table.Owner(old.Row), old.Row.String(), !old.FromFile})
		e.removals = append(e.removals, func() error {
			defer e.advance(1)
			return table.Delete(e.ctx, e.tx, old.Row)
		})
	}
}

// put adds one row, or gives it the place and id of an old one. It sets the Result's ID and Version.
func put[T row](e *edit, table store.Table[T], old *store.Stored[T], row T) error {
	e.Result.Version = table.Digest(row)
	switch duplicate, err := table.Find(e.ctx, e.tx, row); {
	case err != nil:
		return err
	case duplicate != nil && old != nil && duplicate.ID == old.ID:
		e.ID = old.ID
	case duplicate != nil:
		return control.Conflictf("%q is there already", row)
	case old == nil:
		add(e, table, false, row)
		e.closings = append(e.closings, func() error {
			stored, err := table.Find(e.ctx, e.tx, row)
			if stored != nil {
				e.ID = stored.ID
			}
			return err
		})
	default:
		track(e, table, old.Row, false)
		track(e, table, row, true)
		e.note(Change{Action: Changed, Table: table.Name(), Owner: table.Owner(row), Row: old.Row.String() + " -> " + row.String()})
		e.ID, e.additions = old.ID, append(e.additions, func() error { return table.Update(e.ctx, e.tx, old.ID, row) })
	}
	return nil
}

// stored returns, by their content, those of some rows that are in the table.
func stored[T row](e *edit, table store.Table[T], rows []T) (map[T]store.Stored[T], error) {
	const few = 500
	found, read := map[T]store.Stored[T]{}, map[string]bool{}
	for _, row := range rows {
		if owner := table.Owner(row); len(rows) > few && !read[owner] {
			all, err := table.Of(e.ctx, e.tx, owner)
			if err != nil {
				return nil, err
			}
			for _, one := range all {
				found[one.Row] = one
			}
			read[owner] = true
		} else if len(rows) <= few {
			if one, err := table.Find(e.ctx, e.tx, row); err != nil {
				return nil, err
			} else if one != nil {
				found[row] = *one
			}
		}
	}
	return found, nil
}

// addMissing adds each of the rows once, unless it is there.
func addMissing[T row](e *edit, table store.Table[T], rows ...T) error {
	there, err := stored(e, table, rows)
	if err != nil {
		return err
	}
	var missing []T
	for _, row := range rows {
		if _, found := there[row]; !found {
			there[row], missing = store.Stored[T]{}, append(missing, row)
		}
	}
	add(e, table, false, missing...)
	return nil
}

// removeAll removes an owner's rows on some scopes, or all if there are none.
func removeAll[T row](e *edit, table store.Table[T], owner string, scopes ...string) error {
	var selection store.Selection
	if scopes != nil {
		selection.Within = [][]string{scopes}
	}
	page, err := table.Select(e.ctx, e.tx, owner, selection)
	remove(e, table, page.Items...)
	return err
}
