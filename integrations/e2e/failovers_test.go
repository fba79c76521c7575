package e2e

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// awaitText waits until a page of the instance holds a text.
func (i *instance) awaitText(path, text string) {
	i.t.Helper()
	testbed.Eventually(i.t, path+" has "+text, func() bool { return strings.Contains(i.get(path).body, text) })
}

func TestWritesAndAuditFollowASwitchover(t *testing.T) {
	testbed.Slow(t, "it copies and restarts a database")
	t.Parallel()

	first := testbed.Postgres(t)
	slapd := testbed.StartSlapd(t, "")
	deploy(t, slapd, first).apply(testbed.PolicyYAML)
	second := first.Standby(t)

	url := strings.Replace(first.URL, first.Address, first.Address+","+second.Address, 1)
	d := deploy(t, slapd, first, "POSTERN_DATABASE="+url)
	postern := d.serve()

	first.Demote(t)
	postern.awaitText("/readyz", "no server is known to be the primary")
	postern.ask("bob", wiki, "/between").is(200)

	second.Promote(t)
	postern.awaitText("/readyz", `"database":{"state":"up"`)
	d.run("grant", "media", "user:erin", "--role", "student")

	second.Exec(t, openToAnyone("/after"))
	postern.await(200, "", wiki, "/after")
	testbed.Eventually(t, "the audit trail is written", func() bool { return strings.Contains(d.run("audit"), "/between") })
}

func TestARedisThatDeniesACommandIsReported(t *testing.T) {
	testbed.Slow(t, "it waits for a probe")
	t.Parallel()

	redis := testbed.StartRedis(t)
	postern := newDeployment(t, "POSTERN_REDIS="+redis.URL).apply(testbed.PolicyYAML).serve()
	postern.awaitText("/readyz", `"redis":{"state":"up"`)

	redis.Do(t, "acl", "setuser", "default", "-xadd")
	testbed.Eventually(t, "the log says so unasked", func() bool { return strings.Contains(postern.Log(), "NOPERM") })
	postern.awaitText("/readyz", "NOPERM")
	postern.awaitText("/metrics", `postern_dependency_up{dependency="redis"} 0`)

	redis.Do(t, "acl", "setuser", "default", "+xadd")
	postern.awaitText("/readyz", `"redis":{"state":"up"`)
}
