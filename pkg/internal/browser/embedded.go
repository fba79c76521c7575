package browser

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
)

// An application with allowed_origins may be framed and called by those sites.
// Browsers send the usual cookie to no such request, so its host has a second
// one with SameSite=None, which counts for nothing else. public_url has a
// second one too, which is good only for getting that. frame.go has the way for
// browsers that withhold it.

// embeddedCookies returns a request's second cookies, if they count for it.
func (p *Portal) embeddedCookies(r Request, current *policy.Policy) []session.Cookie {
	if p == nil || !hasEmbeddedCookie(r.Header) {
		return nil
	}

	app := current.Decide(&policy.Request{Method: http.MethodGet, Host: r.Authority, Target: r.Target}, nil).Application
	if app == nil || len(app.AllowedOrigins) == 0 {
		return nil
	}
	if !app.AllowsOrigin(r.initiator()) && !r.isFromOwnPage() {
		return nil
	}
	return cookiesNamed(r.Authority, r.Header, securePrefix+embeddedCookie)
}

func hasEmbeddedCookie(header http.Header) bool {
	for _, line := range header["Cookie"] {
		if strings.Contains(line, embeddedCookie) {
			return true
		}
	}
	return false
}

// isEmbeddable reports whether a host gets the second cookie, which browsers take only over TLS.
func (p *Portal) isEmbeddable(scheme, host string) bool {
	current := p.Policy()
	return scheme == "https" && current != nil && len(current.AllowedOriginsAt(host)) > 0
}

// sessionFor returns the session that may be handed to a host; nil if the browser must sign in.
func (p *Portal) sessionFor(r *http.Request, scheme, host string) (*session.Session, error) {
	sess, err := p.sessionOf(r, p.CookiesOf(r))
	if sess != nil || err != nil || !p.isEmbeddable(scheme, host) {
		return sess, err
	}
	return p.sessionOf(r, cookiesNamed(r.Host, r.Header, securePrefix+embeddedCookie))
}

// givePublicEmbeddedCookie lets a frame find the sign-in later. It is not given before an application needs it.
func (p *Portal) givePublicEmbeddedCookie(w http.ResponseWriter, sess *session.Session) {
	if current := p.Policy(); p.PublicURL.Scheme == "https" && current != nil && current.HasAllowedOrigins() {
		p.giveCookie(w, embeddedCookie, sess, "https", p.publicHost)
	}
}
