package e2e

import (
	"crypto/tls"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const (
	probedHost = "wiki.example.test"
	sharedHost = "www.example.test" // the calendar is on a prefix of it
	probedURL  = "https://" + probedHost + "/"
)

// A probeFixture is a running Postern, before which each test puts a proxy of its own.
type probeFixture struct {
	*deployment
	postern *instance
}

func startProbeFixture(t *testing.T, settings ...string) probeFixture {
	d := newDeployment(t, settings...).apply(testbed.PolicyYAML)
	return probeFixture{d, d.serve()}
}

// A fileEdit replaces text in one of a proxy's files. With no old text, it writes the whole file.
// In the new text, LISTEN, UPSTREAM and POSTERN stand for their addresses.
type fileEdit struct{ file, old, new string }

func (e fileEdit) apply(t *testing.T, w wiring) {
	t.Helper()
	text := strings.NewReplacer("LISTEN", w.listen, "UPSTREAM", w.upstream, "POSTERN", w.postern).Replace(e.new)
	if e.old != "" {
		before, err := os.ReadFile(filepath.Join(w.folder, e.file))
		testbed.Must(t, err)
		if !strings.Contains(string(before), e.old) {
			t.Fatalf("%s no longer holds %q", e.file, e.old)
		}
		text = strings.ReplaceAll(string(before), e.old, text)
	}
	testbed.Write(t, w.folder, e.file, text)
}

func (fixture probeFixture) wiring(t *testing.T) wiring {
	return wiring{
		listen:      testbed.FreeAddress(t),
		postern:     fixture.postern.Address,
		grpc:        fixture.postern.grpc,
		upstream:    startUpstream(t),
		hosts:       []string{probedHost, sharedHost},
		certificate: testbed.NewCertificate(t, probedHost, sharedHost, authHost),
		folder:      testbed.Folder(t),
	}
}

// startEdited is startFront with edits to the shipped files.
func startEdited(t *testing.T, name string, w wiring, edits ...fileEdit) wiring {
	t.Helper()
	proxy := proxies[name](t, w)
	for _, edit := range edits {
		edit.apply(t, w)
	}
	proxy.Address = w.listen
	proxy.Start(t)

	// Traefik loads its certificate together with its routes.
	secure := &tls.Config{RootCAs: w.certificate.Pool, ServerName: probedHost}
	testbed.Eventually(t, name+" has its routes", func() bool {
		_, err := tryExchange(w.listen, secure, "GET /", "Host: "+probedHost)
		return err == nil
	})
	return w
}

// A probeResult is the output of postern probe --json, and its exit status.
type probeResult struct {
	Guarded  bool
	Proxy    string
	Requests int
	Unseen   []string
	Findings []struct {
		Subject, Result string
		Causes          []probeCause
	}

	t      *testing.T
	exit   int
	output string
}

type probeCause struct{ Name, Cause, Cure string }

// probe runs postern probe. It always connects to the wiring's address: the hosts' names lead nowhere.
func (d *deployment) probe(t *testing.T, w wiring, url string) probeResult {
	t.Helper()
	var stderr strings.Builder
	cmd := d.command("probe", "--json", "--connect", w.listen, "--ca-file", w.certificate.File, url)
	cmd.Stderr = &stderr
	output, _ := cmd.Output()

	result := probeResult{t: t, exit: cmd.ProcessState.ExitCode(), output: string(output)}
	if err := json.Unmarshal(output, &result); err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	result.output, _, _ = strings.Cut(result.output, `"paths"`)
	return result
}

func (r probeResult) passes() probeResult {
	r.t.Helper()
	if r.exit != 0 || !r.Guarded {
		r.t.Errorf("exit status %d for a right set-up:\n%s", r.exit, r.output)
	}
	return r
}

func (r probeResult) hasNoWarning() {
	r.t.Helper()
	if strings.Contains(r.output, `"warning"`) {
		r.t.Errorf("a warning for a right set-up:\n%s", r.output)
	}
}

// fails asserts that the first failure names a cause, with a cure that holds some text.
func (r probeResult) fails(cause, cure string) {
	r.t.Helper()
	if r.exit != 1 || r.Guarded {
		r.t.Fatalf("exit status %d, want 1 for %s:\n%s", r.exit, cause, r.output)
	}

	for _, finding := range r.Findings {
		if finding.Result != "failed" {
			continue
		}
		i := slices.IndexFunc(finding.Causes, func(c probeCause) bool { return c.Name == cause })
		if i < 0 || !strings.Contains(finding.Causes[i].Cure, cure) {
			r.t.Errorf("the first failure lacks the cause %s, or the cure %q:\n%.5000s", cause, cure, r.output)
		}
		return
	}
}

// applicationStatuses are answers of an application's own that look like a guard's.
var applicationStatuses = map[string]int{
	"Found":        http.StatusFound,
	"Unauthorized": http.StatusUnauthorized,
	"Forbidden":    http.StatusForbidden,
	"Not Found":    http.StatusNotFound,
}

// startFixedStatusApp starts an application that gives one status to everything.
func startFixedStatusApp(t *testing.T, status int) string {
	return startApplication(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/login")
		w.Header().Set("Www-Authenticate", `Basic realm="application"`)
		http.Error(w, "The application says no.", status)
	}))
}

