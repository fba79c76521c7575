package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
)

// The names of the tables that no Table describes, as a Change gives them.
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
	Revision      int64
	Table         string
	Before, After []byte
}

// isUndoable is the condition that a row of revisions changed more than tokens and revocations.
const isUndoable = "EXISTS (SELECT 1 FROM history h WHERE h.revision = number AND table_name NOT IN ('tokens', 'revocations'))"

// Revisions lists the history, newest first. A search looks at actors and rows.
func (t *Tx) Revisions(ctx context.Context, s Selection) (page Page[Revision], err error) {
	var where conditions
	where.add("number IS NOT NULL")
	where.addIf(s.PolicyOnly, isUndoable)
	if s.Search != "" {
		var matching conditions
		matching.addSearch(s.Search, "actor", "coalesce(CAST(before AS text), '')", "coalesce(CAST(after AS text), '')")
		where.add("number IN (SELECT revision FROM history"+matching.String()+")", matching.args...)
	}

	var row Revision
	var at string
	list := listQuery{
		columns: "number, at, actor, " + isUndoable,
		from:    "revisions" + where.String(),
		order:   "number DESC",
		args:    where.args,
		fields:  []any{&row.Number, &at, &row.Actor, &row.Undoable},
	}

	page.Items = []Revision{}
	page.Total, err = t.page(ctx, list, s, func() {
		row.At = parseTime(at, time.Time{}).UTC()
		page.Items = append(page.Items, row)
	})
	return page, wrap(err, "reading the history")
}

// LatestRevision returns the number of the newest revision, or zero if the history is empty.
func (t *Tx) LatestRevision(ctx context.Context) (int64, error) {
	latest, err := t.latestPosition(ctx)
	return latest.Number, err
}

// LatestUndoable returns the number of the newest revision that changed the policy, or zero if none did.
func (t *Tx) LatestUndoable(ctx context.Context) (number int64, err error) {
	const newest = "SELECT number FROM revisions WHERE number IS NOT NULL AND " + isUndoable + " ORDER BY number DESC LIMIT 1"

	err = t.get(ctx, &number, "SELECT coalesce(("+newest+"), 0)")
	return number, wrap(err, "looking for the last change of the policy")
}

// Changes lists what the revisions from first to last changed, in order. A search looks at tables and rows.
func (t *Tx) Changes(ctx context.Context, first, last int64, s Selection) (page Page[Change], err error) {
	var where conditions
	where.add("revision BETWEEN ? AND ?", first, last)
	where.addIf(s.PolicyOnly, "revision IN (SELECT number FROM revisions WHERE number BETWEEN ? AND ? AND "+isUndoable+")",
		first, last)
	where.addSearch(s.Search, "table_name", "coalesce(CAST(before AS text), '')", "coalesce(CAST(after AS text), '')")

	var row Change
	list := listQuery{
		columns: "revision, table_name, before, after",
		from:    "history" + where.String(),
		order:   "revision, id",
		args:    where.args,
		fields:  []any{&row.Revision, &row.Table, &row.Before, &row.After},
	}

	page.Total, err = t.page(ctx, list, s, func() {
		page.Items = append(page.Items, row)
	})
	return page, wrap(err, "reading the changes of revisions %d to %d", first, last)
}

// Column returns a text column of a row in a Change; nothing if it is NULL.
func Column(recorded []byte, name string) string {
	var values map[string]any
	_ = json.Unmarshal(recorded, &values) // the database wrote it

	text, _ := values[name].(string)
	return text
}

// decodeText reads one value of a recorded row. NULL leaves the text as it is. What is neither is an
// error, and is kept as it is spelled, since an empty field would mean "all".
func decodeText(value json.RawMessage, text *string) error {
	err := json.Unmarshal(value, text)
	if err != nil {
		*text = string(value)
	}
	return err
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
