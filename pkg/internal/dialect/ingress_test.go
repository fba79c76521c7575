package dialect

import (
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/authn"
)

// ingressWithQuery returns a subrequest about a public page, to an auth-url that ends in query.
func ingressWithQuery(query string) subrequest {
	request := ingress.get("/public")
	request.target = "/auth/ingress-nginx" + query
	return request
}

func TestIngressValidatesTheHost(t *testing.T) {
	for _, c := range []struct {
		name, query      string
		status, warnings int
	}{
		{name: "the site that is served", query: "?host=" + wikiHost, status: http.StatusOK},
		{name: "the same in capitals and with a port", query: "?host=WIKI.example.org:8443", status: http.StatusOK},
		{name: "an auth-url without it", status: http.StatusOK, warnings: 1},
		{name: "another site", query: "?host=other.example.org", status: http.StatusForbidden},
		{name: "an empty host", query: "?host=", status: http.StatusForbidden},
		{name: "two hosts", query: "?host=" + wikiHost + "&host=" + wikiHost, status: http.StatusForbidden},
		{name: "a malformed query", query: "?host=" + wikiHost + "&a;b", status: http.StatusForbidden},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			f := serveHTTP(t, mode)
			f.ask(t, ingressWithQuery(c.query)).expect(t, c.status, nil)

			if got := f.log.count("auth-url lacks ?host=$host"); got != c.warnings {
				t.Errorf("%d warnings", got)
			}
		})
	}
}

func TestIngress(t *testing.T) {
	bothWays(t, "a relative URL is a fault", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, ingress.get("/public").with("X-Original-URL", "/public"))

		got.expect(t, http.StatusBadRequest, nil)
		got.expectInBody(t, "the header X-Original-URL is not an absolute URL")
	})

	bothWays(t, "Traefik in its place is refused", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, ingress.get("/public").with("X-Forwarded-Uri", "/admin"))
		got.expect(t, http.StatusForbidden, nil)
	})

	bothWays(t, "a browser gets the Basic prompt", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, ingress.get("/page").withAll(fromBrowser))

		got.expect(t, http.StatusUnauthorized, http.Header{"Www-Authenticate": {authn.BasicChallenge}})
		got.expectSignInLocation(t, "/page")
	})

	bothWays(t, "cookies are repeated only on request", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, ingressWithQuery("?host="+wikiHost).with("Cookie", "a=1"))
		got.expectInstructions(t, nil)
	})

	bothWays(t, "an Authorization header is repeated only if it fits", func(t *testing.T, mode parserMode) {
		f := serveHTTP(t, mode)
		fits := applicationsOwn + strings.Repeat("x", 3000)
		tooLong := applicationsOwn + strings.Repeat("x", 3500)

		f.ask(t, ingress.get("/public").with("Authorization", fits)).expectInstructions(t, http.Header{"Authorization": {fits}})
		f.ask(t, ingress.get("/public").with("Authorization", tooLong)).expectInstructions(t, nil)
	})
}
