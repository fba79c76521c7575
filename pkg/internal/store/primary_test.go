package store

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func urlOf(addresses ...string) string {
	return "postgres://postern@" + strings.Join(addresses, ",") + "/postgres?sslmode=disable"
}

// addApplication writes through a Store.
func addApplication(t *testing.T, s *Store, name string) error {
	return s.Write(t.Context(), "test", func(tx *Tx) error {
		return tx.exec(t.Context(), "INSERT INTO applications (name) VALUES (?)", name)
	})
}

// expectWriteAt checks at which server a Store's change arrives.
func expectWriteAt(t *testing.T, s *Store, db *testbed.Database) {
	t.Helper()
	testbed.Must(t, addApplication(t, s, "later"))

	if db.Count(t, "SELECT count(*) FROM applications WHERE name = 'later'") != 1 {
		t.Error("the change went to another server")
	}
}

func awaitListeners(t *testing.T, db *testbed.Database, want int) {
	t.Helper()
	testbed.Eventually(t, fmt.Sprint(want, " connections listen"), func() bool {
		return db.Count(t, "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'") == want
	})
}

// startPair starts a primary with Postern's tables, and a standby that lags from then on.
func startPair(t *testing.T) (primary, standby *testbed.Database) {
	testbed.Slow(t, "it copies a database")
	t.Parallel()

	primary = testbed.Postgres(t)
	testbed.Must(t, open(t, primary).Migrate(t.Context()))
	return primary, primary.Standby(t)
}

func TestASwitchover(t *testing.T) {
	first, second := startPair(t)
	s := open(t, &testbed.Database{URL: urlOf(first.Address, second.Address)})
	follower := follow(s)
	testbed.Must(t, addApplication(t, s, "earlier"))
	testbed.Must(t, follower.Sync(t.Context()))
	before := follower.Policy()

	go s.engine.listen(t.Context(), func() {})
	awaitListeners(t, first, 1)

	first.Demote(t)
	if err := follower.Sync(t.Context()); !errors.Is(err, errStandby) || follower.Policy() != before {
		t.Errorf("without a primary: %v", err)
	}

	second.Promote(t)
	expectWriteAt(t, s, second)
	awaitListeners(t, second, 1)

	testbed.Must(t, follower.Sync(t.Context()))
	if follower.Policy() == before {
		t.Error("the follower has stayed behind")
	}
}

func TestALaggingStandbyDoesNotTakeThePolicyBack(t *testing.T) {
	primary, standby := startPair(t)
	hosts := fmt.Sprintf("&host=127.0.0.1,127.0.0.1&port=%s,%s", testbed.Port(primary.Address), testbed.Port(standby.Address))
	s := open(t, &testbed.Database{URL: urlOf() + hosts})
	follower := follow(s)
	testbed.Must(t, addApplication(t, s, "new"))
	testbed.Must(t, follower.Sync(t.Context()))
	before := follower.Policy()

	primary.Kill()
	for range 3 { // the first may only find its connection broken
		if err := follower.Sync(t.Context()); err == nil || follower.Policy() != before {
			t.Fatalf("it follows the standby: %v", err)
		}
	}
}

func TestAStandbyIsWellOnlyIfTheURLAsks(t *testing.T) {
	primary, standby := startPair(t)

	for url, want := range map[string]error{
		standby.URL: errStandby,
		standby.URL + "&target_session_attrs=any": nil,
		urlOf(standby.Address, primary.Address):   nil,
	} {
		if err := follow(open(t, &testbed.Database{URL: url})).Sync(t.Context()); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", url, err, want)
		}
	}
}

func TestAnInstanceThatKnowsOnlyAReplicaFollowsIt(t *testing.T) {
	_, standby := startPair(t)
	s := open(t, standby)
	follower := follow(s)

	if err := follower.Sync(t.Context()); !errors.Is(err, errStandby) || follower.Policy() == nil {
		t.Errorf("it has the policy %v, and reports %v", follower.Policy(), err)
	}
	if err := addApplication(t, s, "earlier"); !errors.Is(err, errStandby) {
		t.Errorf("a change gives %v", err)
	}

	standby.Promote(t)
	expectWriteAt(t, s, standby)
	testbed.Must(t, follower.Sync(t.Context()))
}

func TestAPrimaryThatIsMadeReadOnlyIsLeft(t *testing.T) {
	first, second := startPair(t)
	s := open(t, &testbed.Database{URL: urlOf(first.Address, second.Address)})
	follower := follow(s)
	testbed.Must(t, addApplication(t, s, "earlier"))

	go s.engine.listen(t.Context(), func() {})
	awaitListeners(t, first, 1)

	first.Exec(t, "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
	testbed.Eventually(t, "no primary is known", func() bool { return errors.Is(follower.Sync(t.Context()), errReadOnly) })

	second.Promote(t)
	testbed.Must(t, follower.Sync(t.Context()))
	expectWriteAt(t, s, second)
	awaitListeners(t, second, 1)
	awaitListeners(t, first, 0)

	for _, url := range []string{first.URL, urlOf(first.Address, second.Address) + "&target_session_attrs=primary"} {
		testbed.Must(t, follow(open(t, &testbed.Database{URL: url})).Sync(t.Context()))
	}
}

func TestAStandbyIsNoticedBehindAPooler(t *testing.T) {
	testbed.Slow(t, "it restarts a database")
	t.Parallel()

	db := testbed.Postgres(t)
	address := testbed.FreeAddress(t)
	config := testbed.Write(t, testbed.Folder(t), "pgbouncer.ini", fmt.Sprintf(`[databases]
postgres = host=127.0.0.1 port=%s user=postern
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
ignore_startup_parameters = extra_float_digits
`, testbed.Port(db.Address), testbed.Port(address)))
	(&testbed.Process{Command: []string{"pgbouncer", config}, Address: address, Unprivileged: true}).Start(t)

	follower := follow(open(t, &testbed.Database{URL: urlOf(address)}))
	testbed.Must(t, follower.Sync(t.Context()))

	db.Demote(t)
	if err := follower.Sync(t.Context()); !errors.Is(err, errStandby) {
		t.Errorf("on a standby: %v", err)
	}

	db.Promote(t)
	testbed.Must(t, follower.Sync(t.Context()))
}

func TestAServerWithoutTLSGetsACure(t *testing.T) {
	db := testbed.Postgres(t)
	s, err := Open(strings.Replace(db.URL, "sslmode=disable", "", 1))
	testbed.Must(t, err)
	defer s.Close()

	if _, err := s.Schema(t.Context()); err == nil || !strings.Contains(err.Error(), "add sslmode=disable") {
		t.Errorf("got %v", err)
	}
}
