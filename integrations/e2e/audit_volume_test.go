package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// stop ends an instance in good order, so that it stores what is still in memory.
func (i *instance) stop() {
	i.Signal(syscall.SIGTERM)
	i.Wait()
}

func TestTheTrailFollowsPeopleAndNotRequests(t *testing.T) {
	t.Parallel()
	const requests = 200

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		postern := deploy(t, slapd, db, "POSTERN_AUDIT_BUDGET=3").apply(testbed.PolicyYAML).serve()

		var urls []string
		for i := range requests {
			postern.ask("bob", wiki, fmt.Sprintf("/pages/film/%d.ts", i)).is(200)
			postern.ask("", wiki, fmt.Sprintf("/scan/%d", i)).is(401)
			urls = append(urls, fmt.Sprintf("https://%s/admin/%d", wiki, i))
		}
		for i := range 10 {
			postern.ask("bob", wiki, fmt.Sprintf("/pages/page%d", i), "X-HTTP-Method-Override: HEAD").is(200)
		}
		postern.api("POST /urls", string(must(json.Marshal(map[string]any{"urls": urls}))), as("bob")).is(200)
		postern.stop()

		// The requests may span two minutes, or three on a slow machine.
		for condition, mostRows := range map[string]int{
			"kind = 'request' AND user_name = 'bob' AND path LIKE '/pages/film/%'": 3 * 4,
			"kind = 'request' AND user_name = '' AND path LIKE '/scan/%'":          3 * 4,
			"kind = 'check' AND user_name = 'bob' AND path LIKE '/admin/%'":        30 + 1,
		} {
			rows := db.Count(t, "SELECT count(*) FROM audit WHERE "+condition)
			events := db.Count(t, "SELECT sum(count) FROM audit WHERE "+condition)
			if rows > mostRows || events != requests {
				t.Errorf("%d rows for %d events where %s", rows, events, condition)
			}
		}

		if rows := db.Count(t, "SELECT count(*) FROM audit WHERE path LIKE '/pages/page_'"); rows != 10 {
			t.Errorf("%d requests with an overridden method kept their paths", rows)
		}
	})
}

func TestTheStreamIsReopenedOnSIGHUP(t *testing.T) {
	t.Parallel()

	path := filepath.Join(t.TempDir(), "audit.jsonl")
	postern := newDeployment(t, "POSTERN_AUDIT_STREAM="+path, "POSTERN_AUDIT_ALLOWED=false").apply(testbed.PolicyYAML).serve()
	text := func(path string) string { return string(must(os.ReadFile(path))) }

	for i := range 10 {
		postern.ask("bob", wiki, fmt.Sprintf("/pages/%d?key=secret-pw", i)).is(200)
	}
	testbed.Eventually(t, "each request has a line", func() bool { return strings.Count(text(path), `"path":"/pages/`) == 10 })

	testbed.Must(t, os.Rename(path, path+".1"))
	postern.reload()
	postern.ask("bob", wiki, "/admin/a").is(403)
	contains(t, postern.get("/metrics").body, "postern_audit_stream_dropped_total 0")
	postern.stop()

	contains(t, text(path), `"outcome":"denied"`, `"reference":"`)
	if old := text(path + ".1"); strings.Contains(old, "/admin/a") || strings.Contains(old, "-pw") {
		t.Errorf("the rotated file has %s", old)
	}
}

func TestALogShipperThatEndsDoesNotEndPostern(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_AUDIT_STREAM=stdout").apply(testbed.PolicyYAML)
	address := testbed.FreeAddress(t)
	process := &testbed.Process{
		Command: []string{"bash", "-c", `exec "$0" serve > >(head -n 1)`, os.Args[0]},
		Env:     append(slices.Clip(d.env), "POSTERN_LISTEN="+address),
		Address: address,
	}
	postern := (&instance{Process: process.Start(t), t: t}).ready()

	testbed.Eventually(t, "events are dropped", func() bool {
		postern.ask("bob", wiki, "/").is(200)
		return !strings.Contains(postern.get("/metrics").body, "postern_audit_stream_dropped_total 0")
	})
	postern.ask("bob", wiki, "/").is(200)
	contains(t, postern.Log(), `"count":1,"kind":"`, "audit.stream cannot be written")
}
