package audit

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/store"
)

func newTrail(t *testing.T, db *testbed.Database) *Trail {
	t.Helper()

	s, err := store.Open(db.URL)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	testbed.Must(t, s.Migrate(t.Context()))

	return New(Config{Retention: time.Hour, Allowed: true}, s, nil, slog.New(slog.DiscardHandler))
}

// newWriter returns a Trail that stores only when the test flushes it.
func newWriter(t *testing.T, db *testbed.Database) *writer {
	t.Helper()
	return &writer{Trail: newTrail(t, db)}
}

// expect asserts the number that "SELECT query" gives.
func expect(t *testing.T, db *testbed.Database, query string, want int) {
	t.Helper()
	if got := db.Count(t, "SELECT "+query); got != want {
		t.Errorf("%s: %d, want %d", query, got, want)
	}
}

// elapse moves the bubble's fake clock on, and waits for all that is due by then.
func elapse(duration time.Duration) {
	time.Sleep(duration)
	synctest.Wait()
}

func allowed(user string) *Event {
	return &Event{Kind: Request, Outcome: Allowed, User: user, Host: "h.test", Path: "/a"}
}

func denied(user string) *Event {
	return &Event{Kind: Request, Outcome: Denied, User: user, Host: "h.test", Path: "/a"}
}

func TestAnEventIsStoredWithinASecond(t *testing.T) {
	cases := []struct {
		name  string
		event *Event
	}{
		{"a denial", denied("dana")},
		{"an event that merges", allowed("bob")},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				db := testbed.SQLite(t)
				trail := newTrail(t, db)
				defer trail.Start(t.Context())()

				// Each comes at the worst moment: just after a flush.
				for recorded := 1; recorded <= 3; recorded++ {
					trail.Record(time.Now(), c.event)
					elapse(time.Second)
					expect(t, db, "coalesce(sum(count), 0) FROM audit", recorded)
				}
			})
		})
	}
}

func TestCountsAreExactOnceTheirMinuteIsOver(t *testing.T) {
	const users = 200 // more than one flush recounts

	synctest.Test(t, func(t *testing.T) {
		db := testbed.SQLite(t)
		trail := newTrail(t, db)
		defer trail.Start(t.Context())()
		recordAll := func() {
			for user := range users {
				trail.Record(time.Now(), allowed(fmt.Sprint(user)))
			}
		}

		recordAll() // the bubble's clock starts on a whole minute
		elapse(time.Second)
		expect(t, db, "count(*) FROM audit", users)

		elapse(58 * time.Second)
		recordAll()
		elapse(time.Second)
		expect(t, db, "count(*) FROM audit WHERE count = 2", users)
	})
}

func TestStoppingStoresWhatIsLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := testbed.SQLite(t)
		trail := newTrail(t, db)
		stop := trail.Start(t.Context())

		trail.Record(time.Now(), allowed("bob"))
		reference := trail.Record(time.Now(), denied("dana"))
		stop()

		expect(t, db, "count(*) FROM audit", 2)
		expect(t, db, "count(*) FROM audit WHERE user_name = 'dana' AND reference = '"+reference+"'", 1)
	})
}

func TestStoppingInAnOutageLogsTheLoss(t *testing.T) {
	db := testbed.SQLite(t)
	w := newWriter(t, db)
	var log strings.Builder
	w.log = slog.New(slog.NewTextHandler(&log, nil))
	db.Exec(t, "DROP TABLE audit")

	w.Record(time.Now(), denied("dana"))
	w.flush(t.Context())
	w.Record(time.Now(), allowed("bob"))
	w.flushAll(t.Context())

	if strings.Count(log.String(), "cannot be written") != 1 || !strings.Contains(log.String(), `were lost" count=2`) {
		t.Errorf("the log is:\n%s", &log)
	}
}

func TestAllowedRequestsCanBeLeftOut(t *testing.T) {
	db := testbed.SQLite(t)
	w := newWriter(t, db)
	w.config.Allowed = false

	w.Record(time.Now(), allowed("bob"))
	w.Record(time.Now(), denied("dana"))
	w.Record(time.Now(), &Event{Kind: SignIn, Outcome: Allowed, User: "erin"})
	w.flushAll(t.Context())

	expect(t, db, "count(*) FROM audit", 2)
	expect(t, db, "count(*) FROM audit WHERE user_name = 'bob'", 0)
}

func TestANilTrailGivesNoReference(t *testing.T) {
	var trail *Trail
	if reference := trail.Record(time.Now(), denied("dana")); reference != "" {
		t.Errorf("got %q", reference)
	}
}

func TestARepeatedEventAllocatesNothing(t *testing.T) {
	trail := New(Config{Allowed: true}, nil, nil, nil)
	now := time.Now()

	allocations := testing.AllocsPerRun(100, func() {
		trail.Record(now, &Event{Kind: Request, Outcome: Allowed, User: "bob", Path: "/a"})
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestLikeEventsMergeByTheMinuteAcrossInstances(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		minute := time.Now().Truncate(time.Minute)
		spellings := []string{"h.test", "H.test:1"}

		for _, w := range []*writer{newWriter(t, db), newWriter(t, db)} {
			for i := range 10 {
				request := allowed("bob")
				request.Host = spellings[i%2]
				w.Record(minute.Add(time.Duration(i)*time.Second), request)

				denial := denied("dana")
				denial.Path = "/a;jsessionid=hunter2/\x00\xff?key=hunter2"
				w.Record(minute, denial)

				if i == 4 {
					w.flush(t.Context())
				}
			}

			w.Record(minute.Add(-time.Second), allowed("bob"))
			w.flushAll(t.Context())
		}

		expect(t, db, "count(*) FROM audit WHERE user_name = 'bob'", 2)
		expect(t, db, "max(count) FROM audit", 20)
		expect(t, db, "sum(count) FROM audit WHERE user_name = 'bob'", 22)
		expect(t, db, "count(*) FROM audit WHERE path = '/a;jsessionid=…/%00%FF'", 20)
	})
}

func TestWhatCannotBeStoredIsCountedAsAGap(t *testing.T) {
	db := testbed.SQLite(t)
	w := newWriter(t, db)
	db.Exec(t, "ALTER TABLE audit RENAME TO away")

	longPath := "/" + strings.Repeat("p", 1<<20)
	recorded := 0
	for w.Lost() < 7 {
		w.Record(time.Now(), &Event{Kind: Request, Outcome: Allowed, User: fmt.Sprint(recorded), Path: longPath})
		w.flush(t.Context())
		recorded++
	}

	db.Exec(t, "ALTER TABLE away RENAME TO audit")
	w.flush(t.Context())

	expect(t, db, "sum(count) FROM audit WHERE kind = 'gap'", 7)
	expect(t, db, "sum(count) FROM audit", recorded)
}

// PostgreSQL is a real server, so this one runs by the real clock.
func TestRetention(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		w := newWriter(t, db)
		w.Record(time.Now().Add(-time.Minute), denied("recent"))
		w.Record(time.Now().Add(-2*time.Hour), denied("old"))
		w.flush(t.Context())

		defer w.Start(t.Context())()
		testbed.Eventually(t, "the old record goes", func() bool { return db.Count(t, "SELECT count(*) FROM audit") == 1 })
		expect(t, db, "count(*) FROM audit WHERE user_name = 'recent'", 1)
	})
}
