package e2e

import (
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

var fencedBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```")

func pages(t *testing.T) []string {
	paths, err := filepath.Glob(testbed.Root() + "/docs/*.md")
	testbed.Must(t, err)
	names := []string{"README.md"}
	for _, path := range paths {
		names = append(names, "docs/"+filepath.Base(path))
	}
	return names
}

// TestExamplesInTheDocs follows each page from the top: it applies its policies,
// loads its settings, and runs its SQL and those of its commands that are Postern's.
func TestExamplesInTheDocs(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "curl")
	slapd := testbed.StartSlapd(t, "")
	bin := t.TempDir()
	testbed.Must(t, os.Symlink(must(filepath.Abs(os.Args[0])), bin+"/postern"))

	for _, page := range pages(t) {
		text := testbed.Shipped(t, page)
		if !hasExamples.MatchString(text) {
			continue
		}

		t.Run(filepath.Base(page), func(t *testing.T) {
			d := deploy(t, slapd, testbed.SQLite(t)).apply(testbed.PolicyYAML + gitApplication)
			reader := docsReader{d: d, postern: d.serve(), folder: t.TempDir(), bin: bin}
			for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
				reader.follow(t, block[1], block[2])
			}
		})
	}
}

var (
	hasExamples    = regexp.MustCompile("```(yaml|sql)|\npostern ")
	ourCommand     = regexp.MustCompile(`^(\w+=\$\()?postern |^curl .*127\.0\.0\.1:9180`)
	endlessCommand = regexp.MustCompile(`postern (serve|demo|init)|--follow`)
	needsSite      = regexp.MustCompile(`postern probe`) // TestTheNginxSiteInTheDocs runs these
)

// A docsReader does what one page says.
type docsReader struct {
	d       *deployment
	postern *instance
	folder  string // where its commands run
	bin     string // a folder that holds the command postern
}

// follow does with a fenced block what a reader would.
func (r docsReader) follow(t *testing.T, language, code string) {
	switch {
	case language == "yaml" && strings.HasPrefix(code, "version: 1"):
		testbed.Must(t, testbed.FitsSchema(t, "policy.schema.json", code))
		r.d.run("policy", "apply", "--prune", testbed.Write(t, r.folder, "policy.yaml", code))
	case language == "yaml" && strings.HasPrefix(code, "groups:"): // Prometheus's, which TestAlertsNameRealMetrics reads
	case language == "yaml":
		client := testbed.NewCertificate(t, "postern")
		code = strings.ReplaceAll(code, "/etc/postern/ldap-client.crt", client.File)
		code = strings.ReplaceAll(code, "/etc/postern/ldap-client.key", client.KeyFile)
		testbed.Must(t, testbed.FitsSchema(t, "config.schema.json", code))
		r.d.run("policy", "check", "--config", testbed.Write(t, t.TempDir(), "postern.yaml", code),
			testbed.Write(t, t.TempDir(), "policy.yaml", "version: 1")) // it names nobody, so no directory is asked
	case language == "csv":
		testbed.Write(t, r.folder, "roster.csv", code)
	case language == "sql":
		r.d.db.Exec(t, code)
	case language == "sh":
		for line := range strings.Lines(strings.ReplaceAll(code, "\\\n", " ")) {
			if ourCommand.MatchString(line) && !endlessCommand.MatchString(line) && !needsSite.MatchString(line) {
				r.shell(t, strings.ReplaceAll(line, "127.0.0.1:9180", r.postern.Address))
			}
		}
	}
}

// shellScript runs its argument. TOKEN lasts through a file, and curl tries again while a new token is on its way.
const shellScript = `
curl() { command curl --silent --show-error --fail --noproxy '*' --retry 10 --retry-delay 1 --retry-all-errors "$@"; }
set -e; TOKEN=$(cat token 2>/dev/null || true); eval "$1"; echo "$TOKEN" >token`

// shell runs a line of the docs.
func (r docsReader) shell(t *testing.T, line string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-c", shellScript, "bash", line)
	cmd.Dir = r.folder
	cmd.Env = slices.Concat(os.Environ(), r.d.env, []string{"PATH=" + r.bin + ":" + os.Getenv("PATH")})

	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s%v\n%s", line, err, output)
	}
}

