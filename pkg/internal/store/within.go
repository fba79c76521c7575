package store

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// SQLite keeps the order of a CROSS JOIN, and PostgreSQL does not take apart a subquery with an
// OFFSET. Left to choose, either might compare every row with every scope.
const (
	sqliteForEachScope   = "(SELECT value AS covering_scope FROM json_each(?)) AS listed CROSS JOIN %s"
	postgresForEachScope = "json_array_elements_text(CAST(? AS json)) AS listed (covering_scope), " +
		"LATERAL (SELECT * FROM %s OFFSET 0) AS covered"
)

// A scopeColumn is the scope of a table's rows, spelled as its index has it.
type scopeColumn struct{ table, expression string }

func (table Table[T]) scopeColumn() scopeColumn {
	return scopeColumn{table: table.name, expression: table.expressions()[slices.Index(table.columns, "scope")]}
}

// coveredBy is the condition that the scope in another expression covers the row's.
//
// The scope "a" covers "a" and "a/b", but not "a-b" or "ab". That is written as a range, which an
// index can serve. As "0" is the byte after "/", all that "a" covers lies from "a" up to "a0". The
// rest of the condition leaves out what lies between "a" and "a/".
func (c scopeColumn) coveredBy(outer string) string {
	const covered = "INNER >= OUTER AND INNER < OUTER || '0' AND (INNER = OUTER OR INNER >= OUTER || '/')"
	return strings.NewReplacer("INNER", c.expression, "OUTER", outer).Replace(covered)
}

// within returns the rows that meet some conditions, and whose scope is covered by one of each
// list. An empty list covers nothing. However long the lists are, they make one parameter.
func (t *Tx) within(column scopeColumn, others conditions, lists [][]string) source {
	where := conditions{parts: slices.Clone(others.parts), args: slices.Clone(others.args)}
	if len(lists) == 0 {
		return where.of(column.table)
	}

	scopes := policy.CommonScopes(lists) // none covers another, so no row comes twice
	switch len(scopes) {
	case 0:
		where.add("1 = 0")
		return where.of(column.table)
	case 1: // the index gives the order too
		where.add(column.coveredBy("?"), scopes[0], scopes[0], scopes[0], scopes[0])
		return where.of(column.table)
	}

	where.add(column.coveredBy("covering_scope"))
	list, _ := json.Marshal(scopes) // texts always encode
	return source{
		from: fmt.Sprintf(t.engine.forEachScope, column.table+where.String()),
		args: append([]any{string(list)}, where.args...),
	}
}

// locate adds to a selection's Within how the scopes of its Regions are spelled in some tables.
// It keeps only the Regions that this does not settle.
func (t *Tx) locate(ctx context.Context, application string, s Selection, columns ...scopeColumn) (Selection, error) {
	regions := s.Regions
	s.Regions = nil

	for _, region := range regions {
		finder := policy.NewSpellingFinder(region)
		for _, column := range columns {
			if err := t.showScopes(ctx, application, column, finder); err != nil {
				return s, wrap(err, "looking for the scopes of %q", application)
			}
		}

		scopes, exact := finder.Spellings()
		s.Within = append(slices.Clip(s.Within), scopes)
		if !exact {
			s.Regions = append(s.Regions, region)
		}
	}
	return s, nil
}

// minScopeBatch is about as many scopes as can be read for the price of another query.
const minScopeBatch = 50

// showScopes shows a finder an application's scopes in one table. It reads them from the index in
// batches, and after each skips those that the finder has no use for.
func (t *Tx) showScopes(ctx context.Context, application string, column scopeColumn, finder *policy.SpellingFinder) error {
	const template = "SELECT %[1]s FROM %[2]s WHERE application = ? AND %[1]s > ? ORDER BY %[1]s LIMIT ?"
	query := fmt.Sprintf(template, column.expression, column.table)
	batch := max(minScopeBatch, finder.Wanted())

	for after := ""; ; {
		var scope string
		read := 0
		err := t.each(ctx, query, []any{application, after, batch}, []any{&scope}, func() error {
			finder.Show(scope)
			read++
			return nil
		})
		if err != nil || read < batch {
			return err
		}

		if scope <= after { // a blob, which SQLite puts after all texts
			return nil
		}
		after = finder.Skip(scope)
	}
}
