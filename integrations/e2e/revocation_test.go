package e2e

import (
	"path/filepath"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestARestoreBringsBackNoRevokedBrowser(t *testing.T) {
	t.Parallel()
	db := testbed.Postgres(t)
	redis := testbed.StartRedis(t)
	d := deploy(t, testbed.StartSlapd(t, ""), db, withSignInPage, "POSTERN_REDIS="+redis.URL).apply(testbed.PolicyYAML)
	postern := d.serve()

	backup := filepath.Join(t.TempDir(), "backup")
	testbed.Run(t, "", "pg_dump", "--format=custom", "--file", backup, db.URL)

	cookie := postern.visitor().signIn("bob", wiki).cookie(wiki)
	postern.ask("", wiki, "/", cookie).is(200)

	notices := func() string { return redis.Do(t, "xlen", "postern:feed") }
	before := notices()
	d.run("user", "revoke", "bob")
	testbed.Eventually(t, "the session is ended", func() bool { return notices() != before })

	testbed.Run(t, "", "pg_restore", "--clean", "--if-exists", "--single-transaction", "--dbname", db.URL, backup)
	d.serve().ask("", wiki, "/", cookie).is(401)
}

func TestACommandRevokesWhileTheApplicationsAreLocked(t *testing.T) {
	t.Parallel()
	db := testbed.Postgres(t)
	d := deploy(t, testbed.StartSlapd(t, ""), db).apply(testbed.PolicyYAML)

	other := must(db.SQL.Begin())
	defer other.Rollback() //nolint:errcheck // it has changed nothing
	must(other.Exec("LOCK TABLE applications"))

	contains(t, d.run("user", "revoke", "bob"), "of bob")
}
