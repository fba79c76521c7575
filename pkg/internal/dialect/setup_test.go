package dialect

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/fastlane"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/metrics"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
)

const (
	wikiHost        = "wiki.example.org"
	clientAddress   = "192.0.2.7"
	balancerAddress = "198.51.100.1"
	signInURL       = "https://auth.example.org/postern/signin?return="
)

var (
	asAlice = authntest.Basic("alice", "alice-pw")
	asBob   = authntest.Basic("bob", "bob-pw")

	// fromBrowser has the headers of a browser that loads a page.
	fromBrowser = http.Header{"Accept": {"text/html"}, "Sec-Fetch-Mode": {"navigate"}, "Sec-Fetch-Site": {"none"}}
)

// wikiPolicy opens /public to anyone, /admin to alice's group, and the rest to bob's too.
func wikiPolicy() *policy.Policy {
	editor := policy.New(policy.Settings{}).Edit()
	editor.SetApplication(policy.Application{
		Name:    "wiki",
		Sites:   []string{wikiHost},
		Refusal: policy.RefusalText{Message: "This is for admins."},
	}, true)

	for path, principal := range map[string]string{"/**": "group:staff", "/admin/**": "group:admins", "/public/**": "anyone"} {
		editor.SetRule(policy.Rule{Application: "wiki", Path: path, Effect: policy.Allow, Principal: principal}, true)
	}
	return editor.Done()
}

// A fixture is Endpoints with a real gate, in front of a fake directory.
type fixture struct {
	*Endpoints
	bed *authntest.Bed
	log *logBuffer
}

// An option changes a fixture before its gate is made.
type option func(*fixture)

func withKerberos(f *fixture) { f.bed.Config.Kerberos = authntest.Kerberos{} }

func withDirectoryDown(f *fixture) { f.bed.Directory.Down.Store(true) }

func withLoopbackUntrusted(f *fixture) { f.Proxies.Trusted = networkOf("203.0.113.0/24") }

func networkOf(prefix string) network.Set { return network.Set{netip.MustParsePrefix(prefix)} }

func newFixture(options ...option) *fixture {
	f := &fixture{bed: authntest.New(), log: &logBuffer{}}
	f.Endpoints = &Endpoints{
		Proxies: network.Proxies{Trusted: networkOf("127.0.0.0/8"), LoadBalancers: networkOf("198.51.100.0/24")},
		Metrics: metrics.New(),
		Log:     slog.New(slog.NewTextHandler(f.log, nil)),
	}
	for _, apply := range options {
		apply(f)
	}

	current := sync.OnceValue(wikiPolicy)
	service := f.bed.Instance()
	portal := browser.New(browser.Config{
		PublicURL: &url.URL{Scheme: "https", Host: "auth.example.org"},
		Proxies:   f.Proxies,
		Secret:    f.bed.Config.Secret,
		Authn:     service,
		Policy:    current,
		Backend:   f.bed.Config.Backend,
		Log:       f.Log,
	})
	f.Gate = &gate.Gate{
		Policy:   current,
		Authn:    service,
		Browsers: portal,
		Headers:  gate.NewHeaders(nil, false),
		Audit:    f.bed.Audit,
		Log:      f.Log,
	}
	return f
}

// sessionCookie signs a user in, and returns their cookie for the wiki as name=value.
func (f *fixture) sessionCookie(t *testing.T, user string) string {
	const name = "__Host-postern"
	signedIn := authntest.SignIn(t, f.Gate.Authn, user)
	return name + "=" + f.Gate.Authn.Sessions.CookieFor(signedIn, name, wikiHost).Value
}

func (f *fixture) expectGateNotAsked(t *testing.T) {
	t.Helper()
	if events := f.bed.Audit.Events(); len(events) > 0 {
		t.Errorf("the gate was asked: %+v", events)
	}
}

// expectCounted looks for exactly one answer of a dialect and status in the metrics.
func (f *fixture) expectCounted(t *testing.T, dialectName string, status int) {
	t.Helper()
	page := httptest.NewRecorder()
	f.Metrics.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))

	line := fmt.Sprintf("postern_decisions_total{dialect=%q,status=\"%d\"} 1\n", dialectName, status)
	if !strings.Contains(page.Body.String(), line) {
		t.Errorf("the metrics lack %s", line)
	}
}

// A logBuffer is a log that a test may read while a server writes it.
type logBuffer struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) count(text string) int {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return strings.Count(b.text.String(), text)
}

// A parserMode is what fastlane.New gets: IsEndpoint to turn its parser on, or nil.
type parserMode func(target string) bool

