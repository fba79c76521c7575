package admin_test

import (
	"database/sql"
	"log/slog"
	"sync"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// serverOn returns a Bed as a server sees it, with a policy in a database of either kind.
func serverOn(t *testing.T, db *testbed.Database, policyYAML string) *admintest.Bed {
	t.Helper()

	b := admintest.NewMissing(t)
	b.DB.Store = must(store.Open(db.URL))
	t.Cleanup(func() { _ = b.DB.Store.Close() })

	b.Admin.DB = b.DB
	must(b.Admin.Apply(t.Context(), operator, admintest.Parse(t, policyYAML), admin.ApplyOptions{}))

	b.DB.Follower = b.DB.Store.Follow(b.DB.Empty, slog.New(slog.DiscardHandler))
	testbed.Must(t, b.DB.Follower.Sync(t.Context()))
	b.Admin.DB = b.DB
	return b
}

// leaveOpen runs a statement as another system, which does not commit yet.
func leaveOpen(t *testing.T, db *testbed.Database, statement string) *sql.Tx {
	t.Helper()

	tx := must(db.SQL.BeginTx(t.Context(), nil))
	t.Cleanup(func() { _ = tx.Rollback() })
	must(tx.ExecContext(t.Context(), statement))
	return tx
}

const extendBob = "UPDATE permits SET until = '2099-01-01' WHERE principal = 'user:bob'"

// A contest is a change of Postern's that meets another system's open one.
type contest struct {
	name, statement string
	change          func() (*admin.Result, error)
	want            control.ErrorKind
}

func contests(t *testing.T, b *admintest.Bed) []contest {
	ctx := t.Context()
	const bobsLabel = "INSERT INTO scope_labels (application, scope, label) VALUES ('media', 'x', 'Theirs')"

	return []contest{
		{"revoke", extendBob, func() (*admin.Result, error) {
			return b.Admin.Revoke(ctx, operator, student("bob", "2026F/CS1"), plainly)
		}, control.Conflict},
		{"scope rm", "UPDATE permits SET until = '2098-01-01'", func() (*admin.Result, error) {
			return b.Admin.RetireScope(ctx, operator, "media", "2026F", plainly)
		}, control.Conflict},
		{"a permit's version", extendBob, func() (*admin.Result, error) {
			old := permitOf(t, b, "bob")
			return b.Admin.ReplacePermit(ctx, operator, old.ID, student("bob", "x"), admin.Options{Version: old.Version})
		}, control.Stale},
		{"an application's version", `UPDATE applications SET settings = settings || '{"preflight": true}'`,
			func() (*admin.Result, error) {
				old := must(b.Admin.Application(ctx, operator, "media"))
				return b.Admin.SetRole(ctx, operator, "media", "guest", []string{"view"}, admin.Options{Version: old.Version})
			}, control.Stale},
		{"a group's version", "INSERT INTO group_membership VALUES ('contractors', 'fay')", func() (*admin.Result, error) {
			old := must(b.Admin.Groups(ctx, operator, all)).Items[0]
			return b.Admin.DeleteGroup(ctx, operator, old.Name, admin.Options{Version: old.Version})
		}, control.Stale},
		{"a label", bobsLabel, func() (*admin.Result, error) {
			return b.Admin.SetLabel(ctx, operator, policy.Label{Application: "media", Scope: "x", Label: "Ours"}, plainly)
		}, control.Conflict},
	}
}

func TestAChangeThatAnotherSystemOvertakesIsRefused(t *testing.T) {
	db := testbed.Postgres(t)
	b := serverOn(t, db, admintest.PolicyYAML)

	for _, c := range contests(t, b) {
		t.Run(c.name, func(t *testing.T) {
			other := leaveOpen(t, db, c.statement)
			done := make(chan error, 1)
			go func() {
				err := errorOf(c.change())
				for control.IsKind(err, control.Busy) { // the machine was too slow to see it wait
					err = errorOf(c.change())
				}
				done <- err
			}()

			testbed.Eventually(t, "the change waits", func() bool {
				return db.Count(t, "SELECT count(*) FROM pg_locks WHERE NOT granted") > 0
			})
			testbed.Must(t, other.Commit())
			admintest.WantError(t, <-done, c.want, "")
		})
	}

	wantEqual(t, must(b.Admin.Revoke(t.Context(), operator, student("bob", "2026F/CS1"), plainly)).Removed, 1)
}

func TestAChangeGivesUpOnAnotherSystemsLock(t *testing.T) {
	testbed.Slow(t, "it waits as long as a write does")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		b := serverOn(t, db, admintest.PolicyYAML)
		bob := student("bob", "2026F/CS1")

		other := leaveOpen(t, db, extendBob)
		admintest.WantError(t, errorOf(b.Admin.Revoke(t.Context(), operator, bob, plainly)), control.Busy, "repeat it")

		testbed.Must(t, other.Commit())
		wantEqual(t, must(b.Admin.Revoke(t.Context(), operator, bob, plainly)).Removed, 1)
	})
}