func TestProbePassesTheShippedFiles(t *testing.T) {
	t.Parallel()

	cases := map[string][]string{"Basic only": nil, "with public_url": {withSignInPage}}
	testbed.Each(t, cases, func(t *testing.T, settings []string) {
		fixture := startProbeFixture(t, settings...)
		eachProxy(t, func(t *testing.T, name string) {
			w := startEdited(t, name, fixture.wiring(t))

			result := fixture.probe(t, w, probedURL).passes()
			result.hasNoWarning()
			if result.Proxy != strings.TrimSuffix(name, "-http") || result.Requests > 250 {
				t.Errorf("%d requests through %q", result.Requests, result.Proxy)
			}

			fixture.probe(t, w, "https://"+sharedHost+":"+testbed.Port(w.listen)+"/calendar").passes().hasNoWarning()
			fixture.probe(t, w, "https://"+probedHost+"/"+strings.Repeat("long/", 1000)).passes().hasNoWarning()
		})
	})
}

func TestProbePassesTheReleasedFiles(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	fixture := startProbeFixture(t)
	eachProxy(t, func(t *testing.T, name string) {
		w := fixture.wiring(t)
		w.release = "0.1.0"
		fixture.probe(t, startEdited(t, name, w), probedURL).passes().hasNoWarning()
	})
}

func TestProbeLeavesPublicPathsToTheApplication(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	fixture := startProbeFixture(t)
	eachProxy(t, func(t *testing.T, name string) {
		testbed.Each(t, applicationStatuses, func(t *testing.T, status int) {
			w := fixture.wiring(t)
			w.upstream = startFixedStatusApp(t, status)
			fixture.probe(t, startEdited(t, name, w), "https://"+probedHost+"/public/").passes().hasNoWarning()
		})
	})
}

type probedSite struct {
	proxy, url string
	edits      []fileEdit
}

// ordinarySites differ from the examples, and are guarded all the same.
var ordinarySites = map[string]probedSite{
	"nginx guards only the prefix": {
		proxy: "nginx",
		url:   sharedHost + "/calendar",
		edits: ownNginxServer(serverSnippet + `location /calendar/ {` + guarded + `}`),
	},
	"nginx refuses and redirects by itself": {
		proxy: "nginx",
		url:   probedHost,
		edits: ownNginxServer(serverSnippet + guardedRoot +
			`location ~ /\. { deny all; } location ~ \.php$ { deny all; } location = / { return 302 /start; }`),
	},
	"nginx rewrites to a guarded location": {
		proxy: "nginx",
		url:   probedHost,
		edits: ownNginxServer(serverSnippet + rewritingRoot + `location ~ \.php$ {` + guarded + `}`),
	},
	"nginx overrides satisfy any": {
		proxy: "nginx",
		url:   probedHost,
		edits: ownNginxServer(serverSnippet +
			`satisfy any; allow 127.0.0.0/8; deny all; location / { satisfy all;` + guarded + `}`),
	},
	"nginx has a default server with no certificate": {
		proxy: "nginx",
		url:   probedHost,
		edits: []fileEdit{{"conf.d/site.conf", "return 421;", "ssl_reject_handshake on; return 421;"}},
	},
	"Traefik strips the prefix after asking": {
		proxy: "traefik",
		url:   sharedHost + "/calendar",
		edits: traefikRouters(
			`calendar: {rule: "Host(` + "`" + sharedHost + "`) && PathPrefix(`/calendar/`)" +
				`", middlewares: [postern, strip], service: wiki}`),
	},
	"Caddy strips the prefix before asking": {
		proxy: "caddy",
		url:   sharedHost + "/calendar",
		edits: []fileEdit{
			{"Caddyfile", caddyImport, caddyImport + "uri strip_prefix /calendar\n"}},
	},
	"Caddy redirects one page": {
		proxy: "caddy",
		url:   probedHost,
		edits: []fileEdit{{"Caddyfile", caddyImport, caddyImport + "redir /admin/status /status\n"}},
	},
	"nginx rewrites in the server block": {
		proxy: "nginx",
		url:   probedHost,
		edits: ownNginxServer(serverSnippet + "if (!-e $request_filename) { rewrite ^ /index.php last; }" + guardedRoot),
	},
}

