package gate

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
)

// A Notice is what someone who is refused may know. The rule that refused them is not part of it.
type Notice struct {
	Application, User, Reference string
	HasSession                   bool
}

func (v *verdict) notice(reference string) Notice {
	n := Notice{Reference: reference, HasSession: v.caller.Session != nil}
	if v.Application != nil {
		n.Application = v.Application.Name
	}
	if v.caller.Identity != nil {
		n.User = v.caller.User
	}
	return n
}

// Encode returns the notice as a header's value.
func (n Notice) Encode() string {
	values := url.Values{"application": {n.Application}, "user": {n.User}, "reference": {n.Reference}}
	if n.HasSession {
		values.Set("session", "1")
	}
	return values.Encode()
}

// DecodeNotice undoes Encode, as far as it can.
func DecodeNotice(encoded string) Notice {
	values, _ := url.ParseQuery(encoded)
	return Notice{values.Get("application"), values.Get("user"), values.Get("reference"), values.Has("session")}
}

// RefusalPage returns the body of a 403, as HTML if the request accepts that and else as JSON, and adds its headers to out.
func (g *Gate) RefusalPage(n Notice, in, out http.Header) string {
	var words policy.RefusalText
	if current := g.Policy(); current != nil && current.Application(n.Application) != nil {
		words = current.Application(n.Application).Refusal
	}
	message := cmp.Or(words.Message, "You do not have access to this page.")
	if !strings.Contains(in.Get("Accept"), "text/html") {
		body := problem.New(http.StatusForbidden, "%s", message)
		body.User, body.Contact, body.Reference = n.User, words.Contact, n.Reference
		return body.Render(out)
	}
	p := page.Page{Title: "Access denied", Paragraphs: []string{message}}
	for _, fact := range []page.Fact{
		{Label: "You are signed in as", Value: n.User},
		{Label: "For access, ask", Value: cmp.Or(words.Contact, "the site's administrator")},
		{Label: "and give them this reference", Value: n.Reference},
	} {
		if fact.Value != "" {
			p.Facts = append(p.Facts, fact)
		}
	}
	if n.HasSession {
		p.Links = []page.Link{{Text: "Sign out, to use another account", URL: browser.SignOutPath}}
	}
	return p.Render(out)
}
