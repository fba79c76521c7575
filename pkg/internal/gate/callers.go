package gate

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/signin"
)

// identify lets a good cookie win, as the Authorization header may be the application's own.
func (g *Gate) identify(ctx context.Context, r *Request) (signin.Caller, error) {
	visitor, cookieErr := g.Browsers.Visitor(ctx, r.Scheme, r.Host, r.Header)
	if visitor.Identity != nil {
		return visitor, nil
	}
	caller, err := g.SignIn.Authorization(ctx, r.Header["Authorization"], signin.Origin{Client: r.Client, Host: r.Host, Target: r.Target})
	if caller == (signin.Caller{}) && cookieErr != nil && (err == nil || !signin.IsRefusal(cookieErr)) {
		err = cookieErr
	}
	return caller, err
}

// visitor says who is on a public page, if that can be told soon: the page is theirs either way.
func (g *Gate) visitor(ctx context.Context, r *Request) signin.Caller {
	if g.Browsers == nil || r.Header["Cookie"] == nil {
		return signin.Caller{}
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	visitor, _ := g.Browsers.Visitor(ctx, r.Scheme, r.Host, r.Header)
	return visitor
}

// challenge asks for credentials in the way that the client can give them.
func (g *Gate) challenge(ctx context.Context, r *Request, v *verdict, out http.Header) (status int) {
	if wait := signin.RetryAfter(v.err); wait != "" {
		out.Set("Retry-After", wait)
	} else if g.Browsers != nil && v.caller.Identity == nil && isNavigation(r) {
		if location := g.Browsers.SignInURL(ctx, r.Scheme, r.Host, r.Target); location != "" {
			out.Set("Location", location)
			return http.StatusFound
		}
	}
	out["Www-Authenticate"] = g.SignIn.Challenges()
	return http.StatusUnauthorized
}

// isNavigation tells a browser that loads a page from git, curl, WebDAV and a page's own requests.
func isNavigation(r *Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
		return false
	}
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode != "" { // sent to secure sites only
		return mode == "navigate"
	}
	const javaDefault = "text/html, image/gif, image/jpeg"
	accept := r.Header.Get("Accept")
	return strings.Contains(accept, "text/html") && !strings.HasPrefix(accept, javaDefault)
}
