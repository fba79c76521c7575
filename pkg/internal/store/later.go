package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lib/pq"

	"github.com/postern/postern/pkg/internal/policy"
)

// This file is for an instance that is still running when a later Postern migrates the database.
// Any column that the migration added may be a condition, so no row with a value in one lets
// anybody in. docs/tables.md gives the form that protects release 0.1.0 too.

// unknownCondition follows the until of such a rule or permit, which makes it unreadable.
const unknownCondition = " if a condition of a later Postern holds"

var errUnknownCondition = errors.New("it or a local group has a condition that this Postern does not know; upgrade Postern")

// knownColumns has the columns of each table whose rows can let somebody in.
var knownColumns = map[string][]string{
	ApplicationsTable: {"name", "settings"},
	Rules.name:        slices.Concat(Rules.columns, []string{"id", "file_digest"}),
	Permits.name:      slices.Concat(Permits.columns, []string{"id", "file_digest"}),
	GroupsTable:       {"name"},
	Members.name:      slices.Concat(Members.columns, []string{"file_digest"}),
	TokensTable:       strings.Split(tokenColumns, ", "),
}

// unknownColumns returns the columns of a table that are not among knownColumns.
func (t *Tx) unknownColumns(ctx context.Context, table string) ([]string, error) {
	rows, err := t.tx.QueryContext(ctx, "SELECT * FROM "+table+" LIMIT 0")
	if err != nil {
		return nil, err
	}
	defer rows.Close()

	columns, err := rows.Columns()
	if err != nil {
		return nil, err
	}

	isKnown := func(column string) bool { return slices.Contains(knownColumns[table], column) }
	return slices.DeleteFunc(columns, isKnown), rows.Err()
}

// eachConditional scans some expressions into fields, and calls visit, for each row that has a
// value in an unknown column.
func (t *Tx) eachConditional(ctx context.Context, table, expressions string, fields []any, visit func()) error {
	columns, err := t.unknownColumns(ctx, table)
	if err != nil || len(columns) == 0 {
		return wrap(err, "reading the columns of %s", table)
	}

	var hasValue []string
	for _, column := range columns {
		hasValue = append(hasValue, pq.QuoteIdentifier(column)+" IS NOT NULL")
	}

	query := fmt.Sprintf("SELECT %s FROM %s WHERE %s", expressions, table, strings.Join(hasValue, " OR "))
	err = t.each(ctx, query, nil, fields, func() error {
		visit()
		return nil
	})
	return wrap(err, "looking for unknown conditions in %s", table)
}

// knownCredentials reads the tokens and revocations, less the tokens that have an unknown condition.
func (t *Tx) knownCredentials(ctx context.Context, found layout) (credentials, error) {
	stored, err := t.credentials(ctx)
	if err != nil || !found.isLater() {
		return stored, err
	}

	var hash string
	var conditional []string
	err = t.eachConditional(ctx, TokensTable, "hash", []any{&hash}, func() { conditional = append(conditional, hash) })

	stored.tokens = stored.tokens.with(conditional, nil)
	return stored, err
}

// compileKnown is Compile, with each row that has an unknown condition made a defect.
func (t *Tx) compileKnown(ctx context.Context, empty *policy.Policy, found layout) (*policy.Policy, error) {
	compiled, err := t.Compile(ctx, empty)
	if err != nil || !found.isLater() {
		return compiled, err
	}

	editor := compiled.Edit()
	if err := disableConditional(ctx, t, editor, Rules, func(r *policy.Rule) { r.Until += unknownCondition }); err != nil {
		return nil, err
	}
	if err := disableConditional(ctx, t, editor, Permits, func(p *policy.Permit) { p.Until += unknownCondition }); err != nil {
		return nil, err
	}
	if err := t.closeConditional(ctx, editor); err != nil {
		return nil, err
	}
	return editor.Done(), nil
}

// disableConditional replaces each row that has an unknown condition by what mark makes of it.
func disableConditional[T comparable](ctx context.Context, t *Tx, e *policy.Editor, table Table[T], mark func(*T)) error {
	var row T
	return t.eachConditional(ctx, table.name, table.selectList(), table.pointers(&row), func() {
		table.set(e, row, false)
		mark(&row)
		table.set(e, row, true)
	})
}

// closeConditional closes the applications that have an unknown condition. If a group or a member
// has one it closes all: to count that member might open a door, and not to might lift a deny.
func (t *Tx) closeConditional(ctx context.Context, e *policy.Editor) error {
	closesAll := false
	for _, table := range []string{GroupsTable, Members.name} {
		if err := t.eachConditional(ctx, table, "1", []any{new(int)}, func() { closesAll = true }); err != nil {
			return err
		}
	}

	var name string
	closed := map[string]bool{}
	if err := t.eachConditional(ctx, ApplicationsTable, "name", []any{&name}, func() { closed[name] = true }); err != nil {
		return err
	}

	applications, err := t.Applications(ctx)
	for _, app := range applications {
		if closesAll || closed[app.Name] {
			app.Fault = errUnknownCondition
			e.SetApplication(app, true)
		}
	}
	return err
}
