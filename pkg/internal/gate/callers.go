package gate

import (
	"context"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/signin"
)

// identify lets a good cookie win, as the Authorization header may be the application's own.
func (g *Gate) identify(ctx context.Context, current *policy.Policy, r *Request) (signin.Caller, error) {
	visitor, cookieErr := g.byCookie(ctx, current, r)
	if visitor.Identity != nil {
		return visitor, nil
	}
	caller, err := g.SignIn.Authorization(ctx, r.Header["Authorization"], signin.Origin{Client: r.Client, Host: r.Host, Target: r.Target})
	if caller == (signin.Caller{}) && cookieErr != nil && (err == nil || !identity.IsRejection(cookieErr)) {
		err = cookieErr
	}
	return caller, err
}

func (g *Gate) byCookie(ctx context.Context, current *policy.Policy, r *Request) (signin.Caller, error) {
	visitor, err := g.Browsers.Visitor(ctx, r.Scheme, r.Host, r.Header)
	if visitor.Identity != nil || err != nil {
		return visitor, err
	}
	return g.Browsers.EmbeddedVisitor(ctx, r.forBrowser(), current)
}

func (r *Request) forBrowser() browser.Request {
	return browser.Request{Method: r.Method, Scheme: r.Scheme, Authority: r.Host, Target: r.Target, Header: r.Header}
}

// visitor says who is on a public page, if that can be told soon: the page is theirs either way.
func (g *Gate) visitor(ctx context.Context, current *policy.Policy, r *Request) signin.Caller {
	if g.Browsers == nil || r.Header["Cookie"] == nil {
		return signin.Caller{}
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	visitor, _ := g.byCookie(ctx, current, r)
	return visitor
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
		out["Www-Authenticate"] = g.SignIn.Challenges()
	}
	return http.StatusUnauthorized
}
