// Package refusal writes the body of a 403: a page for a person, and JSON for a program.
package refusal

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
)

// Render returns the body in the form that the request's headers accept, and adds
// the answer's headers to out. The policy has the application's own words; it may be nil.
func Render(refused gate.Refusal, current *policy.Policy, in, out http.Header) string {
	text := textOf(current, refused.Application)
	if strings.Contains(in.Get("Accept"), "text/html") {
		return pageOf(refused, text).Render(out)
	}

	body := problem.New(http.StatusForbidden, "%s", text.Message)
	body.User = refused.User
	body.Contact = text.Contact
	body.Reference = refused.Reference
	return body.Render(out)
}

func textOf(current *policy.Policy, application string) policy.RefusalText {
	var text policy.RefusalText
	if current != nil && current.Application(application) != nil {
		text = current.Application(application).Refusal
	}

	text.Message = cmp.Or(text.Message, "You do not have access to this page.")
	return text
}

func pageOf(refused gate.Refusal, text policy.RefusalText) page.Page {
	p := page.Page{Title: "Access denied", Paragraphs: []string{text.Message}}

	facts := []page.Fact{
		{Label: "You are signed in as", Value: refused.User},
		{Label: "For access, ask", Value: cmp.Or(text.Contact, "the site's administrator")},
		{Label: "and give them this reference", Value: refused.Reference},
	}
	for _, fact := range facts {
		if fact.Value != "" {
			p.Facts = append(p.Facts, fact)
		}
	}

	if refused.HasSession {
		p.Links = []page.Link{{Text: "Sign out, to use another account", URL: browser.SignOutPath}}
	}
	return p
}
