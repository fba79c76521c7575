package auditquery

import (
	"context"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// deadlineOf returns the deadline under which a query runs; zero for none.
func deadlineOf(t *testing.T, db control.Database) time.Time {
	t.Helper()

	deadline, err := query(t.Context(), db, admintest.Operator, func(ctx context.Context, _ *store.Tx) (time.Time, error) {
		deadline, _ := ctx.Deadline()
		return deadline, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return deadline
}

func TestAServersQueryHasFifteenSeconds(t *testing.T) {
	db := admintest.NewServer(t).DB

	before := time.Now()
	start := deadlineOf(t, db).Add(-15 * time.Second)
	if start.Before(before) || start.After(time.Now()) {
		t.Errorf("the deadline is 15 s after %v, but the query began at %v", start, before)
	}
}

func TestACommandsQueryHasNoDeadline(t *testing.T) {
	if deadline := deadlineOf(t, admintest.New(t).DB); !deadline.IsZero() {
		t.Errorf("got %v", deadline)
	}
}

// The caller's earlier deadline stands in for the 15 seconds.
func TestTheWaitForATurnEndsAtTheDeadline(t *testing.T) {
	s := &Service{DB: admintest.NewServer(t).DB}
	filter := store.AuditFilter{Limit: 1}

	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()

	err := s.DB.Store.ReadAudit(t.Context(), func(*store.Tx) error {
		return s.DB.Store.ReadAudit(t.Context(), func(*store.Tx) error {
			_, err := s.Records(ctx, admintest.Operator, filter)
			return err
		})
	})
	admintest.WantError(t, err, control.Busy, "within 15s; ask for a shorter period")

	if _, err := s.Records(t.Context(), admintest.Operator, filter); err != nil {
		t.Errorf("afterwards: %v", err)
	}
}
