package audit

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/store"
)

func newWriter(t *testing.T, db *testbed.Database) *writer {
	s, err := store.Open(db.URL)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	testbed.Must(t, s.Migrate(t.Context()))
	return &writer{Trail: New(Config{Retention: time.Hour, Allowed: true}, s, slog.New(slog.DiscardHandler))}
}

func expect(t *testing.T, db *testbed.Database, counts map[string]int) {
	t.Helper()
	for query, want := range counts {
		if got := db.Count(t, "SELECT "+query); got != want {
			t.Errorf("%s: %d, want %d", query, got, want)
		}
	}
}

func TestLikeEventsMergeByTheMinuteAcrossInstances(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		minute := time.Now().Truncate(time.Minute)
		for _, w := range []*writer{newWriter(t, db), newWriter(t, db)} {
			for i := range 10 {
				w.Record(minute.Add(time.Duration(i)*time.Second), &Event{Kind: Request, Outcome: Allowed, User: "bob", Host: []string{"h.test", "H.test:1"}[i%2], Path: "/a"})
				w.Record(minute, &Event{Kind: Request, Outcome: Denied, User: "dana", Path: "/a;jsessionid=hunter2/\x00\xff?key=hunter2"})
				if i == 4 {
					w.flush(t.Context())
				}
			}
			w.Record(minute.Add(-time.Second), &Event{Kind: Request, Outcome: Allowed, User: "bob", Host: "h.test", Path: "/a"})
			w.flushAll(t.Context())
		}
		expect(t, db, map[string]int{
			"count(*) FROM audit WHERE user_name = 'bob'": 2, "max(count) FROM audit": 20, "sum(count) FROM audit WHERE user_name = 'bob'": 22,
			"count(*) FROM audit WHERE path = '/a;jsessionid=…/%00%FF'": 20,
		})
	})
}

func TestWhatCannotBeStoredIsCountedAsAGap(t *testing.T) {
	db := testbed.SQLite(t)
	w := newWriter(t, db)
	db.Exec(t, "ALTER TABLE audit RENAME TO away")
	recorded := 0
	for long := "/" + strings.Repeat("p", 1<<20); w.Lost() < 7; recorded++ {
		w.Record(time.Now(), &Event{Kind: Request, Outcome: Allowed, User: fmt.Sprint(recorded), Path: long})
		w.flush(t.Context())
	}
	db.Exec(t, "ALTER TABLE away RENAME TO audit")
	w.flush(t.Context())
	expect(t, db, map[string]int{"sum(count) FROM audit WHERE kind = 'gap'": 7, "sum(count) FROM audit": recorded})
}

func TestRetention(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		w := newWriter(t, db)
		for _, age := range []time.Duration{time.Minute, 2 * time.Hour} {
			w.Record(time.Now().Add(-age), &Event{Kind: Check, Outcome: Denied, User: age.String()})
		}
		w.flush(t.Context())
		defer w.Start(t.Context())()
		testbed.Eventually(t, "the old record goes", func() bool { return db.Count(t, "SELECT count(*) FROM audit") == 1 })
		expect(t, db, map[string]int{"count(*) FROM audit WHERE user_name = '1m0s'": 1})
	})
}
