package gate

import (
	"context"
	"net/http"

	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/identity"
)

// challenge asks for credentials in the way that the client can give them, and
// returns the status: a redirect to the sign-in page, or 401 with a challenge.
func (g *Gate) challenge(ctx context.Context, r *Request, v *verdict, out http.Header) int {
	// Under denied_status: 401, a person with a session would get a prompt whose answer the cookie overrules.
	if v.caller.Session != nil && browser.IsNavigation(r.Method, r.Header) {
		return http.StatusForbidden
	}

	usesSignInPage := g.Browsers != nil && !r.NeedsPrompt && browser.IsBrowser(r.Header)
	if usesSignInPage {
		browser.ShareChallenge(r.forBrowser(), v.Application, out)
	}

	retryAfter := identity.RetryAfter(v.err)
	signingInHelps := v.caller.Identity == nil && (retryAfter == "" || usesSignInPage)
	if signingInHelps {
		if location := g.Browsers.SignInURL(ctx, r.forBrowser(), v.Application); location != "" {
			out.Set("Location", location)
			return http.StatusFound
		}
	}

	if retryAfter != "" {
		out.Set("Retry-After", retryAfter)
	}
	if usesSignInPage {
		out.Set("Www-Authenticate", browser.SilentChallenge)
	} else {
		out["Www-Authenticate"] = g.Authn.Challenges()
	}
	return http.StatusUnauthorized
}
