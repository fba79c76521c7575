package store

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/token"
)

// documentedPoll is the poll that the docs give. It is not pollInterval, so that raising that fails
// these tests. It leaves most of the promised second for loading a change.
const documentedPoll = 200 * time.Millisecond

// run runs a follower in the test's bubble until the test ends, and waits for its first poll.
func run(t *testing.T, follower *Follower) {
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = follower.Run(t.Context())
	}()
	t.Cleanup(func() { <-stopped })

	synctest.Wait()
}

// elapse moves the bubble's fake clock on, and waits for all that is due by then.
func elapse(duration time.Duration) {
	time.Sleep(duration)
	synctest.Wait()
}

// SQLite sends no notifications, so the poll alone must keep the promise.
func TestAnotherWritersChangeArrivesWithinOnePoll(t *testing.T) {
	cases := []struct {
		name    string
		change  func(*testing.T, *Tx) error
		arrived func(*Follower) bool
	}{
		{
			name: "a permit",
			change: func(t *testing.T, tx *Tx) error {
				permit := policy.Permit{Application: "app", Principal: "user:a", Privilege: "view", Scope: "7"}
				return Permits.Insert(t.Context(), tx, []policy.Permit{permit}, false)
			},
			arrived: func(f *Follower) bool { return admitted(f.Policy()) == "a" },
		},
		{
			name:    "a deleted token",
			change:  func(t *testing.T, tx *Tx) error { return tx.DeleteToken(t.Context(), "id") },
			arrived: func(f *Follower) bool { return f.Token("hash") == nil },
		},
		{
			name:    "a revocation",
			change:  func(t *testing.T, tx *Tx) error { return tx.Revoke(t.Context(), "a", time.Now()) },
			arrived: func(f *Follower) bool { return !f.Revoked("a").IsZero() },
		},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				writer := setUp(t, testbed.SQLite(t))
				writer.write(t, func(tx *Tx) error { return tx.InsertToken(t.Context(), token.Token{ID: "id", Hash: "hash"}) })

				follower := follow(open(t, writer.Database))
				run(t, follower)

				// Just after a poll is the worst moment.
				writer.write(t, func(tx *Tx) error { return c.change(t, tx) })
				if c.arrived(follower) {
					t.Fatal("it was there before the poll")
				}

				elapse(documentedPoll)
				if !c.arrived(follower) {
					t.Errorf("it has not arrived after %v", documentedPoll)
				}
			})
		})
	}
}

func TestAnOutageKeepsThePolicyAndIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := setUp(t, testbed.SQLite(t))
		f.Exec(t, grant("user:a"))

		var log bytes.Buffer
		follower := f.store.Follow(policy.New(policy.Settings{}), slog.New(slog.NewTextHandler(&log, nil)))
		run(t, follower)
		confirmed := follower.State().Confirmed

		f.Exec(t, "ALTER TABLE revisions RENAME TO away")
		elapse(time.Second)
		state := follower.State()
		if state.Err == nil || admitted(state.Policy) != "a" || !state.Confirmed.Equal(confirmed) {
			t.Errorf("during the outage: %+v", state)
		}

		f.Exec(t, "ALTER TABLE away RENAME TO revisions", grant("user:b"))
		elapse(documentedPoll)
		state = follower.State()
		if state.Err != nil || admitted(state.Policy) != "ab" || !state.Confirmed.After(confirmed) {
			t.Errorf("after the outage: %+v", state)
		}

		for _, message := range []string{"database unavailable", "database available again"} {
			if strings.Count(log.String(), message) != 1 {
				t.Errorf("%q is not once in:\n%s", message, &log)
			}
		}
	})
}

func TestADefectIsLoggedOnce(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.Exec(t, `UPDATE applications SET settings = '{"from_a_later_version": true}'`)

	var log bytes.Buffer
	follower := f.store.Follow(policy.New(policy.Settings{}), slog.New(slog.NewTextHandler(&log, nil)))
	testbed.Must(t, follower.Sync(t.Context()))

	f.Exec(t, `INSERT INTO local_groups VALUES ('g')`)
	testbed.Must(t, follower.Sync(t.Context()))

	if strings.Count(log.String(), "its settings cannot be read") != 1 {
		t.Errorf("the log is:\n%s", &log)
	}
}

func TestAWatcherSeesEachPolicyOnce(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))

	var seen []string
	f.follower.Watch(func(p *policy.Policy) { seen = append(seen, admitted(p)) })

	f.Exec(t, grant("user:a"))
	testbed.Must(t, f.follower.Sync(t.Context()))
	testbed.Must(t, f.follower.Sync(t.Context()))

	assertEqual(t, seen, []string{"", "a"})
}

func TestAGarbledTimeAdmitsNobody(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.write(t, func(tx *Tx) error { return tx.InsertToken(t.Context(), token.Token{ID: "id", Hash: "hash"}) })
	f.Exec(t, `UPDATE tokens SET expires = 'soon'`, `INSERT INTO revocations VALUES ('a', 'yesterday')`)

	before := time.Now()
	testbed.Must(t, f.follower.Sync(t.Context()))

	if !f.follower.Token("hash").Expired(before) {
		t.Error("the token is still good")
	}
	if revoked := f.follower.Revoked("a"); revoked.Before(before) {
		t.Errorf("the revocation counts from %v", revoked)
	}
}
