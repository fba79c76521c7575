package e2e

import (
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestAuditTrail(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		postern := d.serve()
		follower := d.background("audit", "--follow", "--outcome", "denied")

		for range 25 {
			postern.ask("carol", "media.example.test", "/2026F/CISC181/011/a.mp4?key=secret-pw").is(200)
		}
		for _, user := range []string{"bob", "dana"} {
			postern.ask(user, wiki, "/notes/a;jsessionid=secret-pw/../x").is(403)
			postern.ask(user, wiki, "/admin/"+user).is(403)
			testbed.Eventually(t, "the refusal is followed", func() bool {
				return strings.Contains(follower.Log(), "/admin/"+user)
			})
		}

		postern.ask("", wiki, "/", basic("my-pw", "typed in the wrong field")).is(401)
		postern.ask("", wiki, "/", basic("erin", "wrong-pw")).is(401)
		postern.api("POST /check", `{"application": "calendar", "privilege": "add", "scope": "17"}`, as("bob")).is(200)
		counts := postern.api("GET /audit/counts?application=wiki&outcome=denied", "", as("alice")).is(200, `"step_seconds":1800`)

		postern.Signal(syscall.SIGTERM) // what is still in memory must be stored
		postern.Wait()

		if strings.Count(follower.Log(), "/admin/bob") != 1 || !regexp.MustCompile(`"denied":[1-4]`).MatchString(counts.body) {
			t.Errorf("followed: %s\ncounted: %s", follower.Log(), counts.body)
		}
		contains(t, postern.Log(), `"trace":{"site":"media.example.test"`)
		verifyStoredTrail(t, d)
	})
}

func verifyStoredTrail(t *testing.T, d *deployment) {
	const merged = "FROM audit WHERE kind = 'request' AND user_name = 'carol'"
	if d.db.Count(t, "SELECT sum(count) "+merged) != 25 || d.db.Count(t, "SELECT count(*) "+merged) > 2 {
		t.Error(d.run("audit"))
	}

	contains(t, d.run("audit", "--user", "CAROL"), "allowed     signin",
		"permit: user:carol has role instructor", "rule: /{term}")
	contains(t, d.run("audit", "--kind", "signin", "--outcome", "denied", "--since", "1h"),
		"erin wiki", "wrong password", "no such user")
	contains(t, d.run("audit", "--application", "calendar", "--json"), `"kind": "check"`, `"scope": "17"`)

	if all := d.run("audit", "--json"); strings.Contains(all, "-pw") {
		t.Errorf("the trail holds a password: %s", all)
	}
	if old := d.run("audit", "--until", "1h", "--json"); old != "[]\n" {
		t.Errorf("older than an hour: %s", old)
	}
}
