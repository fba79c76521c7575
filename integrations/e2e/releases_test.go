package e2e

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

var pinRelease = flag.String("pin", "",
	"write the databases of this new release, whose postern.yaml and policy.yaml are in place")

// contents are the commands that, together, show all that a database holds.
var contents = []string{"policy export", "policy history --limit 0", "policy history 1", "token list", "audit --limit 1000"}

// A snapshot is what a release's database held, beside the database itself.
type snapshot struct {
	Outputs map[string]any
	Tokens  map[string]string // secrets that open nothing but this test data
}

func TestWhatEachReleaseStoredOpensWhole(t *testing.T) {
	t.Parallel()

	folders, _ := filepath.Glob("testdata/releases/*")
	if len(folders) == 0 {
		t.Fatal("no release is pinned")
	}

	// Tokens are bound to the entry, so its id must be the same each time.
	slapd := testbed.StartSlapd(t, testbed.PersonLDIF("pinned", "entryUUID: 00000000-0000-4000-8000-000000000001"))
	redis := testbed.StartRedis(t)

	releases := map[string]string{}
	for _, folder := range folders {
		releases[filepath.Base(folder)] = must(filepath.Abs(folder))
	}

	testbed.Each(t, releases, func(t *testing.T, folder string) {
		testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
			d := deployWithEnv(t, "POSTERN_CONFIG="+folder+"/postern.yaml",
				"POSTERN_DATABASE="+db.URL, "POSTERN_LDAP_URLS="+slapd.URL, "POSTERN_REDIS="+redis.URL)
			d.db = db

			stem := filepath.Join(folder, filepath.Base(t.Name()))
			if filepath.Base(folder) == *pinRelease {
				d.pin(folder, stem)
				return
			}

			restore(t, db, stem)
			verifyRelease(t, d, folder, stem)
		})
	})
}

// restore fills an empty database with a release's, whose files are stem with an extension.
func restore(t *testing.T, db *testbed.Database, stem string) {
	if path, isSQLite := strings.CutPrefix(db.URL, "sqlite:"); isSQLite {
		testbed.Must(t, os.WriteFile(path, must(os.ReadFile(stem+".db")), 0o600))
	} else {
		testbed.Run(t, string(must(os.ReadFile(stem+".sql"))), "psql", "--quiet", "--set=ON_ERROR_STOP=1", db.URL)
	}
}

func verifyRelease(t *testing.T, d *deployment, folder, stem string) {
	var then snapshot
	testbed.Must(t, json.Unmarshal(must(os.ReadFile(stem+".json")), &then))

	postern := d.serve() // which migrates
	for command, output := range then.Outputs {
		if now := d.output(command); !holdsAll(now, output) {
			t.Errorf("%s shows %v\nand showed %v", command, now, output)
		}
	}

	for _, c := range testbed.Cases() {
		postern.askVia("nginx", c).is(c.Status)
	}
	postern.ask("", wiki, "/", bearer(then.Tokens["personal"])).is(200).has("Remote-User", "pinned")
	const question = `{"application": "records", "user": "bob", "privilege": "read", "scope": "7"}`
	postern.api("POST /check", question, bearer(then.Tokens["application"])).hasFields("allowed", "true")

	contains(t, d.run("policy", "apply", folder+"/policy.yaml"), "no changes")
	contains(t, d.run("policy", "rollback", "1"), "removed")
	d.db.Exec(t, openToAnyone("/new"))
	postern.await(200, "", wiki, "/new")
}

func (d *deployment) output(command string) (value any) {
	testbed.Must(d.t, json.Unmarshal([]byte(d.run(append(strings.Fields(command), "--json")...)), &value))
	return value
}

// holdsAll reports whether one JSON value has all that an older one had. A later version may add
// fields and items, but neither drop nor change any.
func holdsAll(now, then any) bool {
	switch then := then.(type) {
	case map[string]any:
		object, _ := now.(map[string]any)
		for key, value := range then {
			if !holdsAll(object[key], value) {
				return false
			}
		}
		return object != nil
	case []any:
		list, _ := now.([]any)
		return !slices.ContainsFunc(then, func(old any) bool {
			return !slices.ContainsFunc(list, func(item any) bool { return holdsAll(item, old) })
		})
	}
	return reflect.DeepEqual(now, then)
}

// pin stores the database of a new release. It first writes some of everything, by every means.
func (d *deployment) pin(folder, stem string) {
	d.env = append(d.env, "SUDO_USER=admin")
	d.run("policy", "apply", folder+"/policy.yaml")
	d.db.Exec(d.t, `INSERT INTO local_groups (name) VALUES ('auditors')`,
		`INSERT INTO group_membership (group_name, user_id) VALUES ('auditors', 'zoë')`,
		`UPDATE group_membership SET user_id = '007' WHERE user_id = 'zoë'`)
	d.run("grant", "media", "user:dana", "--role", "student", "--scope", "2025S/X/1", "--until", "2099-01-31")
	d.run("revoke", "media", "user:dana", "--role", "student", "--scope", "2025S/X/1")
	d.run("user", "revoke", "erin")

	then := snapshot{Outputs: map[string]any{}, Tokens: map[string]string{
		"personal":    d.token("--user", "pinned", "--application", "wiki", "--label", "laptop"),
		"application": d.token("--application", "records"),
	}}
	d.db.Exec(d.t, `UPDATE tokens SET expires = '2199-01-01T00:00:00.000000Z' WHERE user_name <> ''`)

	postern := d.serve()
	for _, user := range []string{"alice", "alice", "bob", ""} {
		postern.ask(user, wiki, "/admin/users")
	}
	postern.Signal(syscall.SIGTERM)
	postern.Wait()

	for _, command := range contents {
		then.Outputs[command] = d.output(command)
	}
	testbed.Write(d.t, "", stem+".json", string(must(json.Marshal(then)))+"\n")

	if d.db.Process == nil {
		_ = os.Remove(stem + ".db")
		d.db.Exec(d.t, "VACUUM INTO '"+stem+".db'")
		return
	}
	dump := testbed.Run(d.t, "", "pg_dump", "--no-owner", d.db.URL)
	testbed.Write(d.t, "", stem+".sql", regexp.MustCompile(`(?m)^(--|\\(un)?restrict).*\n+`).ReplaceAllString(dump, ""))
}
