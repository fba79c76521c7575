package dialect

import (
	"net/http"
	"testing"
)

func TestEnvoysMethodAndTargetArriveAsTheyAre(t *testing.T) {
	for _, c := range []struct {
		name, method, target string
	}{
		{name: "WebDAV", method: "PROPFIND", target: "/a"},
		{name: "an unknown method", method: "BREW", target: "/a"},
		{name: "a method in lower case", method: "get", target: "/a"},
		{name: "HEAD", method: "HEAD", target: "/a"},
		{name: "OPTIONS for the whole server", method: "OPTIONS", target: "*"},
		{name: "dot segments", method: "GET", target: "/public/../admin"},
		{name: "doubled slashes", method: "GET", target: "//a//b/"},
		{name: "escapes", method: "GET", target: "/a%2Fb%2e?c=%20"},
		{name: "another dialect's endpoint", method: "GET", target: "/../nginx"},
		{name: "its own prefix", method: "GET", target: "/auth/envoy/a"},
	} {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			got := serveHTTP(t, mode).probe(t, envoy.about(c.method, c.target))
			if got.Proxy != envoy.name || got.Method != c.method || got.Target != c.target {
				t.Errorf("got %+v", got)
			}
		})
	}
}

// sanitizingCases are for an Envoy that may have joined headers, and put "!" for a byte. bob asks.
var sanitizingCases = []struct {
	name, method, target string
	destination          []string
	status               int
}{
	{name: "an innocent mark", method: "GET", target: "/b%C3%BCcher!", status: http.StatusOK},
	{name: "a mark that may hide a byte", method: "GET", target: "/b!%BCcher", status: http.StatusForbidden},
	{name: "an innocent destination", method: "MOVE", target: "/a", destination: []string{"/b!"}, status: http.StatusOK},
	{name: "a mark in a destination", method: "MOVE", target: "/a", destination: []string{"/b!%BC"}, status: http.StatusForbidden},
	{
		name: "a mark in an absolute destination", method: "MOVE", target: "/a",
		destination: []string{"https://" + wikiHost + "/b!%BC"}, status: http.StatusForbidden,
	},
	{name: "two destinations in one", method: "MOVE", target: "/a", destination: []string{"/admin,b"}, status: http.StatusForbidden},
}

func TestEnvoyMayHaveSanitized(t *testing.T) {
	for _, c := range sanitizingCases {
		bothWays(t, c.name, func(t *testing.T, mode parserMode) {
			request := envoy.about(c.method, c.target).with("Authorization", asBob).with("Destination", c.destination...)
			serveHTTP(t, mode).ask(t, request).expect(t, c.status, nil)
		})
	}
}

func TestEnvoy(t *testing.T) {
	bothWays(t, "an empty host is a fault", func(t *testing.T, mode parserMode) {
		request := envoy.get("/public")
		request.host = ""
		got := serveHTTP(t, mode).ask(t, request)

		got.expect(t, http.StatusBadRequest, nil)
		got.expectInBody(t, "the header Host is missing")
	})

	bothWays(t, "dot segments do not leave a public path unseen", func(t *testing.T, mode parserMode) {
		got := serveHTTP(t, mode).ask(t, envoy.get("/public/../admin").with("Authorization", asBob))
		got.expect(t, http.StatusForbidden, nil)
	})

	// This answer depends on the parser: net/http turns the target away itself.
	bothWays(t, "a broken escape does not pass", func(t *testing.T, mode parserMode) {
		want := http.StatusForbidden
		if mode == nil {
			want = http.StatusBadRequest
		}
		serveHTTP(t, mode).ask(t, envoy.get("/public/%zz")).expect(t, want, nil)
	})
}

func TestMayHideByte(t *testing.T) {
	for _, c := range []struct {
		name, target string
		want         bool
	}{
		{name: "a character's first byte", target: "/b!%BCcher", want: true},
		{name: "a character's last byte", target: "/b%C3!cher", want: true},
		{name: "the other byte escaped twice", target: "/b!%25BCcher", want: true},
		{name: "beside a whole character", target: "/b%C3%BCcher!"},
		{name: "in another segment", target: "/caf%E9/a!"},
		{name: "in the query", target: "/a?b=!%BC"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := mayHideByte(c.target); got != c.want {
				t.Errorf("%s: %t", c.target, got)
			}
		})
	}
}
