package dialect

import (
	"net/http"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
)

// decisionCases are answered alike in every dialect.
var decisionCases = []struct {
	name, target  string
	authorization []string
	options       []option
	status        int
	header        http.Header
	body          string // a part of it
}{
	{
		name: "anyone passes on a public path", target: "/public/a",
		status: http.StatusOK, header: http.Header{"Remote-User": {""}, "Remote-Groups": {""}},
	},
	{
		name: "a member passes", target: "/admin/users", authorization: []string{asAlice},
		status: http.StatusOK, header: http.Header{"Remote-User": {"alice"}, "Remote-Groups": {"admins,staff"}},
	},
	{
		name: "nobody is challenged", target: "/page",
		status: http.StatusUnauthorized, header: http.Header{"Www-Authenticate": {authn.BasicChallenge}, "Remote-User": nil},
		body: "Sign in to open this page.",
	},
	{
		name: "a wrong password is challenged", target: "/page", authorization: []string{authntest.Basic("bob", "wrong")},
		status: http.StatusUnauthorized, header: http.Header{"Www-Authenticate": {authn.BasicChallenge}, "Remote-User": nil},
		body: "Sign in to open this page.",
	},
	{
		name: "another person is refused", target: "/admin/users", authorization: []string{asBob},
		status: http.StatusForbidden, header: http.Header{"Remote-User": nil},
		body: "This is for admins.",
	},
	{
		name: "an outage lets nobody pass", target: "/page", authorization: []string{asBob}, options: []option{withDirectoryDown},
		status: http.StatusServiceUnavailable, header: http.Header{"Content-Type": {plainText}, "Remote-User": nil},
		body: "Try again shortly.",
	},
}

func TestDecisions(t *testing.T) {
	for _, c := range decisionCases {
		t.Run(c.name, func(t *testing.T) {
			forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
				f := serveHTTP(t, mode, c.options...)
				got := f.ask(t, p.get(c.target).with("Authorization", c.authorization...))

				got.expect(t, c.status, c.header)
				got.expect(t, c.status, http.Header{"Cache-Control": {"no-store"}})
				f.expectCounted(t, p.name, c.status)

				hasBody := c.status == http.StatusServiceUnavailable || (c.status != http.StatusOK && !p.isNginx)
				if hasBody {
					got.expectInBody(t, c.body)
				} else {
					got.expectBody(t, "")
				}
			})
		})
	}
}

func TestAnUntrustedPeerGetsNoDecision(t *testing.T) {
	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		f := serveHTTP(t, mode, withLoopbackUntrusted)

		// Naming a trusted address in a header does not help.
		got := f.ask(t, p.get("/public").with(p.peerHeader, "203.0.113.9"))

		got.expect(t, http.StatusForbidden, http.Header{"Remote-User": nil, "Postern-Refusal": nil})
		if !p.isNginx {
			got.expectBody(t, untrustedText)
		}
		f.expectGateNotAsked(t)
		if f.log.count("add it to trusted_proxies") != 1 {
			t.Error("the log does not say why")
		}
	})
}

func TestBrowsers(t *testing.T) {
	for _, p := range []proxy{traefik, caddy, envoy} {
		bothWays(t, p.name+" relays a redirect", func(t *testing.T, mode parserMode) {
			got := serveHTTP(t, mode).ask(t, p.get("/page?a=1").withAll(fromBrowser))

			got.expect(t, http.StatusFound, http.Header{"Www-Authenticate": nil})
			got.expectSignInLocation(t, "/page?a=1")
		})

		bothWays(t, p.name+" relays the refusal page", func(t *testing.T, mode parserMode) {
			f := serveHTTP(t, mode)
			got := f.ask(t, p.get("/admin").withAll(fromBrowser).with("Cookie", f.sessionCookie(t, "bob")))

			got.expect(t, http.StatusForbidden, http.Header{"Content-Type": {"text/html; charset=utf-8"}, "Postern-Refusal": nil})
			got.expectInBody(t, "This is for admins.", "bob", authntest.Reference)
		})
	}
}

func TestABodyIsNotWaitedFor(t *testing.T) {
	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		got := serveHTTP(t, mode).ask(t, p.about(http.MethodPost, "/public").with("Content-Length", "10"))

		got.expect(t, http.StatusOK, nil)
		if !got.isLast {
			t.Error("the connection stays, and the body could be taken for a request")
		}
	})
}

func TestRouting(t *testing.T) {
	for _, c := range []struct {
		name, target string
		isEndpoint   bool
	}{
		{name: "a dialect", target: "/auth/caddy", isEndpoint: true},
		{name: "a dialect with a query", target: "/auth/caddy?a=1", isEndpoint: true},
		{name: "below Envoy's prefix", target: "/auth/envoy/a", isEndpoint: true},
		{name: "the refusal page", target: refusalPath, isEndpoint: true},
		{name: "below another dialect", target: "/auth/caddy/a"},
		{name: "an unknown dialect", target: "/auth/apache"},
		{name: "no dialect", target: "/auth/"},
		{name: "another spelling", target: "/auth/%63addy"},
		{name: "another page", target: "/caddy"},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			got := serveHTTP(t, mode).ask(t, subrequestTo(c.target, nil))

			if isServed := got.status != http.StatusNotFound; isServed != c.isEndpoint {
				t.Errorf("the status is %d", got.status)
			}
			if IsEndpoint(c.target) != c.isEndpoint {
				t.Errorf("IsEndpoint is %t", !c.isEndpoint)
			}
		})
	}
}

func TestAWarningIsLoggedOnceAMinute(t *testing.T) {
	f := newFixture()
	endpoint := &httpEndpoint{Endpoints: f.Endpoints, dialect: dialectAt("/auth/traefik")}
	request := parseSubrequest(t, traefik.get("/public").with("X-Forwarded-Prefix", "/public"))
	start := time.Now().Truncate(time.Minute)

	expectWarnings := func(after time.Duration, want int) {
		t.Helper()
		endpoint.answer(request, http.Header{}, start.Add(after))
		if got := f.log.count("put postern first"); got != want {
			t.Errorf("%d warnings after %v, want %d", got, after, want)
		}
	}

	expectWarnings(0, 1)
	expectWarnings(59*time.Second, 1)
	expectWarnings(time.Minute, 2)
}
