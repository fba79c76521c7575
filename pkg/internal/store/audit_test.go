package store

import (
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// The driver interrupts SQLite only while it looks for the first row. Here the oldest record cannot
// be read, so the error shows when the search gets there.
func TestAnAuditSearchOnSQLiteEndsBeforeItsFirstRow(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))

	noon := time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)
	records := []AuditRecord{{Reference: "OLD", At: noon, Path: "{"}, {Reference: "NEW", At: noon.Add(time.Hour), Path: "17"}}
	testbed.Must(t, f.store.AppendAudit(t.Context(), records))

	f.Exec(t, "ALTER TABLE audit RENAME TO trail",
		"CREATE VIEW audit AS SELECT id, "+strings.Replace(auditColumns, "path", "json(path) AS path", 1)+" FROM trail")

	query, args := AuditFilter{Search: "17", Limit: 9}.query()
	rows, err := f.SQL.QueryContext(t.Context(), query, args...)
	if err == nil {
		defer rows.Close()
		t.Fatalf("the first row came before the search had ended (%v)", rows.Err())
	}
	if !strings.Contains(err.Error(), "malformed JSON") {
		t.Error(err)
	}
}
