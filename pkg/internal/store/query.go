package store

import (
	"context"
	"slices"
	"strings"
)

// conditions builds a WHERE clause, with values only ever as parameters.
type conditions struct {
	parts []string
	args  []any
}

func (c *conditions) addIf(applies bool, condition string, args ...any) {
	if applies {
		c.parts, c.args = append(c.parts, condition), append(c.args, args...)
	}
}

func (c *conditions) String() string {
	if len(c.parts) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(c.parts, " AND ")
}

// insert adds count rows to "table (columns)", several to a statement.
func (t *Tx) insert(ctx context.Context, into, onConflict string, count int, row func(i int) []any) error {
	for start := 0; start < count; start += t.engine.batch {
		size := min(t.engine.batch, count-start)
		var args []any
		for i := range size {
			args = append(args, row(start+i)...)
		}
		tuple := "(?" + strings.Repeat(", ?", len(args)/size-1) + ")"
		query := "INSERT INTO " + into + " VALUES " + strings.Join(slices.Repeat([]string{tuple}, size), ", ") + " " + onConflict
		if _, err := t.repeatable(ctx, query, args); err != nil {
			return err
		}
	}
	return nil
}

// affect runs a statement, and counts the rows that it changed.
func (t *Tx) affect(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := t.repeatable(ctx, query, args)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}
