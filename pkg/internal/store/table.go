package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// A Table reads and writes one kind of row. Rows are known by their content,
// which is unique; an empty field is NULL in the database.
type Table[T comparable] struct {
	name     string
	noun     string   // what errors call the rows
	columns  []string // the first names the owner: an application or a group
	required int      // how many of the first columns are never NULL
	id       string   // the expression for a row's id
	order    string   // as the unique index has it

	// fields returns a row's fields, in the order of the columns.
	fields func(*T) []*string
	// set adds or removes a row in a policy being edited.
	set func(e *policy.Editor, row T, present bool)
}

// A Stored is a row with what the database knows about it.
type Stored[T any] struct {
	Row T
	ID  int64
	// FromFile is set if a policy file wrote the row, and nothing has edited it since.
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
func (table Table[T]) Select(ctx context.Context, t *Tx, owner string, s Selection) (page Page[Stored[T]], err error) {
	page.Total, err = table.Visit(ctx, t, owner, s, func(stored Stored[T]) { page.Items = append(page.Items, stored) })
	return page, err
}

// Visit is Select for a caller who need not keep the rows. Its visit must not use the transaction.
func (table Table[T]) Visit(ctx context.Context, t *Tx, owner string, s Selection, visit func(Stored[T])) (total int, err error) {
	expressions := table.expressions()

	var where conditions
	where.add(table.columns[0]+" = ?", owner)
	where.addSearch(s.Search, expressions[1:]...)
	if scope := slices.Index(table.columns, "scope"); scope >= 0 {
		where.addWithin(expressions[scope], s.Within)
	}

	total, err = table.query(ctx, t, &where, s, visit)
	return total, wrap(err, "reading the %s of %q", table.noun, owner)
}

// Find returns the stored form of a row, or nil.
func (table Table[T]) Find(ctx context.Context, t *Tx, row T) (*Stored[T], error) {
	var where conditions
	where.add(table.allColumnsEqual(), table.pointers(&row)...)

	stored, err := table.first(ctx, t, &where)
	return stored, wrap(err, "looking for one of the %s of %q", table.noun, table.Owner(row))
}

// ByID returns an owner's row, or nil. In a write, nobody else can then change the row.
func (table Table[T]) ByID(ctx context.Context, t *Tx, owner string, id int64) (*Stored[T], error) {
	var where conditions
	where.add(table.columns[0]+" = ?", owner)
	where.add("id = ?", id)

	if t.rowLock != "" {
		if err := t.exec(ctx, "SELECT 1 FROM "+table.name+where.String()+t.rowLock, where.args...); err != nil {
			return nil, wrap(err, "locking row %d of the %s of %q", id, table.noun, owner)
		}
	}

	stored, err := table.first(ctx, t, &where)
	return stored, wrap(err, "reading row %d of the %s of %q", id, table.noun, owner)
}

// first returns the first row that meets the conditions, or nil.
func (table Table[T]) first(ctx context.Context, t *Tx, where *conditions) (*Stored[T], error) {
	var first *Stored[T]
	_, err := table.query(ctx, t, where, Selection{}, func(stored Stored[T]) { first = cmp.Or(first, &stored) })
	if err != nil {
		return nil, err
	}

	return first, nil
}

func (table Table[T]) query(ctx context.Context, t *Tx, where *conditions, s Selection, visit func(Stored[T])) (int, error) {
	var stored Stored[T]
	var fileDigest string
	list := listQuery{
		columns: table.selectList() + ", " + table.id + ", coalesce(file_digest, '')",
		from:    table.name + where.String(),
		order:   table.order,
		args:    where.args,
		fields:  append(table.pointers(&stored.Row), &stored.ID, &fileDigest),
	}
	if len(s.Regions) > 0 {
		list.keep = func() bool { return s.admits(&stored.Row) }
	}

	return t.page(ctx, list, s, func() {
		stored.FromFile = table.isFromFile(stored.Row, fileDigest)
		visit(stored)
	})
}

// Update gives a stored row new content, which no policy file wrote. If it is gone, the error is ErrChanged.
func (table Table[T]) Update(ctx context.Context, t *Tx, id int64, row T) error {
	assignments := strings.Join(table.columns, " = ?, ") + " = ?"
	statement := "UPDATE " + table.name + " SET " + assignments + ", file_digest = NULL WHERE id = ?"

	err := t.mustAffect(ctx, statement, append(table.values(row), id)...)
	return wrap(err, "changing row %d of the %s of %q", id, table.noun, table.Owner(row))
}

// Insert adds the rows that are not there yet. If a policy file is their source, it marks them so.
func (table Table[T]) Insert(ctx context.Context, t *Tx, rows []T, fromFile bool) error {
	into := table.name + " (" + strings.Join(table.columns, ", ") + ", file_digest)"

	err := t.insert(ctx, into, "ON CONFLICT DO NOTHING", len(rows), func(i int) []any {
		var fileDigest any // NULL
		if fromFile {
			fileDigest = table.Digest(rows[i])
		}
		return append(table.values(rows[i]), fileDigest)
	})
	return wrap(err, "adding %s", table.noun)
}

// Delete removes a row. If none has that content any longer, the error is ErrChanged.
func (table Table[T]) Delete(ctx context.Context, t *Tx, row T) error {
	statement := "DELETE FROM " + table.name + " WHERE " + table.allColumnsEqual()

	err := t.mustAffect(ctx, statement, table.pointers(&row)...)
	return wrap(err, "deleting one of the %s of %q", table.noun, table.Owner(row))
}

// Set adds or removes a row in a policy being edited.
func (table Table[T]) Set(e *policy.Editor, row T, present bool) { table.set(e, row, present) }

// load adds every stored row to a policy being edited.
func (table Table[T]) load(ctx context.Context, t *Tx, e *policy.Editor) error {
	return table.Each(ctx, t, func(row T) { table.set(e, row, true) })
}

// Each calls visit for every stored row, in no order.
func (table Table[T]) Each(ctx context.Context, t *Tx, visit func(T)) error {
	query := "SELECT " + table.selectList() + " FROM " + table.name

	var row T
	err := t.each(ctx, query, nil, table.pointers(&row), func() error {
		visit(row)
		return nil
	})
	return wrap(err, "reading all %s", table.noun)
}

// Decode reads a row of a Change.
func (table Table[T]) Decode(recorded []byte) (Stored[T], error) {
	var stored Stored[T]

	var values map[string]json.RawMessage
	if err := json.Unmarshal(recorded, &values); err != nil {
		return stored, err
	}

	var faults []error
	for i, field := range table.fields(&stored.Row) {
		faults = append(faults, decodeText(values[table.columns[i]], field))
	}

	var fileDigest string
	_ = decodeText(values["file_digest"], &fileDigest) // a garbled one fits no row
	stored.FromFile = table.isFromFile(stored.Row, fileDigest)
	return stored, errors.Join(faults...)
}

// replay adds or removes a row of a Change in a policy being edited.
func (table Table[T]) replay(e *policy.Editor, recorded []byte, present bool) error {
	stored, err := table.Decode(recorded)
	if err != nil {
		return err
	}

	table.set(e, stored.Row, present)
	return nil
}

// Digest returns a short hash of a row's content.
func (table Table[T]) Digest(row T) string {
	hash := sha256.New()
	for _, field := range table.fields(&row) {
		hash.Write([]byte(*field + "\x00"))
	}

	return hex.EncodeToString(hash.Sum(nil)[:6])
}

// isFromFile reports whether a row is as a policy file wrote it. The file stores the row's digest
// beside it, so an edit with plain SQL shows as a digest that no longer fits.
func (table Table[T]) isFromFile(row T, fileDigest string) bool {
	return fileDigest != "" && fileDigest == table.Digest(row)
}

// expressions spells the columns as the unique indexes do, with NULL as the empty text.
func (table Table[T]) expressions() []string {
	expressions := slices.Clone(table.columns)
	for i := table.required; i < len(expressions); i++ {
		expressions[i] = "coalesce(" + expressions[i] + ", '')"
	}

	return expressions
}

func (table Table[T]) selectList() string { return strings.Join(table.expressions(), ", ") }

// allColumnsEqual is the condition that finds a row by its content. Its arguments are pointers(row).
func (table Table[T]) allColumnsEqual() string {
	return strings.Join(table.expressions(), " = ? AND ") + " = ?"
}

// pointers returns a row's fields, to scan into or to compare with the expressions.
func (table Table[T]) pointers(row *T) []any {
	var pointers []any
	for _, field := range table.fields(row) {
		pointers = append(pointers, field)
	}

	return pointers
}

// values returns what to store for a row: its fields, with NULL for an optional one that is empty.
// It leaves room for the one value that its callers append.
func (table Table[T]) values(row T) []any {
	values := make([]any, len(table.columns), len(table.columns)+1)
	for i, field := range table.fields(&row) {
		if *field != "" || i < table.required {
			values[i] = *field
		}
	}

	return values
}
