package config

import (
	"net/url"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestSharedHostWarning(t *testing.T) {
	cases := []struct {
		name, host string
		sites      []string
		warns      bool
	}{
		{"the same host", "auth.example.test", []string{"AUTH.example.test"}, true},
		{"another port", "auth.example.test:8443", []string{"auth.example.test"}, true},
		{"two prefixes", "auth.example.test", []string{"auth.example.test/a", "auth.example.test/b"}, true},
		{"a wildcard", "auth.it.example.test", []string{"*.example.test"}, true},
		{"every host", "auth.example.test", []string{"*"}, true},
		{"an IPv6 address", "[::1]:8443", []string{"[::1]"}, true},
		{"a sibling", "auth.example.test", []string{"wiki.example.test"}, false},
		{"a wildcard below it", "auth.example.test", []string{"*.auth.example.test"}, false},
		{"no public_url", "", []string{"*"}, false},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			settings := Default()
			if c.host != "" {
				settings.PublicURL = &url.URL{Scheme: "https", Host: c.host}
			}

			editor := settings.EmptyPolicy().Edit()
			editor.SetApplication(policy.Application{Name: "wiki", Sites: c.sites}, true)

			warning := settings.SharedHostWarning(editor.Done())
			if warns := warning != ""; warns != c.warns {
				t.Fatalf("got the warning %q", warning)
			}
			if c.warns && !strings.Contains(warning, "(wiki)") {
				t.Errorf("%q does not name the application once", warning)
			}
		})
	}
}
