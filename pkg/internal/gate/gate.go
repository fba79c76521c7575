// Package gate answers the proxy's question: may this request pass?
//
// It joins the policy to sign-in, and chooses the status and the headers. It
// knows nothing of any one proxy: package dialect translates both ways.
package gate

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
)

// A Request is the original request, as the proxy reported it.
type Request struct {
	Proxy  string // the name of the dialect
	Method string
	Scheme string // may be empty
	Host   string
	Target string
	network.Source
	Header http.Header // the client's own, mixed with the proxy's
	Time   time.Time

	// Aliases are what Target may have been before the proxy rewrote it. Each must pass too.
	Aliases []string
	// Invalid is why the report cannot be believed, if it cannot.
	Invalid string
	// JoinsHeaders is set if the proxy may report repeated headers as one, with commas.
	JoinsHeaders bool
	// NeedsPrompt is set if the proxy may not relay a redirect, so that browsers need the Basic prompt.
	NeedsPrompt bool
}

// An Answer is a status, and what the proxy should do besides.
type Answer struct {
	Status int
	// KeepAuthorization is set if the request's Authorization header is the upstream's to see.
	KeepAuthorization bool
	// Cookie is the Cookie header that the upstream is to see. CookieChanged is set if that is not the request's.
	Cookie        string
	CookieChanged bool
	Application   string // of a 200
	Notice        Notice // of a 403
}

// A Gate decides requests.
type Gate struct {
	Policy   func() *policy.Policy // nil until one is loaded
	Authn    *authn.Service
	Browsers *browser.Portal // nil without public_url
	Headers  *Headers
	Hooks    *hook.Client
	Audit    audit.Recorder
	Log      *slog.Logger

	logBudget logBudget
}

// A verdict is all that was found out about a request.
type verdict struct {
	policy.Decision
	caller      authn.Caller
	trace       *policy.Trace // at debug level
	destination string        // of a COPY or MOVE
	err         error         // a *identity.Rejection, or why there is no telling
}

// refuse overrules the decision, whoever asks.
func (v *verdict) refuse(reason string) {
	v.Decision = policy.Decision{Outcome: policy.Refused, Reason: reason, Application: v.Application}
}

var errNoPolicy = errors.New("no policy is loaded yet")

// Decide judges a request, and adds the answer's headers to out.
func (g *Gate) Decide(ctx context.Context, r *Request, out http.Header) (answer Answer) {
	defer func() {
		if cause := recover(); cause != nil {
			g.Log.Error("panic while deciding", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
			answer = Answer{Status: http.StatusServiceUnavailable}
		}
	}()
	r.Scheme = g.Browsers.Scheme(r.Scheme, r.Source, r.Header)
	if r.Header[echo.Header] != nil {
		return answerProbe(r, out)
	}

	current := g.Policy()
	v := g.judge(ctx, current, r)
	answer.Status = policy.Status(v.Decision, v.caller.Identity, v.err)
	switch answer.Status {
	case http.StatusOK:
		g.Headers.write(out, current, v.Application, v.caller.Identity)
		answer.Application = v.Application.Name
		values := r.Header["Authorization"]
		answer.KeepAuthorization = len(values) == 1 && (v.Application.PassAuthorization || !authn.IsOurs(values[0]))
		answer.Cookie = strings.Join(r.Header["Cookie"], "; ")
		if g.Browsers != nil && !v.Application.PassAuthorization {
			answer.Cookie, answer.CookieChanged = browser.WithoutOwnCookies(answer.Cookie)
		}
	case http.StatusUnauthorized:
		if v.caller.Session != nil && browser.IsNavigation(r.Method, r.Header) { // denied_status would show a prompt that the cookie overrules
			answer.Status = http.StatusForbidden
		} else {
			answer.Status = g.challenge(ctx, r, &v, out)
		}
	}
	if reference := g.report(ctx, r, &v, answer.Status); answer.Status == http.StatusForbidden {
		answer.Notice = v.notice(reference)
	}
	return answer
}

func (g *Gate) judge(ctx context.Context, current *policy.Policy, r *Request) (v verdict) {
	if current == nil {
		return verdict{err: errNoPolicy}
	}
	if r.Invalid != "" {
		v.refuse(r.Invalid)
		return v
	}
	brought := g.Headers.inspect(r.Header)
	if brought.lookAlike != "" {
		v.refuse("the header " + brought.lookAlike + " imitates an identity header")
		return v
	}

	destinations, err := destinationsOf(r, brought.overrides)
	if err != nil {
		v.refuse(err.Error())
		return v
	}
	if len(destinations) > 0 {
		v.destination = destinations[0]
	}

	request := policy.Request{
		Method: r.Method, Overrides: brought.overrides, Host: r.Host, Target: r.Target, Client: r.Client, Time: r.Time,
		Aliases: r.Aliases, Destinations: destinations, Depth: strings.Join(r.Header["Depth"], ","),
		Preflight: len(brought.overrides) == 0 && isPreflight(r),
		Ask:       func(who *identity.Identity, call policy.HookCall) (bool, error) { return g.Hooks.Ask(ctx, who, call) },
	}
	if g.Log.Enabled(ctx, slog.LevelDebug) {
		v.trace = &policy.Trace{}
	}
	v.Decision = current.Admit(&request, func() *identity.Identity {
		v.caller, v.err = g.identify(ctx, current, r)
		return v.caller.Identity
	}, v.trace)
	switch t := v.caller.Token; {
	case t != nil && (t.User == "" || !slices.Contains(t.Applications, v.Application.Name)):
		v.refuse("the token " + t.ID + " does not open this application")
	case v.Outcome == policy.Allowed && v.caller.Identity == nil:
		v.caller = g.visitor(ctx, current, r)
	}

	if v.Outcome == policy.Allowed || v.Outcome == policy.Denied {
		if name := g.Headers.forged(brought.identity, r.Header, current, v.Application, v.caller.Identity); name != "" {
			v.refuse("the request brings the header " + name + " with a value that is not Postern's; see headers.refuse_forged")
		}
	}
	return v
}

func isPreflight(r *Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != "" &&
		r.Header["Authorization"] == nil
}
