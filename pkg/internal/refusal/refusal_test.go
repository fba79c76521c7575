package refusal

import (
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestRender(t *testing.T) {
	editor := policy.New(policy.Settings{}).Edit()
	editor.SetApplication(policy.Application{Name: "wiki", Refusal: policy.RefusalText{Message: "<b>Staff only", Contact: "Åsa"}}, true)
	withWiki := editor.Done()
	bobs := gate.Refusal{Application: "wiki", User: "bob", Reference: "R-1", HasSession: true}

	for _, c := range []struct {
		name, accept, contentType string
		refused                   gate.Refusal
		policy                    *policy.Policy
		with, without             []string
	}{
		{
			name: "a page in the application's words", accept: "text/html", contentType: "text/html", refused: bobs, policy: withWiki,
			with: []string{"&lt;b&gt;Staff only", "Åsa", "bob", "R-1", "/postern/signout"}, without: []string{"<b>Staff"},
		},
		{
			name: "a page for nobody, before a policy is loaded", accept: "text/html", contentType: "text/html",
			with: []string{"You do not have access", "administrator"}, without: []string{"signed in as", "/postern/signout"},
		},
		{
			name: "JSON for a program", accept: "*/*", contentType: "application/problem+json", refused: bobs, policy: withWiki,
			with: []string{`"status":403`, `"user":"bob"`, `"contact":"Åsa"`, `"reference":"R-1"`},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			out := http.Header{}
			body := Render(c.refused, c.policy, http.Header{"Accept": {c.accept}}, out)

			if got := out.Get("Content-Type"); !strings.HasPrefix(got, c.contentType) {
				t.Errorf("the type is %q", got)
			}
			for _, text := range c.with {
				if !strings.Contains(body, text) {
					t.Errorf("%q is missing from %s", text, body)
				}
			}
			for _, text := range c.without {
				if strings.Contains(body, text) {
					t.Errorf("%q is in %s", text, body)
				}
			}
		})
	}
}
