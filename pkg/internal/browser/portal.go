// Package browser signs browsers in and out.
//
// People sign in once, at public_url. Each other host then gets a cookie of its own, so that no
// application holds one that is good at another. A browser that opens wiki.example.org without a
// cookie is sent by the gate to step 1 (SignInURL), and each step redirects to the next:
//
//  1. auth.example.org/postern/signin finds the session (showSignIn). If there is none, it shows
//     the form, which sets this host's cookie and comes back here (submitSignIn).
//  2. wiki.example.org/postern/signin gives the browser a nonce as a cookie (giveNonce).
//  3. auth.example.org/postern/signin issues a one-time code for that nonce (continueToDestination).
//  4. wiki.example.org/postern/callback trades code and nonce for the wiki's cookie (callback),
//     and sends the browser to the URL that it first asked for (finish).
//
// The steps pass on the destination as ?return=, the nonce's digest as ?browser=, and the code as
// ?code=. destination.go has the other parameters.
//
// The code is in a URL, which can leak or be sent to someone else. The nonce makes it worthless
// in any other browser. Steps 2 to 4 are in handover.go.
//
// An image, a video or a frame takes the same steps, but is never shown the form.
package browser

import (
	"crypto/subtle"
	"encoding/base64"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/seal"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The paths of the pages, on every host.
const (
	SignInPath   = "/postern/signin"
	SignOutPath  = "/postern/signout"
	callbackPath = "/postern/callback"
	connectPath  = "/postern/connect"
	relayPath    = "/postern/relay"
)

// Config is what a Portal works with.
type Config struct {
	PublicURL *url.URL
	Proxies   network.Proxies
	Secret    string
	Authn     *authn.Service
	Policy    func() *policy.Policy
	Backend   kv.Backend
	Log       *slog.Logger
}

// A Portal serves the pages, and knows their cookies. Without public_url there is none, so the
// methods that serve the gate and the API work on a nil Portal.
type Portal struct {
	Config
	publicHost  string
	keys        *seal.Keys
	handovers   *kv.SealedMap[handover] // by one-time code
	longTargets *kv.SealedMap[[]byte]   // by slotOf
	loops       loopDetector
}

// New returns a Portal.
func New(config Config) *Portal {
	p := &Portal{Config: config, keys: seal.NewKeys(config.Secret, "browser")}
	p.publicHost, _ = urlpath.Host(config.PublicURL.Host) // the settings are valid

	// The names are part of the keys in Redis. Handovers have no fallback to memory, where a
	// code would be unknown to the other instances.
	p.handovers = kv.NewSealedMap[handover](config.Backend.Shared(16<<20), p.keys, "code")
	p.longTargets = kv.NewSealedMap[[]byte](config.Backend.Resilient(16<<20), p.keys, "return")
	p.loops = newLoopDetector(config.Backend, p.keys)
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
	router.Get(connectPath, p.handle(p.connect))
	router.Get(relayPath, p.handle(p.relay))
	router.Get(SignOutPath, p.handle(p.showSignOut))
	router.Post(SignOutPath, p.handle(p.submitSignOut))
}

// handle sets the headers that all the pages have, and turns a handler's error into a page.
func (p *Portal) handle(handler func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if !isEmbedded(r) { // on a redirect it would hide which site the request is from
			w.Header().Set("Referrer-Policy", "same-origin")
		}

		if err := handler(w, r); err != nil {
			p.showError(w, r, err)
		}
	}
}

// IsPublic reports whether a Host header names public_url's host.
func (p *Portal) IsPublic(authority string) bool {
	host, _ := urlpath.Host(authority)
	return p != nil && host == p.publicHost
}

// sessionOf returns the session that some cookies stand for; nil if the browser must sign in.
func (p *Portal) sessionOf(r *http.Request, cookies []session.Cookie) (*session.Session, error) {
	caller, err := p.Authn.Authenticate(r.Context(), authn.Credentials{Cookies: cookies})
	if identity.IsRejection(err) {
		return nil, nil //nolint:nilnil // the browser must sign in
	}
	return caller.Session, err
}

// digest returns a keyed digest that is short enough for a link. The kind keeps one use from serving another.
func (p *Portal) digest(kind, text string) string {
	digest := p.keys.Digest(kind, text)
	return base64.RawURLEncoding.EncodeToString(digest[:18])
}

func sameDigest(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// redirect sends the URL as it is; http.Redirect would clean and escape it. It returns nil, so
// that a handler can end with it.
func redirect(w http.ResponseWriter, r *http.Request, location string) error {
	shareStep(w, r)
	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusSeeOther)
	return nil
}
