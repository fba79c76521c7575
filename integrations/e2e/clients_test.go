package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// A clientVector is a case of vectors.json, which every client must pass.
type clientVector struct {
	Name, User, Accept, Postern, Token string
	TimeoutMs                          int
	Calls                              [][]any
	Outcomes                           []string
	Asked                              *int64
	Refusal                            map[string]string
	Referenced                         bool
}

// A clientJob tells an application which calls to make. It reports them in the header
// Outcomes, and answers with its last refusal, or else with its client and errors as printed.
type clientJob struct {
	URL       string  `json:"url"`
	Token     string  `json:"token"`
	TimeoutMs int     `json:"timeoutMs"`
	Calls     [][]any `json:"calls"`
}

// A clientFixture has an instance that answers, one that hangs, and the address of one that is gone.
type clientFixture struct {
	live, hung, dead *instance
	token            string
	vectors          []clientVector
}

func startClientFixture(t *testing.T) *clientFixture {
	var file struct {
		People  []string
		Policy  json.RawMessage
		Vectors []clientVector
	}
	testbed.Must(t, json.Unmarshal([]byte(testbed.Shipped(t, "integrations/clients/vectors.json")), &file))

	var people strings.Builder
	for i, name := range file.People {
		fmt.Fprintf(&people, "dn: cn=person%d,ou=people,%s\nobjectClass: inetOrgPerson\n"+
			"cn: person%[1]d\nsn: person\nuid: %[3]s\n\n", i, testbed.BaseDN, name)
	}

	d := deploy(t, testbed.StartSlapd(t, people.String()), testbed.SQLite(t)).apply(string(file.Policy))
	fixture := &clientFixture{token: d.token("--application", "calendar"), vectors: file.Vectors, dead: d.serve()}
	fixture.dead.Kill()

	// With a database of its own, so that it cannot stop while it holds a lock of the other's.
	fixture.hung = deploy(t, d.slapd, testbed.SQLite(t)).launch()
	fixture.hung.Signal(syscall.SIGSTOP)

	fixture.live = d.serve()
	return fixture
}

// posternURL returns the URL of a Postern with a fault, or with none, and counts the questions to it.
func (fixture *clientFixture) posternURL(t *testing.T, fault string, asked *atomic.Int64) string {
	switch fault {
	case "hung":
		return "http://" + fixture.hung.Address
	case "dead":
		return "http://" + fixture.dead.Address
	}

	live := &url.URL{Scheme: "http", Host: fixture.live.Address}
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		first := asked.Add(1) == 1
		switch {
		case fault == "fails first" && first, fault == "fails later" && !first:
			http.Error(w, `{"allowed": true}`, http.StatusServiceUnavailable)
		case fault == "allows later" && !first:
			fmt.Fprint(w, `{"allowed": true}`)
		case fault == "garbles":
			fmt.Fprint(w, `{"allowed": "false"}`)
		case fault == "redirects":
			http.Redirect(w, r, live.String()+r.URL.Path, http.StatusTemporaryRedirect)
		case fault == "trickles":
			for http.NewResponseController(w).Flush() == nil {
				fmt.Fprint(w, " ")
				time.Sleep(10 * time.Millisecond)
			}
		default:
			httputil.NewSingleHostReverseProxy(live).ServeHTTP(w, r)
		}
	}))

	t.Cleanup(relay.Close)
	return relay.URL + "/"
}

func TestClientsPassTheVectors(t *testing.T) {
	testbed.Slow(t, "it installs and runs each client")
	t.Parallel()

	fixture := startClientFixture(t)
	t.Run("go", func(t *testing.T) {
		fixture.runVectors(t, startApplication(t, http.HandlerFunc(goVectorApplication)))
	})
	t.Run("python", func(t *testing.T) { fixture.runApplication(t, installPythonClient(t), "wsgi", "asgi") })
	t.Run("js", func(t *testing.T) { fixture.runApplication(t, installJSClient(t), "http", "fetch") })
}

func installPythonClient(t *testing.T) (command []string) {
	wheels := filepath.Join(testbed.Root(), ".tools/wheels")
	if _, err := os.Stat(wheels); err != nil {
		testbed.Skip(t, "the Python build backend is not installed")
	}

	// The tools' pip installs into the new environment, since giving that a pip of its own takes seconds.
	venv := t.TempDir()
	python := filepath.Join(venv, "bin/python")
	source := filepath.Join(testbed.Root(), "integrations/clients/python")
	testbed.Run(t, "", "python3", "-m", "venv", "--without-pip", venv)
	testbed.Run(t, "", filepath.Join(testbed.Root(), ".tools/venv/bin/pip"), "--python", python, "install",
		"--disable-pip-version-check", "--no-cache-dir", "--no-index", "--find-links", wheels, source)

	return []string{python, source + "/tests/vector_app.py"}
}

