package audit

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

const isMerged = "reason LIKE '%merged: further paths'"

// comingMinute is one that no flush takes for over, however slow the test.
func comingMinute() time.Time { return time.Now().Add(time.Hour).Truncate(time.Minute) }

// flushDuring stores what is due in the minute of some time.
func (w *writer) flushDuring(t *testing.T, now time.Time) {
	t.Helper()

	w.unsent = w.take(minuteOf(now))
	if !w.send(t.Context()) {
		t.Fatal("the records were not stored")
	}
}

func newMergingWriter(t *testing.T, db *testbed.Database) *writer {
	t.Helper()

	w := newWriter(t, db)
	w.config.Paths = 3
	return w
}

func read(user, format string, args ...any) *Event {
	return &Event{Kind: Request, Outcome: Allowed, User: user, Method: "GET", Host: "h.test", Path: fmt.Sprintf(format, args...)}
}

func TestReadsMergeAfterTheFirstFewPaths(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		w := newMergingWriter(t, db)
		now := comingMinute()

		for i := range 500 {
			w.Record(now, read("bob", "/videos/café/%d/segment%d.ts", i/250, i))
			w.Record(now, read("bob", "/videos/café/0/segment0.ts"))
			if i%100 == 0 {
				w.flushDuring(t, now)
			}
		}
		w.Record(now, read("dana", "/a"))
		w.Record(now.Add(time.Minute), read("bob", "/next"))
		w.flushAll(t.Context())

		expect(t, db, "sum(count) FROM audit", 1002)
		expect(t, db, "count(*) FROM audit", 3+1+2)
		expect(t, db, "count FROM audit WHERE path = '/videos/café/0/segment0.ts'", 501)
		expect(t, db, "count FROM audit WHERE path = '/videos/café/…' AND method = 'GET' AND "+isMerged, 497)
		expect(t, db, "count(*) FROM audit WHERE "+isMerged, 1)
	})
}

func TestWhatKeepsItsPath(t *testing.T) {
	rules := make([]policy.Rule, 20)
	cases := map[string]func(e *Event, i int){
		"a write":              func(e *Event, _ int) { e.Method = "PUT" },
		"an unknown method":    func(e *Event, _ int) { e.Method = "get" },
		"an overridden method": func(e *Event, _ int) { e.HasOverride = true },
		"a denial":             func(e *Event, _ int) { e.Outcome = Denied },
		"a check":              func(e *Event, _ int) { e.Kind = Check },
		"a sign-in":            func(e *Event, _ int) { e.Kind = SignIn },
		"another rule":         func(e *Event, i int) { e.Decision.Rule = &rules[i] },
	}

	db := testbed.SQLite(t)
	w := newMergingWriter(t, db)
	now := comingMinute()
	for name, alter := range cases {
		for i := range rules {
			event := read(name, "/%d", i)
			alter(event, i)
			w.Record(now, event)
		}

		w.flushAll(t.Context())
		expect(t, db, "count(DISTINCT path) FROM audit WHERE user_name = '"+name+"'", len(rules))
	}
}

func TestTheNumberOfPathsCanBeRaisedOrLifted(t *testing.T) {
	for paths, rows := range map[int]int{1: 2, 20: 21, Unlimited: 50} {
		db := testbed.SQLite(t)
		w := newWriter(t, db)
		w.config.Paths = paths

		now := comingMinute()
		for i := range 50 {
			w.Record(now, read("bob", "/%d", i))
		}
		w.flushAll(t.Context())

		expect(t, db, "count(*) FROM audit", rows)
		expect(t, db, "sum(count) FROM audit", 50)
	}
}

func TestAMergedRowKeepsTheClientAndNoSecret(t *testing.T) {
	db := testbed.SQLite(t)
	w := newMergingWriter(t, db)
	now := comingMinute()

	for i := range 10 {
		event := read("bob", "/a;jsessionid=hunter2/postern_abc%d", i)
		event.Client = netip.AddrFrom4([4]byte{192, 0, 2, byte(i / 7)})
		w.Record(now, event)
	}
	w.flushAll(t.Context())

	expect(t, db, "count(DISTINCT client) FROM audit WHERE path = '/a;jsessionid=…/…' AND "+isMerged, 2)
	expect(t, db, "count(*) FROM audit WHERE path LIKE '%hunter2%'", 0)
}

// Each person's merged row is compared with the paths that went into it, on two instances that flush at random.
func TestInstancesAgreeOnTheCommonFolder(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		random := rand.New(rand.NewPCG(1, 2))
		pieces := []string{"/a", "/a", "/a", "/ab", "/é", "/è", "/%", "/"}
		instances := []*writer{newMergingWriter(t, db), newMergingWriter(t, db)}
		now := comingMinute()

		want := map[string]string{}
		for person := range 40 {
			user := fmt.Sprint("user", person)
			for i := range 6 {
				instances[i%2].Record(now, read(user, "/own/%d", i))
			}

			for range 1 + random.IntN(4) {
				path := strings.Repeat(pieces[person%len(pieces)], 2) + pieces[random.IntN(len(pieces))] + "/x"
				want[user] = store.MergePaths(cmp.Or(want[user], path), path)

				w := instances[random.IntN(2)]
				w.Record(now, read(user, "%s", path))
				if random.IntN(3) == 0 {
					w.flushDuring(t, now)
				}
			}
		}

		for _, w := range instances {
			w.flushAll(t.Context())
		}
		for user, path := range want {
			expect(t, db, fmt.Sprintf("count(*) FROM audit WHERE user_name = '%s' AND path = '%s' AND %s", user, path, isMerged), 1)
		}
		expect(t, db, "count(*) FROM audit WHERE "+isMerged, len(want))
	})
}

func TestRowsFollowPeopleWhenMemoryIsShort(t *testing.T) {
	db := testbed.SQLite(t)
	w := newMergingWriter(t, db)
	now := comingMinute()

	for i := range 20 {
		w.Record(now, read("bob", "/videos/%d", i))

		w.tallyBytes += maxBytes // as a crowd's tallies would take
		w.flushDuring(t, now)
		w.tallyBytes -= maxBytes
	}

	expect(t, db, "count(*) FROM audit", 4)
	expect(t, db, "count FROM audit WHERE path = '/videos/…'", 17)
}

func TestAMergedReadAllocatesNothing(t *testing.T) {
	trail := New(Config{Allowed: true, Paths: 1}, nil, nil, nil)
	now := time.Now()

	var events []*Event
	for i := range 103 {
		events = append(events, read("bob", "/videos/%d", i))
	}
	recordNext := func() {
		trail.Record(now, events[0])
		events = events[1:]
	}

	recordNext()
	recordNext()
	if allocations := testing.AllocsPerRun(100, recordNext); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
