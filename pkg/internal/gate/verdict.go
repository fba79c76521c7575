package gate

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/token"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
)

// publicPageWait is how long a public page waits to learn who is visiting it.
const publicPageWait = time.Second

var errNoPolicy = errors.New("no policy is loaded yet")

// A verdict is all that was found out about a request.
type verdict struct {
	policy.Decision
	caller      authn.Caller
	trace       *policy.Trace // at debug level
	destination string        // of a COPY or MOVE
	hasOverride bool          // a header names another method
	err         error         // an *identity.Rejection, or why there is no telling
}

// refuse overrules the decision, whoever asks.
func (v *verdict) refuse(reason string) {
	v.Decision = policy.Decision{Outcome: policy.Refused, Reason: reason, Application: v.Application}
}

func refused(reason string) verdict {
	return verdict{Decision: policy.Decision{Outcome: policy.Refused, Reason: reason}}
}

// judge asks the policy about a request, and refuses what the policy cannot see to be wrong with it.
func (g *Gate) judge(ctx context.Context, current *policy.Policy, r *Request) verdict {
	if current == nil {
		return verdict{err: errNoPolicy}
	}
	if r.Invalid != "" {
		return refused(r.Invalid)
	}

	brought := g.Headers.inspect(r.Header)
	if brought.lookAlike != "" {
		return refused("the header " + brought.lookAlike + " imitates an identity header")
	}

	destinations, err := destinationsOf(r, brought.overrides)
	if err != nil {
		return refused(err.Error())
	}

	v := g.askPolicy(ctx, current, r, brought.overrides, destinations)
	if t := v.caller.Token; t != nil && !opens(t, v.Application) {
		v.refuse("the token " + t.ID + " does not open this application")
	}
	if v.Outcome == policy.Allowed && v.caller.Identity == nil {
		v.caller = g.visitorOfPublicPage(ctx, current, r)
	}

	if v.Outcome == policy.Allowed || v.Outcome == policy.Denied {
		if name := g.Headers.forged(brought.identity, r.Header, current, v.Application, v.caller.Identity); name != "" {
			v.refuse("the request brings the header " + name + " with a value that is not Postern's; see headers.refuse_forged")
		}
	}
	return v
}

// askPolicy has the policy judge a request. The policy asks who has sent it only if an anonymous visitor would be denied.
func (g *Gate) askPolicy(ctx context.Context, current *policy.Policy, r *Request, overrides, destinations []string) verdict {
	v := verdict{hasOverride: len(overrides) > 0}
	if len(destinations) > 0 {
		v.destination = destinations[0]
	}
	if g.Log.Enabled(ctx, slog.LevelDebug) {
		v.trace = &policy.Trace{}
	}

	request := policy.Request{
		Method:       r.Method,
		Overrides:    overrides,
		Host:         r.Host,
		Target:       r.Target,
		Client:       r.Client,
		Time:         r.Time,
		Aliases:      r.Aliases,
		Destinations: destinations,
		Depth:        strings.Join(r.Header["Depth"], ","),
		Preflight:    len(overrides) == 0 && isPreflight(r),
		Ask:          r.scratch.ask,
	}
	identify := func() *identity.Identity {
		v.caller, v.err = g.authenticate(ctx, current, r)
		return v.caller.Identity
	}

	v.Decision = current.Admit(&request, identify, v.trace)
	return v
}

func isPreflight(r *Request) bool {
	return r.Method == http.MethodOptions &&
		r.Header.Get("Origin") != "" &&
		r.Header.Get("Access-Control-Request-Method") != "" &&
		r.Header["Authorization"] == nil
}

// opens reports whether a token is a person's for an application. An application's own token is for the API alone.
func opens(t *token.Token, app *policy.Application) bool {
	return t.User != "" && slices.Contains(t.Applications, app.Name)
}

func (g *Gate) authenticate(ctx context.Context, current *policy.Policy, r *Request) (authn.Caller, error) {
	return g.Authn.Authenticate(ctx, authn.Credentials{
		Cookies:       g.cookies(current, r),
		Authorization: r.Header["Authorization"],
		From:          authn.Origin{Client: r.Client, Host: r.Host, Target: r.Target},
	})
}

// visitorOfPublicPage says whose cookie a request has, if that can be told soon.
// The page is theirs either way, so an error leaves them anonymous, and no password is checked.
func (g *Gate) visitorOfPublicPage(ctx context.Context, current *policy.Policy, r *Request) authn.Caller {
	cookies := g.cookies(current, r)
	if len(cookies) == 0 {
		return authn.Caller{}
	}

	ctx, cancel := context.WithTimeout(ctx, publicPageWait)
	defer cancel()
	caller, _ := g.Authn.Authenticate(ctx, authn.Credentials{Cookies: cookies})
	return caller
}

func (g *Gate) cookies(current *policy.Policy, r *Request) []session.Cookie {
	return g.Browsers.AppendCookies(r.scratch.cookies[:0], r.forBrowser(), current)
}

func (r *Request) forBrowser() browser.Request {
	return browser.Request{Method: r.Method, Scheme: r.Scheme, Authority: r.Host, Target: r.Target, Header: r.Header}
}
