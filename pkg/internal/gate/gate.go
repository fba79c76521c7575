// Package gate answers the proxy's question: may this request pass?
//
// It joins the policy to authn (verdict.go), and chooses the status and the headers.
// It knows nothing of any one proxy, and writes no body: package dialect does both.
package gate

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/hook"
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

	scratch *scratch // good only during Decide
}

// An Answer is a status, and what the proxy should do besides.
type Answer struct {
	Status int
	// KeepAuthorization is set if the request's Authorization header is the upstream's to see.
	KeepAuthorization bool
	// Cookie is the Cookie header that the upstream is to see.
	Cookie string
	// CookieChanged is set if that is not the request's.
	CookieChanged bool
	Application   string  // of a 200
	Refusal       Refusal // of a 403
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
}

// Decide judges a request, and adds the answer's headers to out. A panic gives 503.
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

	r.scratch = newScratch(ctx, g.Hooks)
	defer r.scratch.release()

	current := g.Policy()
	v := g.judge(ctx, current, r)

	answer.Status = policy.Status(v.Decision, v.caller.Identity, v.err)
	switch answer.Status {
	case http.StatusOK:
		g.Headers.write(out, current, v.Application, v.caller.Identity)
		g.prepareUpstream(&answer, r, v.Application)
	case http.StatusUnauthorized:
		answer.Status = g.challenge(ctx, r, &v, out)
	}

	reference := g.report(ctx, r, &v, answer.Status)
	if answer.Status == http.StatusForbidden {
		answer.Refusal = v.refusal(reference)
	}
	return answer
}

// prepareUpstream says which of a request's credentials its application may see.
// Postern's own are withheld, since the application could replay them elsewhere.
func (g *Gate) prepareUpstream(answer *Answer, r *Request, app *policy.Application) {
	answer.Application = app.Name

	if values := r.Header["Authorization"]; len(values) == 1 {
		answer.KeepAuthorization = app.PassAuthorization || !authn.IsOurs(values[0])
	}

	answer.Cookie = strings.Join(r.Header["Cookie"], "; ")
	if g.Browsers != nil && !app.PassAuthorization {
		answer.Cookie, answer.CookieChanged = browser.WithoutOwnCookies(answer.Cookie)
	}
}
