package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// A Table reads and writes one kind of row. Rows are known by their content,
// which is unique; an empty field is NULL in the database.
type Table[T comparable] struct {
	name     string
	columns  []string // the first names the owner: an application or a group
	required int      // how many of the first columns are never NULL
	fields   func(*T) []*string
	set      func(e *policy.Editor, row T, present bool)
}

// The tables of rows.
var (
	Rules = Table[policy.Rule]{
		name: "acl", columns: []string{"application", "path", "effect", "principal", "methods", "networks", "until"}, required: 4,
		fields: func(r *policy.Rule) []*string {
			return []*string{&r.Application, &r.Path, &r.Effect, &r.Principal, &r.Methods, &r.From, &r.Until}
		},
		set: (*policy.Editor).SetRule,
	}
	Permits = Table[policy.Permit]{
		name: "permits", columns: []string{"application", "principal", "scope", "role", "privilege", "until"}, required: 2,
		fields: func(p *policy.Permit) []*string {
			return []*string{&p.Application, &p.Principal, &p.Scope, &p.Role, &p.Privilege, &p.Until}
		},
		set: (*policy.Editor).SetPermit,
	}
	Members = Table[policy.Member]{
		name: "group_membership", columns: []string{"group_name", "user_id"}, required: 2,
		fields: func(m *policy.Member) []*string { return []*string{&m.Group, &m.User} },
		set:    (*policy.Editor).SetMember,
	}
)

// A Stored row knows whether a policy file wrote it, and nothing has edited it since.
type Stored[T any] struct {
	Row      T
	FromFile bool
}

// Name is the table's name in the database.
func (table Table[T]) Name() string { return table.name }

// Of returns the rows of one application or group.
func (table Table[T]) Of(ctx context.Context, t *Tx, owner string) ([]Stored[T], error) {
	var rows []Stored[T]
	var row T
	var digest string
	query := "SELECT " + table.selection() + ", coalesce(file_digest, '') FROM " + table.name + " WHERE " + table.columns[0] + " = ?"
	err := t.each(ctx, query, []any{owner}, append(table.targets(&row), &digest), func() error {
		rows = append(rows, Stored[T]{row, digest != "" && digest == table.digest(row)})
		return nil
	})
	return rows, err
}

// Insert adds the rows that are not there yet.
func (table Table[T]) Insert(ctx context.Context, t *Tx, rows []T, fromFile bool) error {
	into := table.name + " (" + strings.Join(table.columns, ", ") + ", file_digest)"
	return t.insert(ctx, into, "ON CONFLICT DO NOTHING", len(rows), func(at int) (args []any) {
		for i, field := range table.fields(&rows[at]) {
			args = append(args, nullIfEmpty(*field, i >= table.required))
		}
		if fromFile {
			return append(args, table.digest(rows[at]))
		}
		return append(args, nil)
	})
}

// Delete removes the rows that are there, and counts them.
func (table Table[T]) Delete(ctx context.Context, t *Tx, rows []T) (int64, error) {
	statement := "DELETE FROM " + table.name + " WHERE " + strings.Join(table.expressions(), " = ? AND ") + " = ?"
	var deleted int64
	for _, row := range rows {
		count, err := t.affect(ctx, statement, table.targets(&row)...)
		if deleted += count; err != nil {
			return 0, err
		}
	}
	return deleted, nil
}

// Set adds or removes a row in a policy being edited.
func (table Table[T]) Set(e *policy.Editor, row T, present bool) { table.set(e, row, present) }

func (table Table[T]) load(ctx context.Context, t *Tx, e *policy.Editor) error {
	var row T
	return t.each(ctx, "SELECT "+table.selection()+" FROM "+table.name, nil, table.targets(&row), func() error {
		table.set(e, row, true)
		return nil
	})
}

// decode reads a row as the history holds it.
func (table Table[T]) decode(recorded []byte) (row T, err error) {
	var values map[string]any
	err = json.Unmarshal(recorded, &values)
	for i, field := range table.fields(&row) {
		*field, _ = values[table.columns[i]].(string)
	}
	return row, err
}

func (table Table[T]) replay(e *policy.Editor, recorded []byte, present bool) error {
	row, err := table.decode(recorded)
	if err == nil {
		table.set(e, row, present)
	}
	return err
}

// expressions spells the columns as the unique indexes do.
func (table Table[T]) expressions() []string {
	expressions := slices.Clone(table.columns)
	for i := table.required; i < len(expressions); i++ {
		expressions[i] = "coalesce(" + expressions[i] + ", '')"
	}
	return expressions
}

func (table Table[T]) selection() string { return strings.Join(table.expressions(), ", ") }

func (table Table[T]) targets(row *T) []any {
	var targets []any
	for _, field := range table.fields(row) {
		targets = append(targets, field)
	}
	return targets
}

func (table Table[T]) digest(row T) string {
	hash := sha256.New()
	for _, field := range table.fields(&row) {
		hash.Write([]byte(*field + "\x00"))
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}

func nullIfEmpty(value string, nullable bool) any {
	if nullable && value == "" {
		return nil
	}
	return value
}
