package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
)

// The tables that have no Table.
const (
	ApplicationsTable = "applications"
	GroupsTable       = "local_groups"
	TokensTable       = "tokens"
	RevocationsTable  = "revocations"
)

// A Revision is one transaction in the history.
type Revision struct {
	Number int64     `json:"revision"`
	At     time.Time `json:"at"`
	Actor  string    `json:"actor"`
	// Undoable is false if it changed only tokens or revocations.
	Undoable bool `json:"undoable"`
}

// A Change is a row as it was and as it became, in JSON. One of the two may be nil.
type Change struct {
	Table         string
	Before, After []byte
}

// Revisions lists the history, newest first. A search looks at actors and rows.
func (t *Tx) Revisions(ctx context.Context, s Selection) (page Page[Revision], err error) {
	var where, matching conditions
	where.addIf(true, "number IS NOT NULL")
	matching.search(s.Search, "actor", "coalesce(CAST(before AS text), '')", "coalesce(CAST(after AS text), '')")
	where.addIf(s.Search != "", "number IN (SELECT revision FROM history"+matching.String()+")", matching.args...)
	columns := "number, at, actor, EXISTS (SELECT 1 FROM history h WHERE h.revision = number AND table_name NOT IN ('tokens', 'revocations'))"
	var row Revision
	var at string
	page.Items = []Revision{}
	page.Total, err = t.page(ctx, columns, "revisions"+where.String(), "number DESC", where.args, s, []any{&row.Number, &at, &row.Actor, &row.Undoable}, func() error {
		row.At = parseTime(at, time.Time{}).UTC()
		page.Items = append(page.Items, row)
		return nil
	})
	return page, err
}

// Changes lists what the revisions from first to last changed, in order.
func (t *Tx) Changes(ctx context.Context, first, last int64, s Selection) (page Page[Change], err error) {
	var row Change
	page.Total, err = t.page(ctx, "table_name, before, after", "history WHERE revision BETWEEN ? AND ?", "revision, id", []any{first, last}, s,
		[]any{&row.Table, &row.Before, &row.After}, func() error {
			page.Items = append(page.Items, row)
			return nil
		})
	return page, err
}

// Column returns a text column of a row in a Change; nothing if it is NULL.
func Column(recorded []byte, name string) string {
	var values map[string]any
	_ = json.Unmarshal(recorded, &values) // the database wrote it
	text, _ := values[name].(string)
	return text
}

// DecodeApplication reads a row of a Change to ApplicationsTable.
func DecodeApplication(recorded []byte) (policy.Application, error) {
	var row struct {
		Name     string          `json:"name"`
		Settings json.RawMessage `json:"settings"`
	}
	err := json.Unmarshal(recorded, &row)
	return decodeApplication(row.Name, row.Settings), err
}
