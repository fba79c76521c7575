package e2e

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postern/postern/internal/testbed"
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
	slapd, bin := testbed.StartSlapd(t, ""), t.TempDir()
	testbed.Program(t, "curl")
	testbed.Must(t, os.Symlink(must(filepath.Abs(os.Args[0])), bin+"/postern"))
	ours := regexp.MustCompile(`^(\w+=\$\()?postern |^curl .*127\.0\.0\.1:9180`)
	endless := regexp.MustCompile(`postern (serve|demo|init)|--follow`)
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
						if ours.MatchString(line) && !endless.MatchString(line) {
							d.shell(folder, bin, strings.ReplaceAll(line, "127.0.0.1:9180", postern.Address))
						}
					}
				}
			}
		})
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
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

// TestTheNginxSiteInTheDocs adds the lines of getting-started.md to a site, as that page says.
func TestTheNginxSiteInTheDocs(t *testing.T) {
	blocks := map[string][]string{}
	for _, block := range fencedBlock.FindAllStringSubmatch(testbed.Shipped(t, "docs/getting-started.md"), -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	settings, policy, site := blocks["yaml"][0], blocks["yaml"][1], blocks["nginx"][0]
	if lines := strings.Count(settings+policy, "\n") + strings.Count(site, "postern-"); lines >= 15 {
		t.Errorf("the page takes %d lines of configuration", lines)
	}
	folder, listen := testbed.Folder(t), testbed.FreeAddress(t)
	settings = strings.NewReplacer("ldaps://ldap.example.org", testbed.StartSlapd(t, "").URL, "dc=org", "dc=test").Replace(settings)
	postern := (&deployment{t: t, env: []string{asPostern, "POSTERN_CONFIG=" + testbed.Write(t, folder, "postern.yaml", settings)}}).apply(policy).serve()
	w := wiring{postern: postern.Address, folder: folder}
	w.copy(t, "nginx/postern-http.conf", "conf.d/postern-http.conf")
	w.copy(t, "nginx/postern-server.conf", "snippets/postern-server.conf")
	w.copy(t, "nginx/postern-location.conf", "snippets/postern-location.conf")
	testbed.Write(t, folder, "conf.d/site.conf", strings.NewReplacer("server {", "server { listen "+listen+";", "127.0.0.1:8080", startUpstream(t)).Replace(site))
	nginx := testbed.Nginx(t, folder, "")
	nginx.Address = listen
	nginx.Start(t)
	for user, statuses := range map[string][2]int{"": {401, 401}, "bob": {200, 403}, "alice": {200, 200}} {
		exchange(t, listen, nil, "GET /", "Host: wiki.example.org", as(user)).is(statuses[0])
		exchange(t, listen, nil, "GET /admin/", "Host: wiki.example.org", as(user)).is(statuses[1])
	}
}

func TestLinksInTheDocs(t *testing.T) {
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
	d := deploy(t, testbed.StartSlapd(t, ""), testbed.SQLite(t))
	page, metrics := testbed.Shipped(t, "docs/operations.md"), d.serve().get("/metrics").body
	contains(t, metrics, regexp.MustCompile(`postern_[a-z_]+`).FindAllString(page, -1)...)
	for _, name := range regexp.MustCompile(`# TYPE (postern_\w+)`).FindAllStringSubmatch(metrics, -1) {
		contains(t, page, name[1])
	}
}
