package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// A load keeps sending requests whose right answer is known.
type load struct {
	sent     atomic.Int64
	tolerant atomic.Bool // whether 503 is acceptable just now
}

// A loadRequest is a request for the wiki, with its right answer.
type loadRequest struct {
	line, credentials string
	status            int
}

func startLoad(t *testing.T, f *front, cookie string) *load {
	requests := []loadRequest{
		{"GET /", as("bob"), 200},
		{"GET /admin/users", as("bob"), 403},
		{"POST /admin/users", as("alice"), 200},
		{"DELETE /page", as("dana"), 403},
		{"GET /", "", 401},
		{"GET /public/a", "", 200},
		{"GET /admin/status", cookie, 200},
		{"GET /admin/users", cookie, 403},
	}

	l := &load{}
	var workers sync.WaitGroup
	for range 4 {
		client := f.client()
		workers.Go(func() {
			for t.Context().Err() == nil && !t.Failed() {
				next := requests[l.sent.Add(1)%int64(len(requests))]
				if err := l.send(client, f, next); err != nil {
					t.Error(err)
				}
				time.Sleep(2 * time.Millisecond)
			}
		})
	}

	t.Cleanup(workers.Wait)
	return l
}

// send returns an error unless the answer is the right one.
func (l *load) send(client *http.Client, f *front, r loadRequest) error {
	method, target, _ := strings.Cut(r.line, " ")
	request := must(http.NewRequest(method, f.url(wiki, target), nil))
	if name, value, ok := strings.Cut(r.credentials, ": "); ok {
		request.Header.Set(name, value)
	}

	wasTolerant := l.tolerant.Load()
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)

	// The refusal page takes a second request, and the last instance may end between the two.
	isOutage := response.StatusCode == 503 || (response.StatusCode == 502 && r.status == 403)
	tolerated := isOutage && (wasTolerant || l.tolerant.Load())
	if response.StatusCode != r.status && !tolerated {
		return fmt.Errorf("%s: status %d, want %d", r.line, response.StatusCode, r.status)
	}
	return nil
}

// awaitMore waits for many more requests, and for longer than the cache believes anything.
func (l *load) awaitMore(t *testing.T) {
	t.Helper()
	goal := l.sent.Load() + 100
	until := time.Now().Add(1200 * time.Millisecond)
	testbed.Eventually(t, "requests are answered", func() bool {
		enough := l.sent.Load() > goal && time.Now().After(until)
		return enough || t.Failed()
	})

	if t.Failed() {
		t.FailNow()
	}
}

// disrupt hangs a part and then kills it, and calls meanwhile in each of these two rounds. The load
// must notice nothing.
func (l *load) disrupt(t *testing.T, part *testbed.Process, meanwhile func(round int)) {
	t.Helper()
	part.Signal(syscall.SIGSTOP)
	l.awaitMore(t)
	meanwhile(0)
	part.Signal(syscall.SIGCONT)
	l.awaitMore(t)

	part.Kill()
	l.awaitMore(t)
	meanwhile(1)
	part.Start(t)
	l.awaitMore(t)
}

// This test is not parallel: on a busy machine, a part that is well could time out too.
func TestEachPartFailsInTurnUnderLoad(t *testing.T) {
	testbed.Slow(t, "it needs the machine to itself")

	newcomers := ""
	for i := range 4 {
		newcomers += testbed.PersonLDIF(fmt.Sprint("new", i))
	}
	slapd := testbed.StartSlapd(t, newcomers)
	db := testbed.Postgres(t)
	redis := testbed.StartRedis(t, "--appendonly", "yes", "--appendfsync", "always")
	d := deploy(t, slapd, db, "POSTERN_REDIS="+redis.URL, withSignInPage, "POSTERN_LOG_LEVEL=warn",
		"POSTERN_CACHE_TTL=1s", "POSTERN_CACHE_GRACE=1h", "POSTERN_LDAP_TIMEOUT=2s").apply(testbed.PolicyYAML)

	a := d.serve()
	b := d.serve()
	f := startFront(t, "nginx", wiring{
		listen:   testbed.FreeAddress(t),
		postern:  a.Address + " max_fails=0; server " + b.Address,
		upstream: startUpstream(t),
		hosts:    []string{wiki},
	})

	cookie := a.visitor().signIn("carol", wiki).cookie(wiki)
	for _, i := range []*instance{a, b} {
		for _, credentials := range []string{as("alice"), as("bob"), as("dana"), cookie} {
			i.askFrom("127.0.0.1", wiki, "/", credentials).is(200)
		}
	}
	l := startLoad(t, f, cookie)

	unread := a.visitor().signIn("erin", wiki).cookie(wiki)
	l.disrupt(t, redis.Process, func(round int) {
		f.send("GET /", as(fmt.Sprint("new", round))).is(200)
		f.send("GET /", unread, navigation).is(503).has("Set-Cookie", "")
	})
	testbed.Eventually(t, "the sign-in can be read again", func() bool { return f.send("GET /", unread).status == 200 })

	l.disrupt(t, slapd.Process, func(round int) { f.send("GET /", as(fmt.Sprint("new", 2+round))).is(503) })
	f.send("GET /", as("new3")).is(200)

	verifyDatabaseOutage(t, l, db, a, b)
	verifyInstanceOutages(t, l, a, b)
	testbed.Eventually(t, "it is back", func() bool { return f.send("GET /", cookie).status == 200 })
}

