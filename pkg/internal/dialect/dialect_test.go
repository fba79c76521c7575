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

func TestMayHideByte(t *testing.T) {
	for target, want := range map[string]bool{
		"/b!%BCcher":    true,
		"/b%C3!cher":    true,
		"/b!%25BCcher":  true,
		"/b%C3%BCcher!": false,
		"/caf%E9/a!":    false,
		"/a?b=!%BC":     false,
	} {
		if got := mayHideByte(target); got != want {
			t.Errorf("%s: %v", target, got)
		}
	}
}
