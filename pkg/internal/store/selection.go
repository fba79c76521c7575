package store

import (
	"context"
	"slices"
	"strings"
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
	return Page[T]{append([]T{}, items...), len(all)}
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// search adds the condition that one of some expressions holds a text, without case.
func (c *conditions) search(text string, expressions ...string) {
	pattern := "%" + likeEscaper.Replace(text) + "%"
	c.addIf(text != "", `lower(`+strings.Join(expressions, ` || ' ' || `)+`) LIKE lower(?) ESCAPE '\'`, pattern)
}

// within compares ranges, which an index serves: "0" is the byte after "/".
func (c *conditions) within(expression string, lists [][]string) {
	covered := strings.ReplaceAll("(X >= ? AND X < ? AND (X = ? OR X >= ?))", "X", expression)
	for _, scopes := range lists {
		groups, args := []string{"1 = 0"}, []any{}
		for group := range slices.Chunk(scopes, 100) { // SQLite limits how deep an expression may be
			groups = append(groups, "("+strings.Join(slices.Repeat([]string{covered}, len(group)), " OR ")+")")
			for _, scope := range group {
				args = append(args, scope, scope+"0", scope, scope+"/")
			}
		}
		if len(scopes) > 0 {
			groups = groups[1:]
		}
		c.addIf(true, "("+strings.Join(groups, " OR ")+")", args...)
	}
}

// page runs "SELECT columns FROM source ORDER BY order" for a selection, and returns the total.
func (t *Tx) page(ctx context.Context, columns, source, order string, args []any, s Selection, fields []any, visit func() error) (int, error) {
	query, seen := "SELECT "+columns+" FROM "+source+" ORDER BY "+order, 0
	count := func() error {
		seen++
		return visit()
	}
	if s.Limit == 0 {
		err := t.each(ctx, query, args, fields, count)
		return seen, err
	}
	err := t.each(ctx, query+" LIMIT ? OFFSET ?", append(slices.Clip(args), s.Limit, s.Offset), fields, count)
	if err != nil || seen < s.Limit && (seen > 0 || s.Offset == 0) {
		return s.Offset + seen, err
	}
	err = t.tx.GetContext(ctx, &seen, t.tx.Rebind("SELECT count(*) FROM (SELECT 1 FROM "+source+") AS selected"), args...)
	return seen, err
}
