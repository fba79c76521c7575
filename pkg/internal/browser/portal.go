// Package browser signs browsers in and out.
//
// People sign in once, at public_url. Each other host then gets a cookie of its
// own, so that no application holds one that is good at another:
//
//	auth.example.org/postern/signin     shows the form, or finds the session
//	wiki.example.org/postern/signin     gives the browser a nonce as a cookie
//	auth.example.org/postern/signin     issues a one-time code for that nonce
//	wiki.example.org/postern/callback   trades code and nonce for the host's cookie
package browser

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/cache"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/signin"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The paths of the pages, on every host.
const (
	SignInPath   = "/postern/signin"
	SignOutPath  = "/postern/signout"
	callbackPath = "/postern/callback"
)

// Config is what a Portal works with.
type Config struct {
	PublicURL *url.URL
	Proxies   network.Proxies
	Lifetime  time.Duration // of a session
	Secret    string
	SignIn    *signin.Service
	Policy    func() *policy.Policy
	Redis     *cache.Redis // may be nil
	Log       *slog.Logger
}

// A Portal serves the pages, and knows their cookies.
type Portal struct {
	Config
	publicHost string
	keys       *cache.Keys
	codes      *cache.Shelf[code]
	parked     *cache.Shelf[[]byte]
	rounds     *cache.Shelf[int]
}

// New returns a Portal.
func New(config Config) *Portal {
	p := &Portal{Config: config, keys: cache.NewKeys(config.Secret, "browser")}
	p.publicHost, _ = urlpath.Host(config.PublicURL.Host) // the settings are valid
	p.codes = cache.NewShelf[code](cache.Shared(config.Redis, 16<<20), p.keys, "code")
	p.parked = cache.NewShelf[[]byte](cache.Resilient(config.Redis, 16<<20), p.keys, "return")
	p.rounds = cache.NewShelf[int](cache.Resilient(config.Redis, 4<<20), p.keys, "round")
	return p
}

// Routes adds the pages to a router.
func (p *Portal) Routes(router chi.Router) {
	crossSite := http.NewCrossOriginProtection()
	crossSite.SetDenyHandler(p.handle(func(http.ResponseWriter, *http.Request) error { return errCrossSite }))
	router.Use(crossSite.Handler)
	router.Get(SignInPath, p.handle(p.showSignIn))
	router.Post(SignInPath, p.handle(p.submitSignIn))
	router.Get(callbackPath, p.handle(p.callback))
	router.Get(SignOutPath, p.handle(p.showSignOut))
	router.Post(SignOutPath, p.handle(p.submitSignOut))
}

// An explanation is an error that the visitor may read.
type explanation struct {
	status      int
	title, text string
}

func (e *explanation) Error() string { return e.title + ". " + e.text }

var errCrossSite = &explanation{http.StatusForbidden, "This form came from another site", "Open the page yourself, and try again."}

// handle logs a handler's error, and shows the part that is safe to show.
func (p *Portal) handle(handler func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "same-origin")
		err := handler(w, r)
		if err == nil {
			return
		}
		shown, explained := err.(*explanation) //nolint:errorlint // they are never wrapped
		if explained {
			p.Log.Warn("sign-in page refused", "reason", err, "path", r.URL.Path)
		} else {
			p.Log.Error("sign-in page failed", "error", err, "path", r.URL.Path)
			shown = &explanation{http.StatusServiceUnavailable, "Signing in is not possible just now", "Nothing is wrong on your side. Try again shortly."}
		}
		page.Page{Title: shown.title, Paragraphs: []string{shown.text}}.Serve(w, shown.status)
	}
}

// IsPublic reports whether a Host header names public_url's host.
func (p *Portal) IsPublic(authority string) bool {
	host, _ := urlpath.Host(authority)
	return p != nil && host == p.publicHost
}

// The cookies' names. A browser takes a __Host- cookie only over TLS and only from the host itself.
const (
	sessionCookie = "postern"
	nonceCookie   = "postern-nonce"
	securePrefix  = "__Host-"
)

func cookieName(name, scheme string) string {
	if scheme == "https" {
		return securePrefix + name
	}
	return name
}

// setCookie sets a host-only cookie, or deletes it if the lifetime is negative.
func setCookie(w http.ResponseWriter, name, scheme, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{ //nolint:gosec // Secure follows the site's scheme
		Name: cookieName(name, scheme), Value: value, Path: "/", MaxAge: int(lifetime / time.Second),
		Secure: scheme == "https", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

func (p *Portal) giveCookie(w http.ResponseWriter, session *signin.Session, scheme, host string) {
	value := p.SignIn.CookieFor(session, signin.Place{Name: cookieName(sessionCookie, scheme), Host: host})
	setCookie(w, sessionCookie, scheme, value, time.Until(session.Created.Add(p.Lifetime))+time.Second)
}

// Visitor returns who a request's cookies stand for; nobody on a nil Portal.
// Scheme is as the proxy reported it, or empty.
func (p *Portal) Visitor(ctx context.Context, scheme, authority string, header http.Header) (caller signin.Caller, err error) {
	if p == nil || header["Cookie"] == nil {
		return caller, nil
	}
	host, _ := urlpath.Host(authority)
	// A neighbouring host can plant a plain cookie, so a secure site takes none.
	plainCounts := scheme != "https" && scheme != "wss" && (host != p.publicHost || p.PublicURL.Scheme != "https")
	const maxTried = 4
	tried := 0
	for _, line := range header["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if name != securePrefix+sessionCookie && (name != sessionCookie || !plainCounts) {
				continue
			}
			caller, err = p.SignIn.Cookie(ctx, signin.Place{Name: name, Host: host}, value)
			if tried++; caller.Identity != nil || err != nil || tried == maxTried {
				return caller, err
			}
		}
	}
	return caller, nil
}

// VisitorOf is Visitor for a request to Postern's own pages.
func (p *Portal) VisitorOf(r *http.Request) (signin.Caller, error) {
	return p.Visitor(r.Context(), p.reportedScheme(r), r.Host, r.Header)
}

// session returns nil if the browser must sign in.
func (p *Portal) session(r *http.Request) (*signin.Session, error) {
	caller, err := p.VisitorOf(r)
	if signin.IsRefusal(err) {
		return nil, nil //nolint:nilnil // see above
	}
	return caller.Session, err
}

// sessionToEnd is session for signing out, which must work whatever the directory says.
func (p *Portal) sessionToEnd(r *http.Request) (*signin.Session, error) {
	caller, err := p.VisitorOf(r)
	if caller.Session != nil {
		return caller.Session, nil
	}
	return nil, err
}

// redirect sends the URL as it is; http.Redirect would clean and escape it.
func redirect(w http.ResponseWriter, location string) error {
	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusSeeOther)
	return nil
}
