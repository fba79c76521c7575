package audit

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const isOverBudget = "reason = 'merged: beyond audit.budget'"

// newThriftyWriter has a budget of one row a minute, so ten at once.
func newThriftyWriter(t *testing.T, db *testbed.Database) *writer {
	t.Helper()

	w := newWriter(t, db)
	w.config.Paths = 1
	w.config.Budget = 1
	return w
}

// flood records events that differ in all that a client chooses.
func (w *writer) flood(at time.Time, count int, like Event) {
	for i := range count {
		event := like
		event.Host = fmt.Sprintf("h%d.test", i)
		event.Path = fmt.Sprintf("/flood/%d/%d%s", at.Minute(), i, like.Path)
		event.Client = netip.AddrFrom4([4]byte{192, 0, byte(i >> 8), byte(i)})
		w.Record(at, &event)
	}
}

func TestAFloodIsCountedAndCausesFewRows(t *testing.T) {
	cases := []struct {
		name string
		like Event
		rows int
	}{
		{"denials", Event{Kind: Request, Outcome: Denied, User: "bob"}, 10},
		{"checks", Event{Kind: Check, Outcome: Allowed, User: "bob"}, 10},
		{"writes", Event{Kind: Request, Outcome: Allowed, User: "bob", Method: "PUT"}, 100},
		{"reads", Event{Kind: Request, Outcome: Allowed, User: "bob", Method: "GET"}, 100},
		{"anonymous denials", Event{Kind: Request, Outcome: Denied}, 50},
		{"anonymous reads", Event{Kind: Request, Outcome: Challenged, Method: "GET"}, 50},
		{"anonymous writes", Event{Kind: Request, Outcome: Allowed, Method: "POST"}, 50},
		{"long paths", Event{Kind: Request, Outcome: Denied, User: "bob", Path: strings.Repeat("p", 5000)}, 4},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			db := testbed.SQLite(t)
			w := newThriftyWriter(t, db)

			w.flood(comingMinute(), 1000, c.like)
			w.flushAll(t.Context())

			expect(t, db, "sum(count) FROM audit", 1000)
			expect(t, db, "count(*) FROM audit", c.rows+1)
			expect(t, db, "count FROM audit WHERE path LIKE '/flood/%/…' AND "+isOverBudget, 1000-c.rows)
		})
	}
}

func TestAFloodDisplacesNoOtherRecord(t *testing.T) {
	db := testbed.SQLite(t)
	w := newThriftyWriter(t, db)
	now := comingMinute()

	w.flood(now, 200, Event{Kind: Request, Outcome: Denied})
	w.flood(now, 200, Event{Kind: Request, Outcome: Allowed, User: "bob", Method: "GET"})
	w.flood(now, 200, Event{Kind: SignIn, Outcome: Denied, User: "bob"})
	w.flood(now, 200, Event{Kind: Check, Outcome: Denied, User: "bob"})

	others := []Event{
		{Kind: Request, Outcome: Denied, User: "bob"},
		{Kind: Request, Outcome: Allowed, User: "bob", Method: "DELETE"},
		{Kind: SignIn, Outcome: Allowed, User: "bob"},
		{Kind: Request, Outcome: Allowed, User: "dana", Method: "GET"},
		{Kind: SignIn, Outcome: Denied, User: "dana"},
		{Kind: SignIn, Outcome: Denied},
	}
	for _, event := range others {
		event.Path = "/own"
		w.Record(now, &event)
	}
	w.flushAll(t.Context())

	expect(t, db, "count(*) FROM audit WHERE path = '/own' AND reason = ''", len(others))
}

func TestABudgetFillsAgainByTheMinute(t *testing.T) {
	db := testbed.SQLite(t)
	w := newThriftyWriter(t, db)
	start := comingMinute()

	rows := 0
	for _, step := range []struct{ minute, newRows int }{{0, 10}, {1, 1}, {4, 3}, {30, 10}, {20, 0}, {22, 2}} {
		now := start.Add(time.Duration(step.minute) * time.Minute)
		w.flushDuring(t, now)
		if step.minute == 30 && len(w.budgets) > 0 {
			t.Error("a budget that is full again is remembered")
		}

		w.flood(now, 50, Event{Kind: Request, Outcome: Denied, User: "bob"})
		w.flushDuring(t, now)

		rows += step.newRows
		expect(t, db, "count(*) FROM audit WHERE reason = ''", rows)
	}
}

func TestADenialBeyondItsBudgetHasTheReferenceOfItsRow(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		w := newThriftyWriter(t, db)
		now := comingMinute()

		w.flood(now, 20, Event{Kind: Request, Outcome: Denied, User: "bob"})
		reference := w.Record(now, denied("bob"))
		w.flushAll(t.Context())

		expect(t, db, "count FROM audit WHERE reference = '"+reference+"' AND path = '/…' AND "+isOverBudget, 11)
	})
}

func TestLiftingThePathsLiftsOnlyTheBudgetOfPeoplesReads(t *testing.T) {
	db := testbed.SQLite(t)
	w := newThriftyWriter(t, db)
	w.config.Paths = Unlimited

	for _, user := range []string{"bob", ""} {
		w.flood(comingMinute(), 300, Event{Kind: Request, Outcome: Allowed, User: user, Method: "GET"})
	}
	w.flushAll(t.Context())

	expect(t, db, "count(*) FROM audit WHERE user_name = 'bob'", 300)
	expect(t, db, "count(*) FROM audit WHERE user_name = ''", 50+1)
}