func TestProbePassesOrdinarySites(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)

	testbed.Each(t, ordinarySites, func(t *testing.T, c probedSite) {
		fixture.probe(t, startEdited(t, c.proxy, fixture.wiring(t), c.edits...), "https://"+c.url).passes()
	})
}

func TestProbeJudgesWildcardHostsByThePolicy(t *testing.T) {
	t.Parallel()

	const everyHost = "version: 1\napplications:\n  all: {sites: '*', rules: [{path: '/**', allow: authenticated}]}\n"

	slapd := testbed.StartSlapd(t, "")

	type setUp struct{ policy, serverName, want string }
	cases := map[string]setUp{
		"one application on every host": {everyHost, "~.", "ok"},
		"another beside it":             {everyHost + "  www: {sites: www.example.test}\n", "~.", "warning"},
		"a wildcard in the proxy alone": {testbed.PolicyYAML, "*.example.test", "warning"},
		"a wildcard in both":            {strings.Replace(everyHost, "*", "*.example.test", 1), "*.example.test", "ok"},
	}
	testbed.Each(t, cases, func(t *testing.T, c setUp) {
		d := deploy(t, slapd, testbed.SQLite(t)).apply(c.policy)
		edit := fileEdit{"conf.d/site.conf", probedHost + " " + sharedHost, c.serverName}
		w := startEdited(t, "nginx", probeFixture{d, d.serve()}.wiring(t), edit)

		result := d.probe(t, w, probedURL).passes()
		contains(t, strings.Join(strings.Fields(result.output), " "), `"subject": "host", "result": "`+c.want+`"`)
	})
}

func TestProbeChecksTheCertificate(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	w := startEdited(t, "nginx", fixture.wiring(t))
	for name, c := range map[string]struct{ caFile, want string }{
		"the system's CAs": {"", "name the certificate of its CA with --ca-file"},
		"another CA":       {testbed.NewCertificate(t, probedHost).File, "unknown authority"},
		"a key":            {w.certificate.KeyFile, "holds no certificate"},
		"no such file":     {w.folder + "/missing.pem", "no such file"},
	} {
		t.Run(name, func(t *testing.T) {
			probe := fixture.in(t).command("probe", "--connect", w.listen, "--ca-file", c.caFile, probedURL)
			output, err := probe.CombinedOutput()
			if err == nil {
				t.Error("the probe passed")
			}
			contains(t, string(output), c.want)
		})
	}
}

func TestARequestForAReportNeverPasses(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	fixture.postern.ask("alice", probedHost, "/public/a", "Postern-Probe:").is(http.StatusUnauthorized)

	eachProxy(t, func(t *testing.T, name string) {
		f := startFront(t, name, fixture.wiring(t))
		for _, header := range []string{"Postern-Probe: 1", "postern-probe: " + strings.Repeat("<", 6000)} {
			f.send("GET /public/a", header).is(http.StatusUnauthorized)
			f.send("POST /admin/"+strings.Repeat("&", 6000), header, as("alice")).is(http.StatusUnauthorized)
		}
	})
}