func TestARevocationPassesTheWritersThatQueue(t *testing.T) {
	db := testbed.Postgres(t)
	b := serverOn(t, db, admintest.PolicyYAML)
	tokens := &credentials.Service{DB: b.DB, Directory: b.Directory}
	made := must(tokens.CreateToken(t.Context(), operator, credentials.TokenRequest{Applications: []string{"wiki"}}))

	const writers = 12 // more than the pool has connections
	importing := leaveOpen(t, db, "SELECT pg_advisory_xact_lock(hashtext('postern write'))")
	done := make(chan error, writers)
	for range writers {
		go func() { done <- errorOf(b.Admin.CreateGroup(t.Context(), operator, "new", plainly)) }()
	}
	testbed.Eventually(t, "a writer waits", func() bool {
		return db.Count(t, "SELECT count(*) FROM pg_locks WHERE NOT granted") > 0
	})

	must(tokens.RevokeUser(t.Context(), operator, "bob"))
	testbed.Must(t, tokens.RevokeToken(t.Context(), operator, made.ID))

	testbed.Must(t, importing.Commit())
	for range writers {
		testbed.Must(t, <-done)
	}
}

func TestAWriteInFlightEndsWithItsCallersRevocation(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		b := serverOn(t, db, admintest.PolicyYAML)
		tokens := &credentials.Service{DB: b.DB, Directory: b.Directory}
		alice := b.Actor(t, "alice")
		own := credentials.TokenRequest{Owner: alice.Who, Applications: []string{"wiki"}}

		for _, key := range alice.Who.RevocationKeys() {
			alice.Proof.Known = b.DB.Follower.Revocations()
			db.Exec(t, "INSERT INTO revocations VALUES ('"+key+"', '2020-01-01T00:00:00Z')") // by a clock that is behind

			for _, err := range []error{
				errorOf(tokens.CreateToken(t.Context(), alice, own)),
				errorOf(tokens.RevokeUser(t.Context(), alice, "bob")),
				errorOf(b.Admin.AddPermit(t.Context(), alice, student("fay", "x"), plainly)),
			} {
				admintest.WantError(t, err, control.Forbidden, "sign in again")
			}
			testbed.Must(t, b.DB.Follower.Sync(t.Context()))
		}
		wantEqual(t, db.Count(t, "SELECT count(*) FROM tokens"), 0)

		alice.Proof.Known = b.DB.Follower.Revocations() // she signs in again
		alice.Proof.Token = &must(tokens.CreateToken(t.Context(), alice, own)).Token
		testbed.Must(t, tokens.RevokeToken(t.Context(), operator, alice.Proof.Token.ID))

		err := errorOf(b.Admin.AddPermit(t.Context(), alice, student("fay", "x"), plainly))
		admintest.WantError(t, err, control.Forbidden, "revoked")
	})
}

