package store

import (
	"database/sql/driver"
	"sync"
	"testing"
	"time"

	"modernc.org/sqlite"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/token"
)

// A query that calls the SQL function held sends on arrived, and then waits for released. It stands
// for reading a million rows.
var (
	arrived  = make(chan bool)
	released = make(chan bool)
)

func init() {
	sqlite.MustRegisterScalarFunction("held", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		arrived <- true
		<-released
		return args[0], nil
	})
}

func TestARevocationDoesNotWaitForASlowLoad(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.addTokens(t, "tester", token.Token{ID: "stolen"}, token.Token{ID: "kept"})
	testbed.Must(t, f.follower.Sync(t.Context()))

	f.store.engine.settingsJSON = "held(settings)"
	f.Exec(t, "CREATE TABLE unrelated (a)", grant("user:c")) // a changed schema makes it load

	var loading sync.WaitGroup
	loading.Go(func() { assertEqual(t, f.follower.Sync(t.Context()), nil) })
	<-arrived
	release := sync.OnceFunc(func() { released <- true })
	defer release()

	f.deleteToken(t, "tester", "stolen")
	f.write(t, func(tx *Tx) error { return tx.Revoke(t.Context(), "bob", time.Now()) })

	isRevoked := func() bool { return f.follower.Token("stolen") == nil && !f.follower.Revoked("bob").IsZero() }
	f.follower.SyncRevocations(t.Context())
	assertEqual(t, isRevoked(), true)

	// The load began before them, and must not bring back what it read.
	release()
	loading.Wait()
	assertEqual(t, isRevoked(), true)
	assertEqual(t, f.follower.Token("kept") != nil, true)
	assertEqual(t, f.follower.State().Loads, 2)
}

func TestARenamedTokenWaitsForItsApplication(t *testing.T) {
	f := setUp(t, testbed.SQLite(t))
	f.addTokens(t, "tester", token.Token{ID: "stolen"}, token.Token{ID: "kept", Applications: []string{"app"}})
	testbed.Must(t, f.follower.Sync(t.Context()))

	f.write(t, func(tx *Tx) error {
		testbed.Must(t, tx.DeleteApplication(t.Context(), "app"))
		testbed.Must(t, tx.PutApplication(t.Context(), policy.Application{Name: "renamed", Sites: []string{"h.test"}}))
		return tx.SetTokenApplications(t.Context(), "kept", []string{"renamed"})
	})
	f.deleteToken(t, "tester", "stolen")

	f.store.engine.settingsJSON = "held(settings)"
	f.Exec(t, "CREATE TABLE unrelated (a)") // a changed schema makes it load

	var loading sync.WaitGroup
	loading.Go(func() { assertEqual(t, f.follower.Sync(t.Context()), nil) })
	defer loading.Wait()
	<-arrived
	defer func() { released <- true }()

	testbed.Eventually(t, "the revocation holds", func() bool { return f.follower.Token("stolen") == nil })
	assertEqual(t, f.follower.Token("kept").Applications, f.follower.Policy().ApplicationsAt("h.test"))
}
