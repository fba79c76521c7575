package e2e

import (
	"bytes"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// openToAnyone returns the SQL that makes a path of the wiki public.
func openToAnyone(path string) string {
	return `INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '` + path + `', 'allow', 'anyone')`
}

func TestChangesReachEveryInstance(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db)
		instances := []*instance{d.serve(), d.serve()}
		expect := func(status int, user, host, target string) {
			t.Helper()
			for _, i := range instances {
				i.await(status, user, host, target)
			}
		}

		expect(403, "bob", wiki, "/")
		d.apply(testbed.PolicyYAML)
		expect(200, "bob", wiki, "/")

		db.Exec(t, `INSERT INTO local_groups (name) VALUES ('banned')`,
			`INSERT INTO group_membership (group_name, user_id) VALUES ('banned', 'BOB')`,
			`INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '/**', 'deny', 'group:banned')`)
		expect(403, "bob", wiki, "/")
		db.Exec(t, `DELETE FROM local_groups WHERE name = 'banned'`)
		expect(200, "bob", wiki, "/")
		db.Exec(t, `INSERT INTO permits (application, principal, role, scope) VALUES ('media', 'user:dana', 'student', '2026F')`)
		expect(200, "dana", "media.example.test", "/2026F/A/1/x")
		db.Exec(t, `UPDATE permits SET until = '2020-01-01' WHERE principal = 'user:dana'`)
		expect(403, "dana", "media.example.test", "/2026F/A/1/x")

		db.Exec(t, `INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '/a/**/b', 'deny', 'user:bob')`)
		expect(503, "", wiki, "/public/a")
		instances[0].ask("", "www.example.test", "/").is(200)
		instances[0].get("/readyz").is(200, "/a/**/b", "must be the last segment")
		contains(t, instances[0].Log(), "/a/**/b")
		db.Exec(t, `DELETE FROM acl WHERE path = '/a/**/b'`)
		expect(200, "", wiki, "/public/a")
	})
}

func TestStartsWhileEverythingIsDown(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	redis := testbed.StartRedis(t)
	db := testbed.Postgres(t)
	d := deploy(t, slapd, db, "POSTERN_REDIS="+redis.URL).apply(testbed.PolicyYAML)
	servers := []*testbed.Process{db.Process, slapd.Process, redis.Process}
	for _, server := range servers {
		server.Kill()
	}

	postern := d.launch()
	d.env = append(d.env, "POSTERN_LISTEN="+postern.Address)
	postern.get("/healthz").is(200)
	postern.get("/readyz").is(503, `"database":{"state":"down"`, `"directory":{"state":"down"`, `"redis":{"state":"down"`)
	postern.ask("", wiki, "/public/a").is(503)
	if output, err := d.command("health").CombinedOutput(); err == nil || !bytes.Contains(output, []byte("not ready")) {
		t.Errorf("health: %v: %s", err, output)
	}

	db.Start(t)
	postern.await(200, "", wiki, "/public/a")
	postern.ask("bob", wiki, "/").is(503)
	slapd.Start(t)
	postern.ask("bob", wiki, "/").is(200)
	redis.Start(t)
	testbed.Eventually(t, "all is up", func() bool { return !strings.Contains(d.run("health"), "down") })
}

func TestDrainsOnSIGTERM(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, slapd.Address)
	d := deploy(t, slapd, testbed.SQLite(t), "POSTERN_LDAP_URLS=ldap://"+relay.Address)
	postern := d.apply(testbed.PolicyYAML).serve()

	// The signal arrives while bob's password is on its way to the directory.
	relay.Intercept.Store(new(func(data []byte) bool {
		if bytes.Contains(data, []byte("bob-pw")) {
			postern.Signal(syscall.SIGTERM)
			testbed.Eventually(t, "it drains", func() bool { return strings.Contains(postern.Log(), "draining") })
		}
		return true
	}))

	postern.ask("bob", wiki, "/").is(200)
	if status := postern.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

func TestWarmRequestsTouchNothing(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	redis := testbed.StartRedis(t)
	d := deploy(t, slapd, testbed.SQLite(t), "POSTERN_REDIS="+redis.URL, "POSTERN_CACHE_TTL=1h").apply(testbed.PolicyYAML)
	first := d.serve()
	second := d.serve()

	var parallel sync.WaitGroup
	for range 20 {
		parallel.Go(func() { first.ask("bob", wiki, "/").is(200) })
	}
	parallel.Wait()

	reads := func() string {
		return regexp.MustCompile(`cmdstat_get:calls=\d+`).FindString(redis.Do(t, "info", "commandstats"))
	}
	searches := slapd.Searches()
	readsBefore := reads()

	for range 20 {
		first.ask("bob", wiki, "/").is(200)
	}
	if readsBefore == "" || reads() != readsBefore {
		t.Errorf("Redis was read: %s, then %s", readsBefore, reads())
	}

	second.ask("bob", wiki, "/").is(200).has("Remote-Groups", "staff")
	if binds := slapd.Binds(testbed.PersonDN("bob")); binds != 1 || slapd.Searches() != searches {
		t.Errorf("%d binds, %d more searches", binds, slapd.Searches()-searches)
	}
}

func TestTwoSettingsAreEnough(t *testing.T) {
	t.Parallel()

	d := deployWithEnv(t, "POSTERN_LDAP_URLS="+testbed.StartSlapd(t, "").URL, "POSTERN_LDAP_BASE_DN="+testbed.BaseDN)
	postern := d.serve()

	apply := d.command("policy", "apply", testbed.Write(t, t.TempDir(), "policy.yaml", testbed.PolicyYAML))
	apply.Dir = postern.Folder()
	testbed.Must(t, apply.Run())
	postern.await(200, "carol", wiki, "/admin/status")
}
