package dialect

import (
	"net/http"
	"testing"
)

const (
	// applicationsOwn is an Authorization header that is not meant for Postern.
	applicationsOwn = "Bearer of-the-application"
	envoyRemoves    = "X-Envoy-Auth-Headers-To-Remove"
)

// expectInstructions compares a 200's headers about credentials. Those not in want must be absent.
func (r reply) expectInstructions(t *testing.T, want http.Header) {
	t.Helper()
	for _, name := range []string{"Authorization", "Postern-Authorization", "Cookie", envoyRemoves} {
		r.expect(t, http.StatusOK, http.Header{name: want[name]})
	}
}

func TestThePasswordIsKeptFromTheUpstream(t *testing.T) {
	want := map[string]http.Header{"envoy": {envoyRemoves: {"authorization,remote-groups-truncated"}}}

	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		got := serveHTTP(t, mode).ask(t, p.get("/page").with("Authorization", asBob))
		got.expectInstructions(t, want[p.name])
	})
}

func TestTheApplicationsAuthorizationStays(t *testing.T) {
	want := map[string]http.Header{
		"nginx":         {"Postern-Authorization": {"keep"}},
		"ingress-nginx": {"Authorization": {applicationsOwn}},
		"traefik":       {"Authorization": {applicationsOwn}},
		"caddy":         {"Postern-Authorization": {"keep"}},
		"envoy":         {envoyRemoves: {"remote-groups-truncated"}},
	}

	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		got := serveHTTP(t, mode).ask(t, p.get("/public").with("Authorization", applicationsOwn))
		got.expectInstructions(t, want[p.name])
	})
}

func TestCookies(t *testing.T) {
	const removedAnyway = "authorization,remote-groups-truncated"

	for _, c := range []struct {
		name          string
		before, after string // the application's cookies, around Postern's
		envoy, others http.Header
	}{
		{
			name: "Postern's is taken from among the application's", before: "a=1; ", after: "; b=2",
			envoy:  http.Header{"Cookie": {"a=1; b=2"}, envoyRemoves: {removedAnyway}},
			others: http.Header{"Cookie": {"a=1; b=2"}},
		},
		{
			name:  "Postern's is the only one",
			envoy: http.Header{envoyRemoves: {removedAnyway + ",cookie"}},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
				f := serveHTTP(t, mode)
				got := f.ask(t, p.get("/page").with("Cookie", c.before+f.sessionCookie(t, "bob")+c.after))

				got.expect(t, http.StatusOK, http.Header{"Remote-User": {"bob"}})
				if p.name == envoy.name {
					got.expectInstructions(t, c.envoy)
				} else {
					got.expectInstructions(t, c.others)
				}
			})
		})
	}

	t.Run("the application's alone are repeated to all but Envoy", func(t *testing.T) {
		forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
			want := http.Header{"Cookie": {"a=1; b=2"}}
			if p.name == envoy.name {
				want = http.Header{envoyRemoves: {removedAnyway}}
			}
			serveHTTP(t, mode).ask(t, p.get("/public").with("Cookie", "a=1", "b=2")).expectInstructions(t, want)
		})
	})
}
