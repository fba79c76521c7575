package browser

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
)

// An application with allowed_origins may be framed and called by those sites. Browsers send the
// session cookie with no such request, so the application's host has a second one, the embedded
// cookie, with SameSite=None. Any site can make a browser send that, so it counts only at such an
// application, and only from an allowed origin or the application's own pages.
//
// public_url has an embedded cookie too, which is good only for getting such a host its
// cookies. frame.go has the way for browsers that withhold it.

// embeddedCookies returns a request's embedded cookies, if they count for it.
func (p *Portal) embeddedCookies(r Request, current *policy.Policy) []session.Cookie {
	if p == nil || !hasEmbeddedCookie(r.Header) {
		return nil
	}

	// The decision serves only to find the application.
	decision := current.Decide(&policy.Request{Method: http.MethodGet, Host: r.Authority, Target: r.Target}, nil)
	app := decision.Application
	if app == nil || len(app.AllowedOrigins) == 0 {
		return nil
	}

	if !app.AllowsOrigin(r.initiator()) && !r.isFromOwnPage() {
		return nil
	}
	return appendNamed(nil, r.Authority, r.Header["Cookie"], securePrefix+embeddedCookie)
}

func hasEmbeddedCookie(header http.Header) bool {
	for _, line := range header["Cookie"] {
		if strings.Contains(line, embeddedCookie) {
			return true
		}
	}
	return false
}

// isEmbeddable reports whether a host gets the embedded cookie, which browsers take only over TLS.
func (p *Portal) isEmbeddable(scheme, host string) bool {
	current := p.Policy()
	return scheme == "https" && current != nil && len(current.AllowedOriginsAt(host)) > 0
}

// sessionFor returns the session that may be handed to a host; nil if the browser must sign in.
// The embedded cookie counts only if that host is embeddable.
func (p *Portal) sessionFor(r *http.Request, scheme, host string) (*session.Session, error) {
	sess, err := p.sessionOf(r, p.CookiesOf(r))
	if err != nil {
		return nil, err
	}

	if sess == nil && p.isEmbeddable(scheme, host) {
		return p.sessionOf(r, appendNamed(nil, r.Host, r.Header["Cookie"], securePrefix+embeddedCookie))
	}
	return sess, nil
}

// givePublicEmbeddedCookie lets a frame find the sign-in later. It is not given before an application needs it.
func (p *Portal) givePublicEmbeddedCookie(w http.ResponseWriter, sess *session.Session) {
	current := p.Policy()
	isNeeded := current != nil && current.HasAllowedOrigins()

	if isNeeded && p.PublicURL.Scheme == "https" {
		p.giveCookie(w, embeddedCookie, sess, "https", p.publicHost)
	}
}