func TestAWriteInFlightEndsWithItsCallersPlaceAmongTheSuperadmins(t *testing.T) {
	b := admintest.NewServer(t)
	dana := b.Actor(t, "dana")
	dana.Superadmin = true // as she was when her request began

	err := errorOf(b.Admin.CreateGroup(t.Context(), dana, "admins", plainly))
	admintest.WantError(t, err, control.Forbidden, "no longer a superadmin")
}

func TestARevocationPassesARenameThatMovesItsToken(t *testing.T) {
	db := testbed.Postgres(t)
	b := serverOn(t, db, admintest.PolicyYAML)
	tokens := &credentials.Service{DB: b.DB, Directory: b.Directory}
	made := must(tokens.CreateToken(t.Context(), operator, credentials.TokenRequest{Applications: []string{"wiki"}}))
	waiting := func() int { return db.Count(t, "SELECT count(*) FROM pg_locks WHERE NOT granted") }

	feed := leaveOpen(t, db, intoACL+"('wiki', '/a', 'deny', 'user:bob', NULL, NULL, NULL)")
	renamed := make(chan error, 1)
	go func() { renamed <- errorOf(b.Admin.RenameApplication(t.Context(), operator, "wiki", "docs", plainly)) }()
	testbed.Eventually(t, "the rename waits", func() bool { return waiting() > 0 })

	revoked := make(chan error, 1)
	go func() { revoked <- tokens.RevokeToken(t.Context(), operator, made.ID) }()
	testbed.Eventually(t, "the revocation ends or waits", func() bool { return len(revoked) > 0 || waiting() > 1 })

	testbed.Must(t, feed.Rollback())
	testbed.Must(t, <-revoked)
	testbed.Must(t, <-renamed)
	wantEqual(t, db.Count(t, "SELECT count(*) FROM tokens"), 0)
}

func TestARevocationPassesAWriteThatWaitsForItsFollower(t *testing.T) {
	db := testbed.SQLite(t)
	b := serverOn(t, db, admintest.PolicyYAML)

	command := control.Database{Store: must(store.Open(db.URL)), Empty: b.DB.Empty}
	t.Cleanup(func() { _ = command.Store.Close() })
	tokens := &credentials.Service{DB: command, Directory: b.Directory}

	for _, user := range []string{"alice", "carol"} { // a superadmin and a manager catch up in different places
		t.Run(user, func(t *testing.T) {
			release := occupy(b.DB.Follower)
			defer release()

			actor := b.Actor(t, user)
			granted := make(chan error, 1)
			go func() { granted <- errorOf(b.Admin.AddPermit(t.Context(), actor, student(user, "2026F/CS1"), plainly)) }()
			testbed.Eventually(t, "the write has the lock", func() bool { return isLocked(t, db) })

			for range 5 { // more often than a write starts again
				testbed.Must(t, errorOf(tokens.RevokeUser(t.Context(), operator, "bob")))
			}

			release()
			testbed.Must(t, <-granted)
		})
	}
}

// occupy keeps a follower busy until it is released, as taking in a large import does.
func occupy(follower *store.Follower) (release func()) {
	arrived := make(chan bool, 1)
	released := make(chan bool)
	hold := sync.OnceFunc(func() {
		arrived <- true
		<-released
	})

	go follower.Watch(func(*policy.Policy) { hold() })
	<-arrived
	return sync.OnceFunc(func() { close(released) })
}

// isLocked reports whether somebody is writing to an SQLite database.
func isLocked(t *testing.T, db *testbed.Database) bool {
	t.Helper()

	conn := must(db.SQL.Conn(t.Context()))
	defer conn.Close()

	_, err := conn.ExecContext(t.Context(), "PRAGMA busy_timeout = 0; BEGIN IMMEDIATE; ROLLBACK")
	return err != nil
}
