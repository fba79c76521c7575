package auditquery_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

var noon = time.Date(2031, 1, 31, 12, 0, 0, 0, time.UTC)

// newService returns a trail with the records A to D, a minute apart from noon on.
func newService(t *testing.T) *auditquery.Service {
	t.Helper()

	s := &auditquery.Service{DB: admintest.New(t).DB}
	record(t, s, "A", 0, audit.Allowed)
	record(t, s, "B", 1, audit.Denied)
	record(t, s, "C", 2, audit.Allowed)
	record(t, s, "D", 3, audit.Challenged)
	return s
}

// record stores two like requests, some minutes after noon.
func record(t *testing.T, s *auditquery.Service, reference string, minute int, outcome string) {
	t.Helper()

	at := noon.Add(time.Duration(minute) * time.Minute)
	records := []store.AuditRecord{{Reference: reference, At: at, Count: 2, Kind: audit.Request, Outcome: outcome}}
	if err := s.DB.Store.AppendAudit(t.Context(), records); err != nil {
		t.Fatal(err)
	}
}

func TestRecords(t *testing.T) {
	s := newService(t)
	for name, c := range map[string]struct {
		filter store.AuditFilter
		want   string
	}{
		"newest first":    {store.AuditFilter{Limit: 10}, "DCBA"},
		"up to the limit": {store.AuditFilter{Limit: 2}, "DC"},
		"by outcome":      {store.AuditFilter{Limit: 10, Outcome: audit.Allowed}, "CA"},
		"by kind":         {store.AuditFilter{Limit: 10, Kind: audit.SignIn}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			records, err := s.Records(t.Context(), admintest.Operator, c.filter)

			got := ""
			for _, r := range records {
				got += r.Reference
			}
			if err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestAFilterIsValidated(t *testing.T) {
	s := newService(t)
	for want, filter := range map[string]store.AuditFilter{
		`the outcome "refused" is not one of ["allowed"`: {Limit: 1, Outcome: "refused"},
		`the kind "login" is not one of ["request"`:      {Limit: 1, Kind: "login"},
		"the limit must be 1 or more":                    {},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := s.Records(t.Context(), admintest.Operator, filter)
			admintest.WantError(t, err, control.Invalid, want)
			admintest.WantError(t, s.Follow(t.Context(), admintest.Operator, filter, nil), control.Invalid, want)
		})
	}
}

func TestOnlyAnUnconfinedSuperadminReadsTheTrail(t *testing.T) {
	s := newService(t)
	filter := store.AuditFilter{Limit: 1}

	for name, actor := range map[string]control.Actor{
		"the zero actor":        {},
		"a person":              {Reach: control.Reach{All: true}},
		"a confined superadmin": {Superadmin: true, Reach: control.Reach{Only: []string{"wiki"}}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := s.Records(t.Context(), actor, filter)
			admintest.WantError(t, err, control.Forbidden, "")

			_, err = s.Count(t.Context(), actor, filter)
			admintest.WantError(t, err, control.Forbidden, "")

			admintest.WantError(t, s.Follow(t.Context(), actor, filter, nil), control.Forbidden, "")
		})
	}
}

func TestCount(t *testing.T) {
	s := newService(t)

	t.Run("events add up by step and outcome", func(t *testing.T) {
		counts, err := s.Count(t.Context(), admintest.Operator, store.AuditFilter{Since: noon, Until: noon.Add(96 * time.Minute)})
		if err != nil || counts.StepSeconds != 120 || len(counts.Items) != 48 {
			t.Fatalf("got %+v, %v", counts, err)
		}

		want := []auditquery.Step{{At: noon, Allowed: 2, Denied: 2}, {At: noon.Add(2 * time.Minute), Allowed: 2, Other: 2}}
		if !slices.Equal(counts.Items[:2], want) {
			t.Errorf("got %+v, want %+v", counts.Items[:2], want)
		}
	})
	t.Run("the default is a day in half hours", func(t *testing.T) {
		counts, err := s.Count(t.Context(), admintest.Operator, store.AuditFilter{})
		if err != nil || counts.StepSeconds != 1800 {
			t.Errorf("got %d seconds, %v", counts.StepSeconds, err)
		}
	})
	t.Run("an empty period", func(t *testing.T) {
		_, err := s.Count(t.Context(), admintest.Operator, store.AuditFilter{Since: noon, Until: noon})
		admintest.WantError(t, err, control.Invalid, "since must be before until")
	})
}

func TestFollowShowsEachRecordOnceOldestFirst(t *testing.T) {
	s := newService(t)
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()

	got := ""
	err := s.Follow(ctx, admintest.Operator, store.AuditFilter{Limit: 2}, func(r store.AuditRecord) {
		got += r.Reference
		switch r.Reference {
		case "D": // more than the limit
			record(t, s, "E", 4, audit.Allowed)
			record(t, s, "F", 5, audit.Allowed)
			record(t, s, "G", 6, audit.Allowed)
		case "G":
			record(t, s, "H", 7, audit.Allowed)
		case "H":
			stop()
		}
	})
	if err != nil || got != "CDEFGH" {
		t.Errorf("got %q, %v", got, err)
	}
}
