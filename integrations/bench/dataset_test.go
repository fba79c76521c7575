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
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const (
	users                  = 1000
	host                   = "media.example.test"
	fullRules, fullPermits = 100_000, 1_000_000
)

// binary is what "make build" made.
var binary = filepath.Join(testbed.Root(), "postern")

func user(i int) string { return fmt.Sprintf("user%04d", i) }

func basic(name string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+name+"-pw"))
}

// path is a user's own: for half of them a rule names their group, and for the others it asks for a permit.
func path(i, rules int) string {
	if i%2 == 0 {
		return fmt.Sprintf("/areas/a%d/page%d", i*97%(rules-1), i)
	}
	return fmt.Sprintf("/2026F/C%d/0/week%d.mp4", i, i)
}

func subrequest(target, credentials string) string {
	return "GET /auth/nginx HTTP/1.1\r\nHost: postern\r\nX-Original-Method: GET\r\nX-Forwarded-Host: " + host +
		"\r\nX-Original-URI: " + target + "\r\nX-Real-IP: 192.0.2.7\r\n" + credentials + "\r\n\r\n"
}

func subrequests(rules int) func(int) string {
	return func(i int) string { return subrequest(path(i, rules), "Authorization: "+basic(user(i))) }
}

// startDirectory has each user in one group of all and in one of twenty teams, and "joiner" in 1,000 groups.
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
	return testbed.StartSlapd(b, ldif.String()+testbed.PersonLDIF("joiner"), "sortvals member")
}

// A dataset is a directory and a filled database.
type dataset struct {
	b   *testing.B
	db  *testbed.Database
	env []string
}

// newDataset gives ten permits each to as many people as it takes, all in one application.
func newDataset(b *testing.B, slapd *testbed.Slapd, db *testbed.Database, rules, permits int) *dataset {
	c := &dataset{b, db, []string{"POSTERN_DATABASE=" + db.URL, "POSTERN_LDAP_URLS=" + slapd.URL, "POSTERN_LDAP_BASE_DN=" + testbed.BaseDN}}
	c.run("policy", "apply", testbed.Write(b, b.TempDir(), "policy.yaml", `
version: 1
applications:
  media:
    sites: `+host+`
    privileges: view
    roles: {student: view}
    rules: {path: "/{term}/{course}/{section}/**", allow: "has:view@{term}/{course}/{section}"}
    permits: {to: "group:project999", role: student, scope: 2026F}`))
	const series = "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) "
	db.Exec(b,
		fmt.Sprintf(series+"INSERT INTO acl (application, path, effect, principal) SELECT 'media', '/areas/a' || i || '/**', 'allow', 'group:everyone' FROM n", rules-1),
		fmt.Sprintf(series+"INSERT INTO permits (application, principal, role, scope) SELECT 'media', "+
			"'user:user' || substr(CAST(1000000 + i %% %d AS text), CASE WHEN i %% %[2]d < 10000 THEN 4 ELSE 2 END), 'student', "+
			"'2026F/C' || (i %% %[2]d) || '/' || (i / %[2]d) FROM n", permits-1, max(users, permits/10)))
	if db.Process != nil {
		db.Exec(b, "VACUUM ANALYZE", "CHECKPOINT") // now, rather than while something is measured
	}
	return c
}

func (c *dataset) run(args ...string) string {
	output := testbed.Run(c.b, "", "env", slices.Concat(c.env, []string{binary}, args)...)
	return regexp.MustCompile(`postern_\w+|$`).FindString(output)
}

// start returns a ready instance, and how long that took.
func (c *dataset) start(env ...string) (*testbed.Process, time.Duration) {
	started := time.Now()
	p := serve(c.b, binary, slices.Concat(c.env, env)...)
	if !strings.Contains(p.Log(), "policy loaded") {
		c.b.Fatal(p.Log())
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

func printMemory(b *testing.B, what string, p *testbed.Process, target string) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid()))
	testbed.Must(b, err)
	mebibytes := func(field string) int {
		kibibytes, _ := strconv.Atoi(string(regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(status)[1]))
		return kibibytes >> 10
	}
	fmt.Printf("  memory, %s: %d MiB resident (%d of it the program's file), %d at its peak (%s)\n", what, mebibytes("VmRSS"), mebibytes("RssFile"), mebibytes("VmHWM"), target)
}
