package token_test

import (
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/token"
)

func TestRedact(t *testing.T) {
	secret := new(token.Token).Mint()

	for name, c := range map[string]struct{ text, want string }{
		"two secrets":        {"/" + secret + "/" + secret + ".xml", "/postern_…/postern_….xml"},
		"upper case":         {strings.ToUpper(secret), "postern_…"},
		"one cut short":      {secret[:40], "postern_…"},
		"escapes":            {"%70ostern%255F" + secret[8:] + "%2F..%2Fadmin", "postern_…%2F..%2Fadmin"},
		"a name that is not": {"/postern_backups/%61/postern_audit_lost_total", "/postern_backups/%61/postern_audit_lost_total"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := token.Redact(c.text); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