func installJSClient(t *testing.T) (command []string) {
	node := testbed.Program(t, "node")
	project := t.TempDir()
	testbed.Write(t, project, "package.json", `{"type": "module"}`)

	// A copy, not a link, so that a file which package.json leaves out is missed.
	testbed.Run(t, "", "npm", "install", "--prefix", project, "--cache", t.TempDir(), "--install-links", "--offline",
		"--no-audit", "--no-fund", "--no-update-notifier", filepath.Join(testbed.Root(), "integrations/clients/js"))

	script := testbed.Write(t, project, "app.js", testbed.Shipped(t, "integrations/clients/js/test/vector-app.js"))
	return []string{node, script}
}

// runApplication runs the vectors on each interface of a client, which must ignore the HTTP proxy that it is given.
func (fixture *clientFixture) runApplication(t *testing.T, command []string, interfaces ...string) {
	eachOf(t, interfaces, func(t *testing.T, name string) {
		address := testbed.FreeAddress(t)
		proxy := "http://" + fixture.dead.Address
		application := &testbed.Process{
			Command: []string{command[0], command[1], testbed.Port(address), name},
			Address: address,
			Env:     []string{"HTTP_PROXY=" + proxy, "http_proxy=" + proxy, "NO_PROXY=", "no_proxy=", "NODE_USE_ENV_PROXY="},
		}
		application.Start(t)

		fixture.runVectors(t, address)
	})
}

func (fixture *clientFixture) runVectors(t *testing.T, application string) {
	for _, v := range fixture.vectors {
		t.Run(v.Name, func(t *testing.T) { fixture.runVector(t, application, v) })
	}
}

func (fixture *clientFixture) runVector(t *testing.T, application string, v clientVector) {
	var asked atomic.Int64
	job := clientJob{
		URL:       fixture.posternURL(t, v.Postern, &asked),
		Token:     cmp.Or(v.Token, fixture.token),
		TimeoutMs: cmp.Or(v.TimeoutMs, 25_000),
		Calls:     v.Calls,
	}
	body := withBody(string(must(json.Marshal(job))))

	for range 2 { // the second request must remember nothing of the first
		asked.Store(0)
		r := exchange(t, application, nil, "POST /",
			"Host: calendar.example.test", "Remote-User: "+v.User, "Accept: "+v.Accept, body)

		r.has("Outcomes", strings.Join(v.Outcomes, ","))
		if v.Asked != nil && asked.Load() != *v.Asked {
			t.Errorf("Postern was asked %d times, want %d", asked.Load(), *v.Asked)
		}
		if strings.Contains(r.body, job.Token) {
			t.Errorf("the token got out: %s", r.body)
		}

		if v.Refusal == nil {
			r.is(200)
		} else {
			fixture.verifyReference(t, v, v.verifyRefusal(t, r))
		}
	}
}

// verifyReference asserts that a refusal has a reference if it should, and that Postern logged it.
func (fixture *clientFixture) verifyReference(t *testing.T, v clientVector, reference string) {
	if (reference != "") != v.Referenced {
		t.Errorf("the reference is %q", reference)
		return
	}

	if v.Referenced && v.Postern == "" {
		logged := regexp.MustCompile("assert failed.*" + regexp.QuoteMeta(reference))
		testbed.Eventually(t, "the failed assert is logged", func() bool { return logged.MatchString(fixture.live.Log()) })
	}
}

func (v clientVector) verifyRefusal(t *testing.T, r reply) (reference string) {
	r.is(403).has("Cache-Control", "no-store").has("X-Content-Type-Options", "nosniff")
	if strings.Contains(v.Accept, "text/html") {
		r.has("Content-Type", "text/html; charset=utf-8")
		for _, text := range v.Refusal {
			contains(t, html.UnescapeString(r.body), text)
			if strings.Contains(r.body, text) {
				t.Errorf("%q is not escaped", text)
			}
		}

		_, rest, _ := strings.Cut(r.body, "Reference: ")
		reference, _, _ = strings.Cut(rest, "<")
		return reference
	}

	var got map[string]any
	testbed.Must(t, json.Unmarshal([]byte(r.has("Content-Type", "application/problem+json").body), &got))
	reference, _ = got["reference"].(string)
	delete(got, "reference")

	want := map[string]any{"title": "Forbidden", "status": 403.0}
	for name, text := range v.Refusal {
		want[name] = text
	}
	if !maps.Equal(got, want) {
		t.Errorf("the refusal is %v, want %v", got, want)
	}
	return reference
}
