package store

import (
	"context"
	"slices"
)

// A Selection is part of a list. Its zero value is the whole.
type Selection struct {
	Search        string
	Limit, Offset int
	// Each of Within is a list of scopes, of which one must cover the row's.
	Within [][]string
}

// A Page is the selected items, and how many there are before Limit and Offset.
type Page[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
}

// Cut applies Limit and Offset to a list in memory.
func Cut[T any](all []T, s Selection) Page[T] {
	items := all[min(s.Offset, len(all)):]
	if s.Limit > 0 {
		items = items[:min(s.Limit, len(items))]
	}

	// The copy is never nil, which would be null in JSON.
	return Page[T]{Items: append([]T{}, items...), Total: len(all)}
}

// A listQuery is "SELECT columns FROM from ORDER BY order", in parts so that it can be counted too.
type listQuery struct {
	columns string
	from    string // with any WHERE clause
	order   string
	args    []any
	fields  []any // what the columns are scanned into
}

// page calls visit for the rows that a selection's Limit and Offset leave, and returns how many
// there are in all.
func (t *Tx) page(ctx context.Context, list listQuery, s Selection, visit func()) (total int, err error) {
	query := "SELECT " + list.columns + " FROM " + list.from + " ORDER BY " + list.order
	args := list.args
	if s.Limit != 0 {
		query += " LIMIT ? OFFSET ?"
		args = append(slices.Clip(args), s.Limit, s.Offset)
	}

	seen := 0
	err = t.each(ctx, query, args, list.fields, func() error {
		seen++
		visit()
		return nil
	})
	if err != nil {
		return 0, err
	}
	if s.Limit == 0 {
		return seen, nil
	}

	// A page that is not full is the last, and gives the total without a second query. But an
	// empty one may lie any distance past the end.
	pastTheEnd := seen == 0 && s.Offset != 0
	if seen < s.Limit && !pastTheEnd {
		return s.Offset + seen, nil
	}

	err = t.get(ctx, &total, "SELECT count(*) FROM (SELECT 1 FROM "+list.from+") AS selected", list.args...)
	return total, err
}
