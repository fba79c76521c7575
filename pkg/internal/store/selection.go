package store

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/policy"
)

// A Selection is part of a list. Its zero value is the whole.
type Selection struct {
	Search        string
	Limit, Offset int
	// PolicyOnly leaves out the revisions that changed only tokens or revocations.
	PolicyOnly bool
	// Each of Within is a list of scopes, of which one must cover the row's.
	Within [][]string
	// Each of Regions must have the row. No index can tell, so the rows on each stored spelling are read.
	Regions []*policy.Region
}

// admits reports whether a row lies in all of the Regions. One of a kind without scopes does.
func (s Selection) admits(row any) bool {
	return !slices.ContainsFunc(s.Regions, func(region *policy.Region) bool {
		switch row := row.(type) {
		case *policy.Permit:
			return !region.HasPermit(*row)
		case *policy.Label:
			return !region.HasScope(row.Scope)
		default:
			return false
		}
	})
}

// A Page is the selected items, and how many there are before Limit and Offset.
type Page[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
}

func (p *Page[T]) add(item T) { p.Items = append(p.Items, item) }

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
	// keep, if set, says whether the row that has just been scanned is in the list.
	keep func() bool
}

// page calls visit for the rows that a selection's Limit and Offset leave, and returns how many
// there are in all.
func (t *Tx) page(ctx context.Context, list listQuery, s Selection, visit func()) (total int, err error) {
	query := "SELECT " + list.columns + " FROM " + list.from + " ORDER BY " + list.order
	if list.keep != nil {
		return t.filteredPage(ctx, query, list, s, visit)
	}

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

// filteredPage is page for a list that the database cannot cut or count.
func (t *Tx) filteredPage(ctx context.Context, query string, list listQuery, s Selection, visit func()) (total int, err error) {
	err = t.each(ctx, query, list.args, list.fields, func() error {
		if !list.keep() {
			return nil
		}

		place := total - s.Offset
		if s.Limit == 0 || (place >= 0 && place < s.Limit) {
			visit()
		}
		total++
		return nil
	})
	return total, err
}