func verifyDatabaseOutage(t *testing.T, l *load, db *testbed.Database, a, b *instance) {
	l.disrupt(t, db.Process, func(int) {
		testbed.Eventually(t, "the policy's age shows", func() bool {
			ready := a.get("/readyz").is(200)
			isDown := ready.field("dependencies.database.state") == "down"
			return isDown && !strings.HasPrefix(ready.field("policy.age_seconds"), "0")
		})
		a.get("/metrics").is(200, `postern_dependency_up{dependency="database"} 0`)
	})

	testbed.Eventually(t, "PostgreSQL has recovered", func() bool { return db.SQL.Ping() == nil && db.Count(t, "SELECT 1") == 1 })
	db.Exec(t, openToAnyone("/late"))
	a.await(200, "", wiki, "/late")
	b.await(200, "", wiki, "/late")
	testbed.Eventually(t, "the audit trail catches up", func() bool {
		return db.Count(t, "SELECT count(*) FROM audit WHERE path = '/late'") > 0
	})
}

// verifyInstanceOutages restarts, hangs and kills the instances. In the end, a alone is starting again.
func verifyInstanceOutages(t *testing.T, l *load, a, b *instance) {
	for _, i := range []*instance{a, b, a, b} { // a rolling restart
		i.Signal(syscall.SIGTERM)
		if status := i.Wait(); status != 0 {
			t.Errorf("exit status %d", status)
		}
		i.Start(t)
		i.ready()
	}
	l.awaitMore(t)

	a.Signal(syscall.SIGSTOP)
	time.Sleep(time.Second) // nginx waits for it, or turns to the other
	a.Kill()
	l.awaitMore(t)

	l.tolerant.Store(true)
	b.Kill()
	l.awaitMore(t)
	a.Start(t)
}

func TestGraceEnds(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_CACHE_TTL=100ms", "POSTERN_CACHE_GRACE=1s").apply(testbed.PolicyYAML)
	postern := d.serve()
	postern.ask("bob", wiki, "/").is(200)
	d.slapd.Kill()
	time.Sleep(1100 * time.Millisecond) // the process has a clock of its own
	postern.ask("bob", wiki, "/").is(503)
}

func TestKillingAWriteLeavesAllOrNothing(t *testing.T) {
	t.Parallel()

	const rows = 15_000
	roster := "user,role\n"
	file := "version: 1\napplications:\n  media:\n    permits:\n"
	for i := range rows {
		roster += fmt.Sprintf("u%d,student\n", i)
		file += fmt.Sprintf("      - {to: user:u%d, role: student}\n", i)
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deployWithEnv(t, "POSTERN_DATABASE="+db.URL).apply(testbed.PolicyYAML)
		for _, args := range [][]string{
			{"import", "permits", testbed.Write(t, t.TempDir(), "roster.csv", roster), "--application", "media"},
			{"policy", "apply", testbed.Write(t, t.TempDir(), "policy.yaml", file)},
		} {
			writer := d.background(args...)
			testbed.Eventually(t, "it has written some rows", func() bool { return strings.Contains(writer.Log(), "Writing: ") })
			writer.Kill()

			permits := db.Count(t, "SELECT count(*) FROM permits")
			recorded := db.Count(t, "SELECT count(*) FROM history WHERE table_name = 'permits'")
			nothing := permits == 5 && recorded == 5 // those of the shared policy
			all := permits >= rows && recorded >= rows
			if !nothing && !all {
				t.Errorf("%s left %d permits, and %d in the history", args[0], permits, recorded)
			}
		}

		d.run("grant", "media", "user:after", "--role", "student")
	})
}
