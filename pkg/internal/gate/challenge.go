package gate

import (
	"context"
	"net/http"

	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/identity"
)

// challenge asks for credentials in the way that the client can give them, and
// returns the status: a redirect to the sign-in page, 401 with a challenge, or 403 if asking cannot help.
func (g *Gate) challenge(ctx context.Context, r *Request, v *verdict, out http.Header) int {
	// Signed in but denied, under denied_status: 401. A password prompt is useless, as the cookie wins over it.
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
