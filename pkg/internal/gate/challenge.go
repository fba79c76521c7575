package gate

import (
	"context"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// identify says who has sent a request.
func (g *Gate) identify(ctx context.Context, current *policy.Policy, r *Request) (authn.Caller, error) {
	return g.Authn.Authenticate(ctx, authn.Credentials{
		Cookies:       g.Browsers.Cookies(r.forBrowser(), current),
		Authorization: r.Header["Authorization"],
		From:          authn.Origin{Client: r.Client, Host: r.Host, Target: r.Target},
	})
}

func (r *Request) forBrowser() browser.Request {
	return browser.Request{Method: r.Method, Scheme: r.Scheme, Authority: r.Host, Target: r.Target, Header: r.Header}
}

// visitor says who is on a public page, if that can be told soon: the page is theirs either way.
func (g *Gate) visitor(ctx context.Context, current *policy.Policy, r *Request) authn.Caller {
	cookies := g.Browsers.Cookies(r.forBrowser(), current)
	if len(cookies) == 0 {
		return authn.Caller{}
	}

	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	caller, _ := g.Authn.Authenticate(ctx, authn.Credentials{Cookies: cookies})
	return caller
}

// challenge asks for credentials in the way that the client can give them.
func (g *Gate) challenge(ctx context.Context, r *Request, v *verdict, out http.Header) (status int) {
	usesSignInPage := g.Browsers != nil && !r.NeedsPrompt && browser.IsBrowser(r.Header)
	if usesSignInPage {
		browser.ShareChallenge(r.forBrowser(), v.Application, out)
	}

	wait := identity.RetryAfter(v.err)
	if v.caller.Identity == nil && (wait == "" || usesSignInPage) {
		if location := g.Browsers.SignInURL(ctx, r.forBrowser(), v.Application); location != "" {
			out.Set("Location", location)
			return http.StatusFound
		}
	}

	if wait != "" {
		out.Set("Retry-After", wait)
	}
	if usesSignInPage {
		out.Set("Www-Authenticate", browser.SilentChallenge)
	} else {
		out["Www-Authenticate"] = g.Authn.Challenges()
	}
	return http.StatusUnauthorized
}
