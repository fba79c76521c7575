package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestValidateOrigin(t *testing.T) {
	for _, c := range []struct{ name, origin, want string }{
		{"a site", "https://learn.example.org", "<nil>"},
		{"an address and a port", "http://127.0.0.1:8080", "<nil>"},
		{"not as browsers spell it", "https://Learn.example.org:443/a/", "write https://learn.example.org, as"},
		{"no scheme", "learn.example.org", "its scheme and host"},
		{"a wildcard", "https://*.example.org", "name one site"},
		{"a second directive", "https://a.test; script-src *", "name one site"},
		{"the opaque origin", "null", "name one site"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := fmt.Sprint(policy.ValidateOrigin(c.origin)); !strings.Contains(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}
