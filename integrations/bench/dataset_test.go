package bench

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const (
	users       = 1000
	host        = "media.example.test"
	fullRules   = 100_000
	fullPermits = 1_000_000

	// serial stands in a request for a text that each one has anew.
	serial = "{serial}"
)

// binary is what "make build" made.
var binary = filepath.Join(testbed.Root(), "postern")

func user(i int) string { return fmt.Sprintf("user%04d", i) }

func basic(name string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+name+"-pw"))
}

// path returns the page that a user asks for. For half of them a rule names their group, and for
// the others it asks for a permit.
func path(i, rules int) string {
	if i%2 == 0 {
		return fmt.Sprintf("/areas/a%d/page%s", i*97%(rules-1), serial)
	}
	return fmt.Sprintf("/2026F/C%d/0/segment%s.ts", i, serial)
}

func subrequest(target, credentials string) string {
	return "GET /auth/nginx HTTP/1.1\r\nHost: postern\r\nX-Original-Method: GET\r\nX-Forwarded-Host: " + host +
		"\r\nX-Original-URI: " + target + "\r\nX-Real-IP: 192.0.2.7\r\n" + credentials + "\r\n\r\n"
}

func subrequests(rules int) func(int) string {
	return func(i int) string { return subrequest(path(i, rules), "Authorization: "+basic(user(i))) }
}

// startDirectory starts a directory with each user in one group of all and in one of twenty teams,
// and "joiner" in 1,000 groups.
func startDirectory(b *testing.B) *testbed.Slapd {
	var ldif strings.Builder
	groups := map[string][]string{"everyone": {testbed.PersonDN("joiner")}}
	for i := range users {
		ldif.WriteString(testbed.PersonLDIF(user(i), "mail: "+user(i)+"@example.test"))
		groups[fmt.Sprint("project", i)] = []string{testbed.PersonDN("joiner")}
		for _, name := range []string{"everyone", fmt.Sprintf("team%02d", i%20)} {
			groups[name] = append(groups[name], testbed.PersonDN(user(i)))
		}
	}

	for name, members := range groups {
		ldif.WriteString(testbed.GroupLDIF(name, members...))
	}
	return testbed.StartSlapd(b, ldif.String()+testbed.PersonLDIF("joiner"), "sortvals member", "index uniqueMember eq")
}

// basePolicy has one rule and one permit.
const basePolicy = `
version: 1
applications:
  media:
    sites: ` + host + `
    privileges: view
    roles: {student: view}
    rules: {path: "/{term}/{course}/{section}/**", allow: "has:view@{term}/{course}/{section}"}
    permits: {to: "group:project999", role: student, scope: 2026F}`

// holdersPolicy asks for a privilege on any scope.
const holdersPolicy = `
version: 1
applications:
  shop:
    sites: ` + host + `/shop
    privileges: [view, edit]
    rules: {path: "/**", allow: "has:edit"}
    permits: {to: [user:user0000, user:user0001], privilege: edit, scope: zz}`

// These statements take the number of rows to add. insertPermits also takes the number of people,
// and insertHoldings one person.
const (
	series = "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) "

	insertRules = series + "INSERT INTO acl (application, path, effect, principal) " +
		"SELECT 'media', '/areas/a' || i || '/**', 'allow', 'group:everyone' FROM n"

	insertPermits = series + "INSERT INTO permits (application, principal, role, scope) SELECT 'media', " +
		"'user:user' || substr(CAST(1000000 + i %% %d AS text), CASE WHEN i %% %[2]d < 10000 THEN 4 ELSE 2 END), 'student', " +
		"'2026F/C' || (i %% %[2]d) || '/' || (i / %[2]d) FROM n"

	insertHoldings = series + "INSERT INTO permits (application, principal, privilege, scope) " +
		"SELECT 'shop', 'user:%s', 'view', 'item' || i FROM n"
)

// A dataset is a filled database, and the settings for it and the directory.
type dataset struct {
	db  *testbed.Database
	env []string
}

// newDataset fills a database. It gives ten permits each to as many people as it takes, all in one application.
func newDataset(b *testing.B, slapd *testbed.Slapd, db *testbed.Database, rules, permits int) *dataset {
	d := &dataset{
		db:  db,
		env: []string{"POSTERN_DATABASE=" + db.URL, "POSTERN_LDAP_URLS=" + slapd.URL, "POSTERN_LDAP_BASE_DN=" + testbed.BaseDN},
	}
	d.run(b, "policy", "apply", testbed.Write(b, b.TempDir(), "policy.yaml", basePolicy))

	people := max(users, permits/10)
	db.Exec(b, fmt.Sprintf(insertRules, rules-1), fmt.Sprintf(insertPermits, permits-1, people))
	if db.Process != nil {
		db.Exec(b, "VACUUM ANALYZE", "CHECKPOINT") // now, rather than while something is measured
	}
	return d
}

// run runs a command, and returns the token that it printed, if any.
func (d *dataset) run(b *testing.B, args ...string) string {
	output := testbed.Run(b, "", "env", slices.Concat(d.env, []string{binary}, args)...)
	return regexp.MustCompile(`postern_\w+|$`).FindString(output)
}

// start returns a ready instance, and how long that took.
func (d *dataset) start(b *testing.B, env ...string) (*testbed.Process, time.Duration) {
	started := time.Now()
	p := serve(b, binary, slices.Concat(d.env, env)...)
	if !strings.Contains(p.Log(), "policy loaded") {
		b.Fatal(p.Log())
	}
	return p, time.Since(started)
}

func get(b *testing.B, url string) string {
	response, err := http.Get(url)
	testbed.Must(b, err)
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func printMemory(b *testing.B, what string, p *testbed.Process) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid()))
	testbed.Must(b, err)

	mebibytes := func(field string) int {
		kibibytes, _ := strconv.Atoi(string(regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(status)[1]))
		return kibibytes >> 10
	}

	fmt.Printf("  memory, %s: %d MiB resident (%d of it the program's file), %d at its peak\n",
		what, mebibytes("VmRSS"), mebibytes("RssFile"), mebibytes("VmHWM"))
}

// printTrail ends an instance, and says what its audit trail took. No record may have been lost.
func (d *dataset) printTrail(b *testing.B, p *testbed.Process) {
	p.Signal(syscall.SIGTERM)
	p.Wait()

	if d.db.Count(b, "SELECT count(*) FROM audit WHERE kind = 'gap'") > 0 || strings.Contains(p.Log(), "were lost") {
		b.Fatal("audit records were lost")
	}

	engine := "SQLite"
	size := "SELECT sum(pgsize) FROM dbstat WHERE name LIKE '%audit%'"
	if d.db.Process != nil {
		engine = "PostgreSQL"
		size = "SELECT pg_total_relation_size('audit')"
	}

	rows := d.db.Count(b, "SELECT count(*) FROM audit")
	fmt.Printf("  audit trail in %s: %d events in %d rows of %d bytes; none lost\n",
		engine, d.db.Count(b, "SELECT sum(count) FROM audit"), rows, d.db.Count(b, size)/rows)
}
