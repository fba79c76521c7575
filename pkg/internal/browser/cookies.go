package browser

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The cookies' names. A browser takes a __Host- cookie only over TLS and only from the host itself.
const (
	sessionCookie  = "postern"
	embeddedCookie = "postern-embedded" // see embedded.go
	nonceCookie    = "postern-nonce"
	securePrefix   = "__Host-"
)

func cookieName(name, scheme string) string {
	if scheme == "https" {
		return securePrefix + name
	}
	return name
}

// newCookie returns a host-only cookie. A negative lifetime deletes it.
func newCookie(name, scheme, value string, lifetime time.Duration) *http.Cookie {
	sameSite := http.SameSiteLaxMode
	if name == embeddedCookie {
		sameSite = http.SameSiteNoneMode
	}

	return &http.Cookie{ //nolint:gosec // Secure follows the site's scheme
		Name:     cookieName(name, scheme),
		Value:    value,
		Path:     "/",
		MaxAge:   int(lifetime / time.Second),
		Secure:   scheme == "https",
		HttpOnly: true,
		SameSite: sameSite,
	}
}

// giveCookie sets a cookie that stands for a session at one host. Name is sessionCookie or embeddedCookie.
func (p *Portal) giveCookie(w http.ResponseWriter, name string, sess *session.Session, scheme, host string) {
	value := p.Authn.Sessions.CookieFor(sess, cookieName(name, scheme), host).Value
	lifetime := p.Authn.Sessions.ExpiresIn(sess) + time.Second // Max-Age is rounded down

	cookie := newCookie(name, scheme, value, lifetime) //nolint:gosec // see newCookie

	// public_url's embedded cookie is not partitioned, as frames on any site must find it.
	cookie.Partitioned = name == embeddedCookie && host != p.publicHost
	http.SetCookie(w, cookie)
}

// AppendCookies adds those of a guarded request's cookies that may sign it in; none on a nil Portal.
func (p *Portal) AppendCookies(cookies []session.Cookie, r Request, current *policy.Policy) []session.Cookie {
	cookies = p.appendSessionCookies(cookies, r.Scheme, r.Authority, r.Header)
	return append(cookies, p.embeddedCookies(r, current)...)
}

// CookiesOf returns the cookies that may sign in a request to Postern's own pages. The embedded one may not.
func (p *Portal) CookiesOf(r *http.Request) []session.Cookie {
	return p.appendSessionCookies(nil, p.reportedScheme(r), r.Host, r.Header)
}

// appendSessionCookies adds a request's session cookies, without the embedded one.
// Scheme is as the proxy reported it, or empty.
func (p *Portal) appendSessionCookies(cookies []session.Cookie, scheme, authority string, header http.Header) []session.Cookie {
	lines := header["Cookie"]
	if p == nil || lines == nil {
		return cookies
	}

	// A neighbouring host can plant a plain cookie, so a secure site takes none.
	if p.isSecureSite(scheme, authority) {
		return appendNamed(cookies, authority, lines, securePrefix+sessionCookie)
	}
	return appendNamed(cookies, authority, lines, securePrefix+sessionCookie, sessionCookie)
}

// isSecureSite reports whether a host is served over TLS, by the proxy's word or by public_url's.
func (p *Portal) isSecureSite(scheme, authority string) bool {
	if scheme == "https" || scheme == "wss" {
		return true
	}
	return p.PublicURL.Scheme == "https" && p.IsPublic(authority)
}

// appendNamed adds the first few cookies in some Cookie lines that have one of some names.
func appendNamed(cookies []session.Cookie, authority string, lines []string, names ...string) []session.Cookie {
	const maxTried = 4
	limit := len(cookies) + maxTried
	host, _ := urlpath.Host(authority)

	for _, line := range lines {
		for pair := range strings.SplitSeq(line, ";") {
			name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if len(cookies) < limit && slices.Contains(names, name) {
				cookies = append(cookies, session.Cookie{Name: name, Host: host, Value: value})
			}
		}
	}
	return cookies
}

// WithoutOwnCookies takes Postern's cookies out of a Cookie header. An
// application could replay them at another application on its host.
func WithoutOwnCookies(line string) (rest string, changed bool) {
	if !strings.Contains(line, sessionCookie) { // which every name of ours holds
		return line, false
	}

	var others strings.Builder
	for cookie := range strings.SplitSeq(line, ";") {
		cookie = strings.TrimSpace(cookie)
		name, _, _ := strings.Cut(cookie, "=")
		if isOwnCookie(name) {
			changed = true
			continue
		}
		if cookie == "" {
			continue
		}

		if others.Len() == 0 {
			others.Grow(len(line))
		} else {
			others.WriteString("; ")
		}
		others.WriteString(cookie)
	}

	if !changed {
		return line, false
	}
	return others.String(), true
}

func isOwnCookie(name string) bool {
	name = strings.TrimPrefix(name, securePrefix)
	return name == sessionCookie || name == embeddedCookie || name == nonceCookie
}
