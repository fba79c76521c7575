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
	id       string   // the expression for a row's id
	order    string   // as the unique index has it
	required int      // how many of the first columns are never NULL
	fields   func(*T) []*string
	set      func(e *policy.Editor, row T, present bool)
}

// The tables of rows.
var (
	Rules = Table[policy.Rule]{
		name: "acl", id: "id", order: "path, effect, principal, id",
		columns: []string{"application", "path", "effect", "principal", "methods", "networks", "until"}, required: 4,
		fields: func(r *policy.Rule) []*string {
			return []*string{&r.Application, &r.Path, &r.Effect, &r.Principal, &r.Methods, &r.From, &r.Until}
		},
		set: (*policy.Editor).SetRule,
	}
	Permits = Table[policy.Permit]{
		name: "permits", id: "id", order: "coalesce(scope, ''), principal, coalesce(role, ''), coalesce(privilege, ''), coalesce(until, '')",
		columns: []string{"application", "principal", "scope", "role", "privilege", "until"}, required: 2,
		fields: func(p *policy.Permit) []*string {
			return []*string{&p.Application, &p.Principal, &p.Scope, &p.Role, &p.Privilege, &p.Until}
		},
		set: (*policy.Editor).SetPermit,
	}
	Members = Table[policy.Member]{
		name: "group_membership", id: "0", order: "user_id", columns: []string{"group_name", "user_id"}, required: 2,
		fields: func(m *policy.Member) []*string { return []*string{&m.Group, &m.User} },
		set:    (*policy.Editor).SetMember,
	}
	Labels = Table[policy.Label]{
		name: "scope_labels", id: "0", order: "scope", columns: []string{"application", "scope", "label"}, required: 3,
		fields: func(l *policy.Label) []*string { return []*string{&l.Application, &l.Scope, &l.Label} },
		set:    func(*policy.Editor, policy.Label, bool) {},
	}
)

// A Stored row knows whether a policy file wrote it, and nothing has edited it since.
type Stored[T any] struct {
	Row      T
	ID       int64
	FromFile bool
}

// Name is the table's name in the database.
func (table Table[T]) Name() string { return table.name }

// Owner returns the application or group that a row belongs to.
func (table Table[T]) Owner(row T) string { return *table.fields(&row)[0] }

// Of returns all rows of one application or group, in order.
func (table Table[T]) Of(ctx context.Context, t *Tx, owner string) ([]Stored[T], error) {
	page, err := table.Select(ctx, t, owner, Selection{})
	return page.Items, err
}

// Select returns some rows of one application or group, in order.
func (table Table[T]) Select(ctx context.Context, t *Tx, owner string, s Selection) (Page[Stored[T]], error) {
	var where conditions
	where.addIf(true, table.columns[0]+" = ?", owner)
	where.search(s.Search, table.expressions()[1:]...)
	if at := slices.Index(table.columns, "scope"); at >= 0 {
		where.within(table.expressions()[at], s.Within)
	}
	return table.query(ctx, t, &where, s)
}

// Find returns the stored form of a row, or nil.
func (table Table[T]) Find(ctx context.Context, t *Tx, row T) (*Stored[T], error) {
	return table.one(ctx, t, &conditions{[]string{table.equality()}, table.targets(&row)})
}

// ByID returns an owner's row, or nil.
func (table Table[T]) ByID(ctx context.Context, t *Tx, owner string, id int64) (*Stored[T], error) {
	return table.one(ctx, t, &conditions{[]string{table.columns[0] + " = ? AND id = ?"}, []any{owner, id}})
}

func (table Table[T]) one(ctx context.Context, t *Tx, where *conditions) (*Stored[T], error) {
	page, err := table.query(ctx, t, where, Selection{})
	if len(page.Items) == 0 {
		return nil, err
	}
	return &page.Items[0], err
}

func (table Table[T]) query(ctx context.Context, t *Tx, where *conditions, s Selection) (page Page[Stored[T]], err error) {
	var stored Stored[T]
	var digest string
	columns, fields := table.selection()+", "+table.id+", coalesce(file_digest, '')", append(table.targets(&stored.Row), &stored.ID, &digest)
	page.Total, err = t.page(ctx, columns, table.name+where.String(), table.order, where.args, s, fields, func() error {
		stored.FromFile = digest != "" && digest == table.Digest(stored.Row)
		page.Items = append(page.Items, stored)
		return nil
	})
	return page, err
}

// Update gives a stored row new content, which no policy file wrote.
func (table Table[T]) Update(ctx context.Context, t *Tx, id int64, row T) error {
	return t.exec(ctx, "UPDATE "+table.name+" SET "+strings.Join(table.columns, " = ?, ")+" = ?, file_digest = NULL WHERE id = ?",
		append(table.values(row), id)...)
}

// Insert adds the rows that are not there yet.
func (table Table[T]) Insert(ctx context.Context, t *Tx, rows []T, fromFile bool) error {
	into := table.name + " (" + strings.Join(table.columns, ", ") + ", file_digest)"
	return t.insert(ctx, into, "ON CONFLICT DO NOTHING", len(rows), func(i int) []any {
		if fromFile {
			return append(table.values(rows[i]), table.Digest(rows[i]))
		}
		return append(table.values(rows[i]), nil)
	})
}

// Delete removes a row, if it is there.
func (table Table[T]) Delete(ctx context.Context, t *Tx, row T) error {
	_, err := t.affect(ctx, "DELETE FROM "+table.name+" WHERE "+table.equality(), table.targets(&row)...)
	return err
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

// Decode reads a row of a Change.
func (table Table[T]) Decode(recorded []byte) (stored Stored[T], err error) {
	var values map[string]any
	err = json.Unmarshal(recorded, &values)
	for i, field := range table.fields(&stored.Row) {
		*field, _ = values[table.columns[i]].(string)
	}
	stored.FromFile = values["file_digest"] != nil && values["file_digest"] == table.Digest(stored.Row)
	return stored, err
}

func (table Table[T]) replay(e *policy.Editor, recorded []byte, present bool) error {
	stored, err := table.Decode(recorded)
	if err == nil {
		table.set(e, stored.Row, present)
	}
	return err
}

func (table Table[T]) equality() string {
	return strings.Join(table.expressions(), " = ? AND ") + " = ?"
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

// Digest differs for rows that differ.
func (table Table[T]) Digest(row T) string {
	hash := sha256.New()
	for _, field := range table.fields(&row) {
		hash.Write([]byte(*field + "\x00"))
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}

func (table Table[T]) values(row T) []any {
	values := make([]any, len(table.columns), len(table.columns)+1)
	for i, field := range table.fields(&row) {
		if *field != "" || i < table.required {
			values[i] = *field
		}
	}
	return values
}