// bothWays runs a case with the fast parser, and with net/http alone.
func bothWays(t *testing.T, name string, test func(*testing.T, parserMode)) {
	t.Run(name, func(t *testing.T) {
		t.Run("parser on", func(t *testing.T) { test(t, IsEndpoint) })
		t.Run("parser off", func(t *testing.T) { test(t, nil) })
	})
}

// An httpFixture is a fixture that listens on loopback.
type httpFixture struct {
	*fixture
	address string
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

// serveHTTP serves a new fixture. What is not an endpoint gets 404.
func serveHTTP(t *testing.T, mode parserMode, options ...option) httpFixture {
	f := newFixture(options...)
	listener := listen(t)
	server := fastlane.New(&http.Server{
		Handler:           f.Handler(http.NotFoundHandler()),
		MaxHeaderBytes:    128 << 10,
		ReadHeaderTimeout: time.Minute,
		IdleTimeout:       time.Minute,
		ErrorLog:          slog.NewLogLogger(f.Log.Handler(), slog.LevelWarn),
	}, listener, mode)

	go server.Serve()
	t.Cleanup(func() {
		ended, cancel := context.WithCancel(context.Background())
		cancel() // so that it does not wait out its grace
		server.Shutdown(ended)
	})
	return httpFixture{fixture: f, address: listener.Addr().String()}
}

// A subrequest is what a proxy sends. It is written as it is, since net/http's client would mend it.
type subrequest struct {
	method, target, host string
	header               http.Header
}

// with returns the subrequest with these values for a header, or without the header if there are none.
func (s subrequest) with(name string, values ...string) subrequest {
	return s.withAll(http.Header{name: values})
}

func (s subrequest) withAll(header http.Header) subrequest {
	s.header = s.header.Clone()
	for name, values := range header {
		s.header[name] = values
	}
	return s
}

func (s subrequest) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s %s HTTP/1.1\r\nHost: %s\r\n", s.method, s.target, s.host)
	_ = s.header.Write(&text)
	return text.String() + "\r\n"
}

// A reply is an answer as the proxy gets it.
type reply struct {
	status int
	header http.Header
	body   string
	isLast bool // the server closes the connection
}

// ask sends a subrequest on a connection of its own.
func (f httpFixture) ask(t *testing.T, s subrequest) reply {
	t.Helper()
	socket, err := net.Dial("tcp", f.address)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(time.Minute))

	if _, err := io.WriteString(socket, s.String()); err != nil {
		t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(socket), &http.Request{Method: s.method})
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()

	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return reply{status: response.StatusCode, header: response.Header, body: string(body), isLast: response.Close}
}

// probe returns the request that the gate gets for a subrequest.
func (f httpFixture) probe(t *testing.T, s subrequest) echo.Report {
	t.Helper()
	return f.ask(t, s.with(echo.Header, "nonce")).report(t)
}

// report returns what the answer to a probe says, less the nonce.
func (r reply) report(t *testing.T) echo.Report {
	t.Helper()
	report, ok := echo.Parse(r.header.Get("Www-Authenticate"))
	if !ok {
		t.Fatalf("no report in %+v", r)
	}

	report.Nonce = ""
	return report
}

// expect compares the status and some headers. A header without values must be absent.
func (r reply) expect(t *testing.T, status int, header http.Header) {
	t.Helper()
	if r.status != status {
		t.Fatalf("the status is %d, want %d: %s", r.status, status, r.body)
	}

	for name, want := range header {
		if got := r.header[name]; !slices.Equal(got, want) {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func (r reply) expectInBody(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			t.Errorf("%q is missing from %q", text, r.body)
		}
	}
}

func (r reply) expectBody(t *testing.T, want string) {
	t.Helper()
	if r.body != want {
		t.Errorf("the body is %q, want %q", r.body, want)
	}
}

func (r reply) expectSignInLocation(t *testing.T, target string) {
	t.Helper()
	want := signInURL + url.QueryEscape("https://"+wikiHost+target)
	if got := r.header.Get("Location"); got != want {
		t.Errorf("the location is %q, want %q", got, want)
	}
}

// parseSubrequest returns a subrequest as a handler gets it from a trusted peer.
func parseSubrequest(t *testing.T, s subrequest) *http.Request {
	t.Helper()
	request, err := http.ReadRequest(bufio.NewReader(strings.NewReader(s.String())))
	if err != nil {
		t.Fatal(err)
	}

	request.RemoteAddr = "127.0.0.1:50000"
	return request
}
