package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestCheckOrigin(t *testing.T) {
	for origin, want := range map[string]string{
		"https://learn.example.org":        "<nil>",
		"http://127.0.0.1:8080":            "<nil>",
		"https://Learn.example.org:443/a/": "write https://learn.example.org, as",
		"learn.example.org":                "its scheme and host",
		"https://*.example.org":            "name one site",
		"https://a.test; script-src *":     "name one site",
		"null":                             "name one site",
	} {
		if got := fmt.Sprint(policy.ValidateOrigin(origin)); !strings.Contains(got, want) {
			t.Errorf("%s: %s, want %s", origin, got, want)
		}
	}
}
