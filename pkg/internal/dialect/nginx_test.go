package dialect

import (
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
)

func TestNginx(t *testing.T) {
	bothWays(t, "a redirect becomes a 401 with a location", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, nginx.get("/page").withAll(fromBrowser))

		got.expect(t, http.StatusUnauthorized, http.Header{"Www-Authenticate": nil})
		got.expectSignInLocation(t, "/page")
		got.expectBody(t, "")
	})

	bothWays(t, "cookies are repeated only on request", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, nginx.get("/public").with("Cookie", "a=1").with("Postern-Cookie"))
		got.expectInstructions(t, nil)
	})

	bothWays(t, "all faults are named, each with its line", func(t *testing.T, mode parserMode) {
		f := serveHTTP(t, mode)
		got := f.ask(t, nginx.get("/public").with("X-Original-URI").with("X-Real-IP"))

		got.expect(t, http.StatusBadRequest, nil)
		got.expectBody(t, ""+
			"the header X-Original-URI is missing; the proxy sends it once, given: "+
			"proxy_set_header X-Original-URI $request_uri;\n"+
			"the header X-Real-IP is missing; the proxy sends it once, given: "+
			"proxy_set_header X-Real-IP $remote_addr;\n"+
			"Take the whole of integrations/nginx/postern-server.conf and postern-location.conf from Postern's files; "+
			"a part of that is not safe.\n")
		if f.log.count("the proxy is misconfigured") != 1 {
			t.Error("the log does not say so")
		}
	})
}

func TestTwoChallenges(t *testing.T) {
	joined := http.Header{"Www-Authenticate": {"Negotiate, " + authn.BasicChallenge}, "Postern-Second-Challenge": nil}

	for _, c := range []struct {
		name    string
		request subrequest
		want    http.Header
	}{
		{
			name:    "nginx's shipped file adds the second",
			request: nginx.get("/page"),
			want:    http.Header{"Www-Authenticate": {authn.BasicChallenge}, "Postern-Second-Challenge": {"Negotiate"}},
		},
		{name: "another nginx gets one line", request: nginx.get("/page").with("Postern-Second-Challenge"), want: joined},
		{name: "ingress-nginx gets one line", request: ingress.get("/page"), want: joined},
		{
			name:    "other proxies get two",
			request: caddy.get("/page").with("Postern-Second-Challenge", "added"),
			want:    http.Header{"Www-Authenticate": {"Negotiate", authn.BasicChallenge}, "Postern-Second-Challenge": nil},
		},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			serveHTTP(t, mode, withKerberos).ask(t, c.request).expect(t, http.StatusUnauthorized, c.want)
		})
	}
}

func TestNginxComesBackForTheRefusal(t *testing.T) {
	for _, c := range []struct {
		name, target, accept, contentType string
	}{
		{name: "a page", target: refusalPath, accept: "text/html", contentType: "text/html; charset=utf-8"},
		{name: "a problem", target: refusalPath, accept: "*/*", contentType: "application/problem+json"},
		{name: "with a query", target: refusalPath + "?", accept: "text/html", contentType: "text/html; charset=utf-8"},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			f := serveHTTP(t, mode)
			first := f.ask(t, nginx.get("/admin").with("Authorization", asBob))
			first.expect(t, http.StatusForbidden, nil)
			first.expectBody(t, "")

			header := http.Header{"Postern-Refusal": first.header["Postern-Refusal"], "Accept": {c.accept}}
			second := f.ask(t, subrequestTo(c.target, header))
			second.expect(t, http.StatusForbidden, http.Header{"Content-Type": {c.contentType}})
			second.expectInBody(t, "This is for admins.", "bob", authntest.Reference)
		})
	}

	bothWays(t, "an untrusted peer gets no page", func(t *testing.T, mode parserMode) {
		request := subrequestTo(refusalPath, http.Header{"Postern-Refusal": {"application=wiki"}})
		got := serveHTTP(t, mode, withLoopbackUntrusted).ask(t, request)

		got.expect(t, http.StatusForbidden, nil)
		got.expectBody(t, untrustedText)
	})
}
