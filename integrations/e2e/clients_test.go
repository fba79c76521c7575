package e2e

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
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
	"github.com/postern/postern/pkg/client"
)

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
		fmt.Fprintf(&people, "dn: cn=person%d,ou=people,%s\nobjectClass: inetOrgPerson\ncn: person%[1]d\nsn: person\nuid: %[3]s\n\n", i, testbed.BaseDN, name)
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
	if broken := map[string]*instance{"hung": fixture.hung, "dead": fixture.dead}[fault]; broken != nil {
		return "http://" + broken.Address
	}
	live := &url.URL{Scheme: "http", Host: fixture.live.Address}
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch first := asked.Add(1) == 1; {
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
	t.Parallel()

	fixture := startClientFixture(t)
	t.Run("go", func(t *testing.T) {
		application := httptest.NewServer(http.HandlerFunc(goVectorApplication))
		defer application.Close()
		fixture.runVectors(t, application.Listener.Addr().String())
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
	node, project := testbed.Program(t, "node"), t.TempDir()
	testbed.Write(t, project, "package.json", `{"type": "module"}`)
	// A copy, not a link, so that a file which package.json leaves out is missed.
	testbed.Run(t, "", "npm", "install", "--prefix", project, "--cache", t.TempDir(), "--install-links", "--offline",
		"--no-audit", "--no-fund", "--no-update-notifier", filepath.Join(testbed.Root(), "integrations/clients/js"))
	return []string{node, testbed.Write(t, project, "app.js", testbed.Shipped(t, "integrations/clients/js/test/vector-app.js"))}
}

func (fixture *clientFixture) runApplication(t *testing.T, command []string, interfaces ...string) {
	for _, name := range interfaces {
		t.Run(name, func(t *testing.T) {
			address, proxy := testbed.FreeAddress(t), "http://"+fixture.dead.Address
			(&testbed.Process{
				Command: []string{command[0], command[1], testbed.Port(address), name}, Address: address,
				Env: []string{"HTTP_PROXY=" + proxy, "http_proxy=" + proxy, "NO_PROXY=", "no_proxy=", "NODE_USE_ENV_PROXY="},
			}).Start(t)
			fixture.runVectors(t, address)
		})
	}
}

func (fixture *clientFixture) runVectors(t *testing.T, application string) {
	for _, v := range fixture.vectors {
		t.Run(v.Name, func(t *testing.T) {
			var asked atomic.Int64
			job := clientJob{fixture.posternURL(t, v.Postern, &asked), cmp.Or(v.Token, fixture.token), cmp.Or(v.TimeoutMs, 25_000), v.Calls}
			order, err := json.Marshal(job)
			testbed.Must(t, err)
			for range 2 { // the second request must remember nothing of the first
				asked.Store(0)
				r := exchange(t, application, nil, "POST /", "Host: calendar.example.test", "Remote-User: "+v.User, "Accept: "+v.Accept, withBody(string(order)))
				r.has("Outcomes", strings.Join(v.Outcomes, ","))
				if v.Asked != nil && asked.Load() != *v.Asked {
					t.Errorf("Postern was asked %d times, want %d", asked.Load(), *v.Asked)
				}
				if strings.Contains(r.body, job.Token) {
					t.Errorf("the token got out: %s", r.body)
				}
				if v.Refusal == nil {
					r.is(200)
				} else if reference := v.verifyRefusal(t, r); (reference != "") != v.Referenced {
					t.Errorf("the reference is %q", reference)
				} else if v.Referenced && v.Postern == "" {
					testbed.Eventually(t, "the failed assert is logged", func() bool {
						return regexp.MustCompile("assert failed.*" + regexp.QuoteMeta(reference)).MatchString(fixture.live.Log())
					})
				}
			}
		})
	}
}

func (v clientVector) verifyRefusal(t *testing.T, r reply) (reference string) {
	r.is(403).has("Cache-Control", "no-store").has("X-Content-Type-Options", "nosniff")
	if strings.Contains(v.Accept, "text/html") {
		r.has("Content-Type", "text/html; charset=utf-8")
		for _, text := range v.Refusal {
			if contains(t, html.UnescapeString(r.body), text); strings.Contains(r.body, text) {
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

func goVectorApplication(w http.ResponseWriter, r *http.Request) {
	var job clientJob
	if err := json.NewDecoder(r.Body).Decode(&job); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	var refusal *client.Denial
	var failure error
	postern := client.New(client.Config{
		URL: job.URL, Application: "calendar", Token: job.Token, Timeout: time.Duration(job.TimeoutMs) * time.Millisecond,
		Refuse: func(_ http.ResponseWriter, _ *http.Request, denial *client.Denial) { refusal = denial },
		Fail:   func(_ http.ResponseWriter, _ *http.Request, err error) { failure = err },
	})
	outcomes, printed := []string{}, fmt.Sprintf("%+v", postern)
	postern.Remember(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, call := range job.Calls {
			permits, privilege, scope := postern.For(r), call[1].(string), goScope(call[len(call)-1])
			allowed, words := false, map[bool]string{true: "passed", false: "denied"}
			switch failure = nil; call[0] {
			case "assert":
				allowed = permits.Assert(w, privilege, scope)
			case "assertAny":
				allowed = permits.AssertAny(w, privilege)
			case "has":
				allowed, failure = permits.Has(privilege, scope)
				words = map[bool]string{true: "yes", false: "no"}
			case "hasAny":
				allowed, failure = permits.HasAny(privilege)
				words = map[bool]string{true: "yes", false: "no"}
			}
			if err, failed := errors.AsType[*client.Error](failure); failed {
				words[false] = fmt.Sprint("error ", err.Status)
				printed += fmt.Sprintf("\n%#v", err)
			}
			outcomes = append(outcomes, words[allowed])
		}
	})).ServeHTTP(w, r)
	if w.Header().Set("Outcomes", strings.Join(outcomes, ",")); refusal != nil {
		refusal.ServeHTTP(w, r)
		return
	}
	_, _ = io.WriteString(w, printed)
}

// goScope is empty for what Go's types cannot express.
func goScope(value any) string {
	if number, ok := value.(float64); ok && number == float64(int(number)) {
		return fmt.Sprint(int(number))
	}
	text, _ := value.(string)
	return text
}

func TestClientGuard(t *testing.T) {
	t.Parallel()

	fixture := startClientFixture(t)
	guard := func(i *instance, timeout time.Duration) func(host, target string, headers ...string) reply {
		postern := client.New(client.Config{URL: "http://" + i.Address, Application: "calendar", Token: fixture.token, Timeout: timeout})
		// A Remember above Guard sees the request while its Remote-User is still the visitor's own.
		application := httptest.NewServer(postern.Remember(postern.Guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/add" || postern.For(r).Assert(w, "add", "17") {
				fmt.Fprintf(w, "user=%q header=%q groups=%q authorization=%q",
					postern.For(r).User(), r.Header.Get("Remote-User"), r.Header.Get("Remote-Groups"), r.Header.Get("Authorization"))
			}
		}))))
		t.Cleanup(application.Close)
		return func(host, target string, headers ...string) reply {
			t.Helper()
			return exchange(t, application.Listener.Addr().String(), nil, "GET "+target, append(headers, "Host: "+host)...)
		}
	}
	const calendar = "calendar.example.test"
	get := guard(fixture.live, 25*time.Second)

	get(calendar, "/", as("bob")).is(200, `user="bob" header="bob"`, `authorization=""`)
	get(calendar, "/add", as("bob")).is(200)
	get(calendar, "/add", as("dana")).is(403, "Åsa")
	get(calendar, "/admin/", as("bob")).is(403)
	contains(t, get(calendar, "/").is(401).header.Get("Www-Authenticate"), "Basic realm")
	get(calendar, "/", basic("bob", "wrong")).is(401)
	get(calendar, "/postern/api/v1/me", as("bob")).is(200, `"bob"`)

	get(calendar, "/", "Remote-User: bob").is(401)
	get(calendar, "/public/", "Remote-User: bob", "Remote-Groups: admins").is(200, `user="" header="" groups=""`)
	get(calendar, "/add", as("dana"), "Remote-User: bob").is(403)
	get(calendar, "/admin/", as("bob"), "X-Forwarded-Uri: /public/").is(403)
	get("www.example.test", "/admin/").is(421)

	for _, broken := range []*instance{fixture.dead, fixture.hung} {
		get := guard(broken, 100*time.Millisecond)
		get(calendar, "/public/").is(503)
		get(calendar, "/postern/signin").is(503)
	}
}
