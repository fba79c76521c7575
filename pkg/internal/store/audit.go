package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lib/pq"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// An AuditRecord is a row of the audit trail. It stands for Count like events, the first of them At.
type AuditRecord struct {
	ID          int64     `json:"id"`
	Reference   string    `json:"reference"`
	At          time.Time `json:"at"`
	Count       int64     `json:"count"`
	Kind        string    `json:"kind"`
	Outcome     string    `json:"outcome"`
	User        string    `json:"user,omitempty"`
	Application string    `json:"application,omitempty"`
	Client      string    `json:"client,omitempty"`
	Method      string    `json:"method,omitempty"`
	Host        string    `json:"host,omitempty"`
	Path        string    `json:"path,omitempty"`
	Privilege   string    `json:"privilege,omitempty"`
	Scope       string    `json:"scope,omitempty"`
	Reason      string    `json:"reason"`
	Rule        string    `json:"rule,omitempty"`
	Permit      string    `json:"permit,omitempty"`
}

const auditColumns = "at, count, reference, kind, outcome, user_name, application, client, method, host, path, " +
	"privilege, scope, reason, rule, permit"

// Texts returns the record's text fields, in the order of their columns.
func (r *AuditRecord) Texts() []*string {
	return []*string{
		&r.Reference, &r.Kind, &r.Outcome, &r.User, &r.Application, &r.Client, &r.Method, &r.Host, &r.Path,
		&r.Privilege, &r.Scope, &r.Reason, &r.Rule, &r.Permit,
	}
}

// values returns what to store for the record, in the order of auditColumns.
func (r *AuditRecord) values() []any {
	values := []any{formatTime(r.At), r.Count}
	for _, text := range r.Texts() {
		values = append(values, *text)
	}

	return values
}

// Ellipsis ends the path of a record whose events had several. All of those start with the rest of it.
const Ellipsis = "…"

// MergePaths returns the path of a record that stands for two others.
func MergePaths(a, b string) string {
	if a == b {
		return a
	}
	return CommonFolder(a, b) + Ellipsis
}

// CommonFolder returns what two paths start with, up to its last slash. A part of a segment could be
// the start of a secret, which would no longer be recognised as one.
func CommonFolder(a, b string) string {
	end := 0
	for i := 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
		if a[i] == '/' {
			end = i + 1
		}
	}
	return a[:end]
}

// mergedPath is MergePaths for a stored row and a new one.
const mergedPath = `CASE WHEN audit.path = excluded.path THEN audit.path ELSE (
	WITH RECURSIVE common(size) AS (
		SELECT 0 UNION ALL SELECT size + 1 FROM common
		WHERE size < length(audit.path) AND substr(audit.path, size + 1, 1) = substr(excluded.path, size + 1, 1))
	SELECT substr(audit.path, 1, size) || '` + Ellipsis + `' FROM common
	WHERE size = 0 OR substr(audit.path, size, 1) = '/' ORDER BY size DESC LIMIT 1) END`

// AppendAudit stores records with distinct references, all or none. Where a reference is
// there already, the counts add up and the paths merge. It reorders the records.
func (s *Store) AppendAudit(ctx context.Context, records []AuditRecord) error {
	const into = "audit (" + auditColumns + ")"
	const onConflict = "ON CONFLICT (reference) DO UPDATE SET count = audit.count + excluded.count, path = " + mergedPath

	// In one order, so that two instances that add to the same rows cannot deadlock.
	slices.SortFunc(records, func(a, b AuditRecord) int { return strings.Compare(a.Reference, b.Reference) })

	return s.transact(ctx, s.writes, nil, func(t *Tx) error {
		if err := t.mustNotBeFilling(ctx); err != nil { // a record could take the id of one yet to be restored
			return err
		}

		err := t.insert(ctx, into, onConflict, len(records), func(i int) []any { return records[i].values() })
		return wrap(err, "adding to the audit trail")
	})
}

// IsBadRecord reports whether AppendAudit failed for what some record holds, so that trying the
// same records again cannot help.
func IsBadRecord(err error) bool {
	if failure, ok := errors.AsType[*pq.Error](err); ok {
		class := failure.Code.Class().Name()
		return class == "data_exception" || class == "program_limit_exceeded" || failure.Code.Name() == "check_violation"
	}

	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return failure.Code() == sqlite3.SQLITE_TOOBIG || failure.Code() == sqlite3.SQLITE_CONSTRAINT_CHECK
	}
	return false
}

