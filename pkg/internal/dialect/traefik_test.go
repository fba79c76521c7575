package dialect

import (
	"net/http"
	"slices"
	"testing"
)

func TestTraefiksEarlierPaths(t *testing.T) {
	for _, c := range []struct {
		name                     string
		prefixes, replaced, want []string
	}{
		{name: "no rewrite"},
		{name: "a prefix with a slash", prefixes: []string{"/a/"}, want: []string{"/a/x"}},
		{name: "two prefixes, of which a client may have sent the first", prefixes: []string{"/a", "/b"}, want: []string{"/b/x", "/a/b/x"}},
		{name: "both middlewares", prefixes: []string{"/a"}, replaced: []string{"/y"}, want: []string{"/a/x", "/a/y", "/y"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			header := http.Header{"X-Forwarded-Uri": {"/x"}, "X-Forwarded-Prefix": c.prefixes, "X-Replaced-Path": c.replaced}
			got := readTraefik(&headerReader{Request: &http.Request{Header: header}, dialect: &dialect{}})
			if !slices.Equal(got.Aliases, c.want) {
				t.Errorf("got %q", got.Aliases)
			}
		})
	}
}

func TestRewrittenPathsMustPassToo(t *testing.T) {
	prefixes := func(count int) []string { return slices.Repeat([]string{"/a"}, count) }

	for _, c := range []struct {
		name    string
		request subrequest
		status  int // for bob
	}{
		{name: "an open prefix", request: traefik.get("/x").with("X-Forwarded-Prefix", "/a"), status: http.StatusOK},
		{name: "a closed prefix", request: traefik.get("/x").with("X-Forwarded-Prefix", "/admin"), status: http.StatusForbidden},
		{name: "a closed path", request: traefik.get("/x").with("X-Replaced-Path", "/admin"), status: http.StatusForbidden},
		{name: "as well, not instead", request: traefik.get("/admin").with("X-Replaced-Path", "/x"), status: http.StatusForbidden},
		{name: "four rewrites", request: traefik.get("/x").with("X-Forwarded-Prefix", prefixes(4)...), status: http.StatusOK},
		{name: "five rewrites", request: traefik.get("/x").with("X-Forwarded-Prefix", prefixes(5)...), status: http.StatusForbidden},
		{name: "not for Caddy", request: caddy.get("/x").with("X-Forwarded-Prefix", "/admin"), status: http.StatusOK},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			serveHTTP(t, mode).ask(t, c.request.with("Authorization", asBob)).expect(t, c.status, nil)
		})
	}
}

func TestTraefik(t *testing.T) {
	bothWays(t, "a 200 names the host and the application", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, traefik.get("/public"))
		got.expect(t, http.StatusOK, http.Header{"X-Forwarded-Host": {wikiHost}, "Postern-Application": {"wiki"}})
	})
}
