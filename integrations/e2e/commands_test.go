package e2e

import (
	"encoding/json"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// deployWithDatabasePassword puts a password that verifyLog looks for into PostgreSQL's URL. It
// returns the deployment, and the name by which Postern should call the database.
func deployWithDatabasePassword(t *testing.T, slapd *testbed.Slapd, db *testbed.Database) (*deployment, string) {
	if db.Process == nil {
		return deploy(t, slapd, db), db.URL
	}

	address := must(url.Parse(db.URL))
	address.User = url.UserPassword("postern", "database-pw")
	address.RawQuery += "&password=database-pw"

	return deploy(t, slapd, &testbed.Database{URL: address.String()}), "postgres://" + db.Address + "/postgres"
}

func TestCommandsNameWhatTheyActOn(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	policy := testbed.Write(t, t.TempDir(), "policy.yaml", testbed.PolicyYAML)
	members := testbed.Write(t, t.TempDir(), "members.csv", "auditors,bob\n")

	changing := []string{
		"token create --application wiki",
		"user revoke bob",
		"import members " + members,
		"grant media user:dana --role student --scope 2027S",
		"revoke media user:dana --role student --scope 2027S --dry-run",
		"revoke media user:dana --role student --scope 2027S",
		"scope rm media 2026F",
		"policy rollback",
	}
	others := []string{
		"token revoke x", "token list", "policy export", "policy history",
		"audit", "audit --follow", "explain https://wiki.test/",
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d, name := deployWithDatabasePassword(t, slapd, db)
		banner := "Config file: " + d.config + "\nDatabase: " + name + "\n"

		for _, line := range append(others, changing...) {
			result := d.attempt(strings.Fields(line)...)
			if result.err == nil || result.stdout != "" {
				t.Errorf("%s did not fail: %+v", line, result)
			}
			contains(t, result.stderr, "because "+name, "--config")
		}

		contains(t, d.run("doctor"), d.config, "no policy yet", name)
		contains(t, d.attempt("policy", "check", policy).stderr, banner, "compared with an empty policy")
		if path, isSQLite := strings.CutPrefix(name, "sqlite:"); isSQLite {
			if _, err := os.Stat(path); err == nil {
				t.Error("the database was made before any apply")
			}
		}

		contains(t, d.attempt("policy", "apply", policy).stderr, banner, "Created a new database: "+name+"\n")

		for _, line := range append(changing, "policy apply --prune "+policy) {
			result := d.attempt(append(strings.Fields(line), "--json")...)
			if result.err != nil || result.stderr != banner || !json.Valid([]byte(result.stdout)) {
				t.Errorf("%s: %+v", line, result)
			}
		}

		contains(t, d.run("doctor", "--json"), d.config, "the policy loads from "+name+`"`)
	})
}

func TestServeNamesWhatItActsOn(t *testing.T) {
	t.Parallel()

	const announcement = "created a new database"
	slapd := testbed.StartSlapd(t, "")

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d, name := deployWithDatabasePassword(t, slapd, db)
		named := `"config":"` + d.config + `","database":"` + name + `"`

		contains(t, d.serve().Log(), named, announcement)
		contains(t, d.attempt("user", "revoke", "bob").stderr, "warning: this database holds no applications")
		contains(t, d.run("doctor"), name+" has no applications")

		second := d.serve("POSTERN_LOG_LEVEL=warn").Log()
		contains(t, second, named)
		if strings.Contains(second, announcement) {
			t.Errorf("an existing database was announced as new: %s", second)
		}
	})
}

func TestWarnsOfAnApplicationOnThePublicHost(t *testing.T) {
	t.Parallel()

	const warning = "public_url shares the host auth.example.test with an application (blog)"
	blogAt := func(site string) string {
		return `{version: 1, applications: {blog: {sites: "` + site + `", rules: {path: "/**", allow: anyone}}}}`
	}

	d := newDeployment(t, "POSTERN_PUBLIC_URL=https://auth.example.test")
	running := d.apply(blogAt("blog.example.test")).serve()
	if output := running.Log() + d.run("doctor"); strings.Contains(output, "shares the host") {
		t.Errorf("a host of its own was warned of: %s", output)
	}

	d.apply(blogAt("*.example.test"))
	testbed.Eventually(t, "the running server warns", func() bool { return strings.Contains(running.Log(), warning) })
	contains(t, d.run("doctor"), warning)
	contains(t, d.serve().Log(), warning)

	d.apply(blogAt("*"))
	running.await(200, "", "elsewhere.test", "/")
	if count := strings.Count(running.Log(), warning); count != 1 {
		t.Errorf("the same warning was logged %d times", count)
	}
}

func TestTheRosterExampleLeavesTheClassItsPermits(t *testing.T) {
	t.Parallel()

	for _, block := range fencedBlock.FindAllString(testbed.Shipped(t, "docs/imports.md"), -1) {
		if strings.Count(block, "\npostern ") > 1 || strings.Contains(block, "scope rm") {
			t.Errorf("pasted whole, this does more than the reader has previewed:\n%s", block)
		}
	}
}
