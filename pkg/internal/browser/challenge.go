package browser

import (
	"context"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// SilentChallenge is for a 401 to a browser. Unlike Basic it raises no prompt,
// whose answer the browser would go on sending after the person has signed out.
const SilentChallenge = "Bearer"

// SignInURL returns where to send a request that lacks a sign-in, or nothing if a redirect would not help.
func (p *Portal) SignInURL(ctx context.Context, r Request, app *policy.Application) string {
	if p == nil || !canFollow(r, app) {
		return ""
	}

	d, ok := newDestination(p.returnScheme(r.Scheme), r.Authority, r.Target)
	if !ok {
		return ""
	}
	d.unsent = r.Method == http.MethodPost

	if d.isOwnPage() {
		p.Log.Error("the proxy asks about Postern's own pages; it must pass /postern/ to Postern instead", "host", d.host)
		if d.host == p.publicHost { // the page that would explain this is guarded too
			return ""
		}
		d.target = urlpath.WithoutQuery(d.target)
	}

	p.loops.noteChallenge(ctx, d.origin()+d.target, r.Header)

	d = p.storeIfLong(ctx, d)
	return p.signInAt(p.PublicURL.String(), d)
}

// returnScheme returns the scheme to come back to, given the one that the proxy reported.
func (p *Portal) returnScheme(reported string) string {
	switch strings.ToLower(reported) {
	case "http", "ws":
		return "http"
	case "https", "wss":
		return "https"
	default:
		return p.PublicURL.Scheme
	}
}

// canFollow reports whether the steps of signing in can get a request its
// cookie. Part of a page can pass through them unseen, if the person is signed in already.
func canFollow(r Request, app *policy.Application) bool {
	if IsNavigation(r.Method, r.Header) {
		isCrossSiteFrame := isFramed(r.Header) && r.Header.Get("Sec-Fetch-Site") == "cross-site"
		return !isCrossSiteFrame || app.AllowsOrigin(r.initiator())
	}

	isWebSocket := r.Header["Sec-Websocket-Key"] != nil
	return isRead(r.Method) && !isWebSocket && isFromKnownPage(r, app)
}

// isFromKnownPage reports whether a page on a sibling host, or of an allowed origin, sent a request.
func isFromKnownPage(r Request, app *policy.Application) bool {
	return IsBrowser(r.Header) && (r.isFromSibling() || app.AllowsOrigin(r.initiator()))
}

// ShareChallenge lets a script on a sibling host, or of an allowed origin, follow a redirect or see a 401.
func ShareChallenge(r Request, app *policy.Application, out http.Header) {
	if origin := r.Header.Get("Origin"); origin != "" && isFromKnownPage(r, app) {
		allowOrigin(out, origin)
	}
}

// shareStep lets a script follow a step of signing in. Two redirects have made its origin null by then.
func shareStep(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Origin") == "null" && isSubresource(r.Method, r.Header) {
		allowOrigin(w.Header(), "null")
	}
}

func allowOrigin(out http.Header, origin string) {
	out.Set("Access-Control-Allow-Origin", origin)
	out.Set("Access-Control-Allow-Credentials", "true")
}