// ReadAudit runs fn on a snapshot of the audit trail. Few run at once, and the rest wait until ctx ends.
func (s *Store) ReadAudit(ctx context.Context, fn func(*Tx) error) error {
	return s.snapshot(ctx, s.audits, locks{tables: []string{"audit"}, patience: lockPatience}, fn)
}

// TrimAudit deletes some of the records from before a time, and reports whether more may be left.
func (s *Store) TrimAudit(ctx context.Context, before time.Time) (more bool, err error) {
	const statement = "DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE at < ? LIMIT ?)"
	const limit = 5000 // SQLite's other writers wait meanwhile

	var deleted int64
	err = s.transact(ctx, s.writes, nil, func(t *Tx) (err error) {
		deleted, err = t.affect(ctx, statement, formatTime(before), limit)
		return wrap(err, "deleting old audit records")
	})
	if err != nil {
		return false, err
	}

	return deleted == limit, nil
}

// An AuditFilter selects records. Its zero fields select all.
type AuditFilter struct {
	User, Application, Outcome, Kind, Reference string

	Since, Until  time.Time
	AfterID       *int64 // only those stored later
	BeforeID      int64  // only those that follow this one in the list
	Search        string // a text that any of the columns holds
	Limit, Offset int
}

func (f AuditFilter) conditions() *conditions {
	c := &conditions{}
	c.addIf(f.User != "", "lower(user_name) = lower(?)", f.User)
	c.addIf(f.Application != "", "application = ?", f.Application)
	c.addIf(f.Outcome != "", "outcome = ?", f.Outcome)
	c.addIf(f.Kind != "", "kind = ?", f.Kind)
	c.addIf(f.Reference != "", "reference = ?", strings.ToUpper(strings.TrimSpace(f.Reference)))
	c.addSearch(f.Search, "reference", "kind", "outcome", "user_name", "application", "client", "method", "host", "path",
		"privilege", "scope", "reason", "rule", "permit")

	c.addIf(!f.Since.IsZero(), "at >= ?", formatTime(f.Since))
	c.addIf(!f.Until.IsZero(), "at < ?", formatTime(f.Until))
	c.addIf(f.AfterID != nil, "id > ?", f.AfterID)
	c.addIf(f.BeforeID != 0, "(at, id) < (SELECT at, id FROM audit WHERE id = ?)", f.BeforeID)
	return c
}

// query returns the statement for the selected records, and its parameters.
//
// SQLite's driver heeds a deadline only until the first row. A search that finds one record early
// could then go through the rest of the trail unchecked, so all ids are found before any row comes.
func (f AuditFilter) query() (query string, args []any) {
	order := " ORDER BY at DESC, id DESC"
	if f.AfterID != nil {
		order = " ORDER BY id DESC" // which needs no sorting
	}

	where := f.conditions()
	ids := "SELECT id FROM audit" + where.String() + order + " LIMIT ? OFFSET ?"
	query = "SELECT id, " + auditColumns + " FROM audit WHERE id IN (" + ids + ")" + order
	return query, append(where.args, f.Limit, f.Offset)
}

// Audit returns the newest records that a filter selects, newest first.
func (t *Tx) Audit(ctx context.Context, filter AuditFilter) ([]AuditRecord, error) {
	query, args := filter.query()

	var record AuditRecord
	var at string
	fields := []any{&record.ID, &at, &record.Count}
	for _, text := range record.Texts() {
		fields = append(fields, text)
	}

	records := []AuditRecord{}
	err := t.each(ctx, query, args, fields, func() error {
		record.At = parseTime(at, time.Time{}).UTC()
		records = append(records, record)
		return nil
	})
	return records, wrap(err, "reading the audit trail")
}

// LastAuditID returns the highest id so far, or zero.
func (t *Tx) LastAuditID(ctx context.Context) (id int64, err error) {
	err = t.get(ctx, &id, "SELECT coalesce(max(id), 0) FROM audit")
	return id, wrap(err, "finding the last audit record")
}

// CountAudit calls add with the number of events of each outcome in each step of time. Step 0
// starts at filter.Since.
func (t *Tx) CountAudit(
	ctx context.Context, filter AuditFilter, step time.Duration, add func(step int, outcome string, count int64),
) error {
	where := filter.conditions()
	stepIndex := fmt.Sprintf("(%s - %d) / %d", t.engine.unixSeconds, filter.Since.Unix(), step/time.Second)
	query := "SELECT " + stepIndex + ", outcome, sum(count) FROM audit" + where.String() + " GROUP BY 1, 2"

	var index int
	var outcome string
	var count int64
	err := t.each(ctx, query, where.args, []any{&index, &outcome, &count}, func() error {
		add(index, outcome, count)
		return nil
	})
	return wrap(err, "counting audit records")
}