// blocksOf returns a page's fenced blocks, by language.
func blocksOf(t *testing.T, page string) map[string][]string {
	blocks := map[string][]string{}
	for _, block := range fencedBlock.FindAllStringSubmatch(testbed.Shipped(t, page), -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	return blocks
}

// TestTheNginxSiteInTheDocs adds the lines of getting-started.md to a site, as that page says, and probes it.
func TestTheNginxSiteInTheDocs(t *testing.T) {
	t.Parallel()

	blocks := blocksOf(t, "docs/getting-started.md")
	settings := blocks["yaml"][0]
	policy := blocks["yaml"][1]
	site := blocks["nginx"][0]
	defaultServer := blocks["nginx"][1]
	if lines := strings.Count(settings+policy, "\n") + strings.Count(site, "postern-"); lines >= 15 {
		t.Errorf("the page takes %d lines of configuration", lines)
	}

	slapd := testbed.StartSlapd(t, "")
	settings = strings.NewReplacer("ldaps://ldap.example.org", slapd.URL, "dc=org", "dc=test").Replace(settings)
	d := deployWithEnv(t, "POSTERN_CONFIG="+testbed.Write(t, testbed.Folder(t), "postern.yaml", settings))
	postern := d.apply(policy).serve()

	w := startDocsSite(t, postern, site, defaultServer)
	secure := &tls.Config{RootCAs: w.certificate.Pool, ServerName: docsHost}
	for user, statuses := range map[string][2]int{"": {401, 401}, "bob": {200, 403}, "alice": {200, 200}} {
		exchange(t, w.listen, secure, "GET /", "Host: "+docsHost, as(user)).is(statuses[0])
		exchange(t, w.listen, secure, "GET /admin/", "Host: "+docsHost, as(user)).is(statuses[1])
	}

	manual := blocksOf(t, "docs/probe.md")
	lastCommand := blocks["sh"][len(blocks["sh"])-1]
	for line := range strings.Lines(lastCommand + strings.Join(manual["sh"], "")) {
		if output, exit := d.probeAsWritten(w, line); exit != 0 || output != manual["text"][0] {
			t.Errorf("%sexits with %d, and docs/probe.md should show:\n%s", line, exit, output)
		}
	}

	withSibling := strings.Replace(site, "    location / {", manual["nginx"][0]+"location / {", 1)
	output, exit := d.probeAsWritten(startDocsSite(t, postern, withSibling, defaultServer), lastCommand)
	if exit != 1 || !strings.Contains(output, manual["text"][1]) {
		t.Errorf("with an unguarded location it exits with %d, and docs/probe.md should quote:\n%s", exit, output)
	}
}

const docsHost = "wiki.example.org"

// startDocsSite gives the page's server blocks an address and a certificate.
func startDocsSite(t *testing.T, postern *instance, site, defaultServer string) wiring {
	w := wiring{
		listen:      testbed.FreeAddress(t),
		postern:     postern.Address,
		folder:      testbed.Folder(t),
		certificate: testbed.NewCertificate(t, docsHost),
	}
	w.copy(t, "nginx/postern-http.conf", "conf.d/postern-http.conf")
	w.copy(t, "nginx/postern-server.conf", "snippets/postern-server.conf")
	w.copy(t, "nginx/postern-location.conf", "snippets/postern-location.conf")

	opening := fmt.Sprintf("server { listen %s ssl; ssl_certificate %s; ssl_certificate_key %s;",
		w.listen, w.certificate.File, w.certificate.KeyFile)
	site = strings.NewReplacer("server {", opening, "127.0.0.1:8080", startUpstream(t)).Replace(site)
	testbed.Write(t, w.folder, "conf.d/site.conf", site+strings.Replace(defaultServer, "443", w.listen, 1))

	nginx := testbed.Nginx(t, w.folder, "")
	nginx.Address = w.listen
	nginx.Start(t)
	return w
}

// probeAsWritten runs a line of the docs. The flags that it adds come last, and so replace the line's own.
func (d *deployment) probeAsWritten(w wiring, line string) (output string, exit int) {
	d.t.Helper()
	if !strings.HasPrefix(line, "postern probe ") {
		d.t.Fatalf("%q is not a probe", line)
	}

	cmd := d.command(append(strings.Fields(line)[1:], "--connect", w.listen, "--ca-file", w.certificate.File)...)
	printed, _ := cmd.Output()
	return string(printed), cmd.ProcessState.ExitCode()
}

// localLink matches a link within the checkout, with its file and its anchor.
var localLink = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]+))?\)`)

func TestLinksInTheDocs(t *testing.T) {
	t.Parallel()

	for _, page := range pages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			for _, link := range localLink.FindAllStringSubmatch(testbed.Shipped(t, page), -1) {
				target := page
				if link[1] != "" {
					target = filepath.Join(filepath.Dir(page), link[1])
				}
				verifyLink(t, target, link[2])
			}

			if page != "README.md" && !strings.Contains(testbed.Shipped(t, "README.md"), "("+page+")") {
				t.Errorf("the README does not lead to %s", page)
			}
		})
	}
}

func verifyLink(t *testing.T, target, anchor string) {
	if _, err := os.Stat(filepath.Join(testbed.Root(), target)); err != nil {
		t.Error(err)
		return
	}
	if anchor == "" {
		return
	}

	heading := regexp.MustCompile(`(?im)^#+ ` + strings.ReplaceAll(anchor, "-", "[ -]") + `$`)
	if !heading.MatchString(testbed.Shipped(t, target)) {
		t.Errorf("%s has no heading %s", target, anchor)
	}
}

func TestAlertsNameRealMetrics(t *testing.T) {
	t.Parallel()

	d := newDeployment(t)
	page := testbed.Shipped(t, "docs/operations.md")
	metrics := d.serve().get("/metrics").body
	contains(t, metrics, regexp.MustCompile(`postern_[a-z_]+`).FindAllString(page, -1)...)
	for _, name := range regexp.MustCompile(`# TYPE (postern_\w+)`).FindAllStringSubmatch(metrics, -1) {
		contains(t, page, name[1])
	}
}
