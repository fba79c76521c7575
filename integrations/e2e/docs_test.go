package e2e

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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

	slapd, bin := testbed.StartSlapd(t, ""), t.TempDir()
	testbed.Program(t, "curl")
	testbed.Must(t, os.Symlink(must(filepath.Abs(os.Args[0])), bin+"/postern"))
	ours := regexp.MustCompile(`^(\w+=\$\()?postern |^curl .*127\.0\.0\.1:9180`)
	endless := regexp.MustCompile(`postern (serve|demo|init)|--follow`)
	needsSite := regexp.MustCompile(`postern probe`) // TestTheNginxSiteInTheDocs runs these
	for _, page := range pages(t) {
		text := testbed.Shipped(t, page)
		if !regexp.MustCompile("```(yaml|sql)|\npostern ").MatchString(text) {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			d, folder := deploy(t, slapd, testbed.SQLite(t)).apply(testbed.PolicyYAML+gitApplication), t.TempDir()
			postern := d.serve()
			for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
				switch language, code := block[1], block[2]; {
				case language == "yaml" && strings.HasPrefix(code, "version: 1"):
					testbed.Must(t, testbed.FitsSchema(t, "policy.schema.json", code))
					d.run("policy", "apply", "--prune", testbed.Write(t, folder, "policy.yaml", code))
				case language == "yaml" && strings.HasPrefix(code, "groups:"): // Prometheus's, which TestAlertsNameRealMetrics reads
				case language == "yaml":
					testbed.Must(t, testbed.FitsSchema(t, "config.schema.json", code))
					d.run("policy", "check", "--config", testbed.Write(t, t.TempDir(), "postern.yaml", code),
						testbed.Write(t, t.TempDir(), "policy.yaml", "version: 1")) // it names nobody, so no directory is asked
				case language == "csv":
					testbed.Write(t, folder, "roster.csv", code)
				case language == "sql":
					d.db.Exec(t, code)
				case language == "sh":
					for line := range strings.Lines(strings.ReplaceAll(code, "\\\n", " ")) {
						if ours.MatchString(line) && !endless.MatchString(line) && !needsSite.MatchString(line) {
							d.shell(folder, bin, strings.ReplaceAll(line, "127.0.0.1:9180", postern.Address))
						}
					}
				}
			}
		})
	}
}

// shell runs a line of the docs. Its variables last through a file, and curl tries again while a new token is on its way.
func (d *deployment) shell(folder, bin, line string) {
	d.t.Helper()
	const script = `curl() { command curl --silent --show-error --fail --noproxy '*' --retry 10 --retry-delay 1 --retry-all-errors "$@"; }
set -e; TOKEN=$(cat token 2>/dev/null || true); eval "$1"; echo "$TOKEN" >token`
	cmd := exec.CommandContext(d.t.Context(), "bash", "-c", script, "bash", line)
	cmd.Dir, cmd.Env = folder, append(append(os.Environ(), d.env...), "PATH="+bin+":"+os.Getenv("PATH"))
	if output, err := cmd.CombinedOutput(); err != nil {
		d.t.Errorf("%s%v\n%s", line, err, output)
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

	settings = strings.NewReplacer("ldaps://ldap.example.org", testbed.StartSlapd(t, "").URL, "dc=org", "dc=test").Replace(settings)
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
	w := wiring{listen: testbed.FreeAddress(t), postern: postern.Address, folder: testbed.Folder(t), certificate: testbed.NewCertificate(t, docsHost)}
	w.copy(t, "nginx/postern-http.conf", "conf.d/postern-http.conf")
	w.copy(t, "nginx/postern-server.conf", "snippets/postern-server.conf")
	w.copy(t, "nginx/postern-location.conf", "snippets/postern-location.conf")

	opening := fmt.Sprintf("server { listen %s ssl; ssl_certificate %s; ssl_certificate_key %s;", w.listen, w.certificate.File, w.certificate.KeyFile)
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

func TestLinksInTheDocs(t *testing.T) {
	t.Parallel()

	for _, page := range pages(t) {
		for _, link := range regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(testbed.Shipped(t, page), -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(link[1], filepath.Base(page)))
			if _, err := os.Stat(filepath.Join(testbed.Root(), target)); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if heading := `(?im)^#+ ` + strings.ReplaceAll(link[2], "-", "[ -]") + `$`; link[2] != "" && !regexp.MustCompile(heading).MatchString(testbed.Shipped(t, target)) {
				t.Errorf("%s: %s has no heading %s", page, target, link[2])
			}
		}
		if page != "README.md" && !strings.Contains(testbed.Shipped(t, "README.md"), "("+page+")") {
			t.Errorf("the README does not lead to %s", page)
		}
	}
}

func TestAlertsNameRealMetrics(t *testing.T) {
	t.Parallel()

	d := newDeployment(t)
	page, metrics := testbed.Shipped(t, "docs/operations.md"), d.serve().get("/metrics").body
	contains(t, metrics, regexp.MustCompile(`postern_[a-z_]+`).FindAllString(page, -1)...)
	for _, name := range regexp.MustCompile(`# TYPE (postern_\w+)`).FindAllStringSubmatch(metrics, -1) {
		contains(t, page, name[1])
	}
}
