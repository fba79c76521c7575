package browser

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/signin"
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
		Name: cookieName(name, scheme), Value: value, Path: "/", MaxAge: int(lifetime / time.Second),
		Secure: scheme == "https", HttpOnly: true, SameSite: sameSite,
	}
}

func (p *Portal) giveCookie(w http.ResponseWriter, name string, session *signin.Session, scheme, host string) {
	value := p.SignIn.CookieFor(session, signin.Place{Name: cookieName(name, scheme), Host: host})
	cookie := newCookie(name, scheme, value, time.Until(session.Created.Add(p.Lifetime))+time.Second) //nolint:gosec // see newCookie
	cookie.Partitioned = name == embeddedCookie && host != p.publicHost
	http.SetCookie(w, cookie)
}

// Visitor returns who a request's cookies stand for; nobody on a nil Portal.
// Scheme is as the proxy reported it, or empty.
func (p *Portal) Visitor(ctx context.Context, scheme, authority string, header http.Header) (signin.Caller, error) {
	if p == nil || header["Cookie"] == nil {
		return signin.Caller{}, nil
	}

	// A neighbouring host can plant a plain cookie, so a secure site takes none.
	if scheme == "https" || scheme == "wss" || (p.PublicURL.Scheme == "https" && p.IsPublic(authority)) {
		return p.callerOf(ctx, authority, header, securePrefix+sessionCookie)
	}
	return p.callerOf(ctx, authority, header, securePrefix+sessionCookie, sessionCookie)
}

// callerOf tries the first few cookies that have one of these names.
func (p *Portal) callerOf(ctx context.Context, authority string, header http.Header, names ...string) (caller signin.Caller, err error) {
	const maxTried = 4
	host, _ := urlpath.Host(authority)
	tried := 0
	for _, line := range header["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if !slices.Contains(names, name) {
				continue
			}
			tried++
			caller, err = p.SignIn.Cookie(ctx, signin.Place{Name: name, Host: host}, value)
			if caller.Identity != nil || err != nil || tried == maxTried {
				return caller, err
			}
		}
	}
	return caller, nil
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
		switch {
		case isOwnCookie(name):
			changed = true
		case others.Len() > 0 && cookie != "":
			others.WriteString("; " + cookie)
		default:
			others.WriteString(cookie)
		}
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
