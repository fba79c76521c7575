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
	"math"
	"net/http"
	"net/netip"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/signin"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A Request is the original request, as the proxy reported it.
type Request struct {
	Method string
	Scheme string // may be empty
	Host   string
	Target string
	Client netip.Addr
	Header http.Header // the client's own, mixed with the proxy's
	Time   time.Time
}

// An Answer is a status, and what the proxy should do besides.
type Answer struct {
	Status int
	// KeepAuthorization is set if the request's Authorization header is the upstream's to see.
	KeepAuthorization bool
}

// A Gate decides requests.
type Gate struct {
	policy  func() *policy.Policy
	signin  *signin.Service
	headers *Headers
	log     *slog.Logger
}

// New returns a Gate. Current returns nil until a policy is loaded.
func New(current func() *policy.Policy, service *signin.Service, headers *Headers, log *slog.Logger) *Gate {
	return &Gate{policy: current, signin: service, headers: headers, log: log}
}

// A verdict is all that was found out about a request.
type verdict struct {
	policy.Decision
	who *identity.Identity
	err error // a *signin.Refusal, or why there is no telling
}

var (
	errNoPolicy = errors.New("no policy is loaded yet")
	challenge   = []string{`Basic realm="Postern", charset="UTF-8"`}
)

// Decide judges a request, and adds the answer's headers to out.
func (g *Gate) Decide(ctx context.Context, r *Request, out http.Header) (answer Answer) {
	defer func() {
		if cause := recover(); cause != nil {
			g.log.Error("panic while deciding", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
			answer = Answer{Status: http.StatusServiceUnavailable}
		}
	}()
	current := g.policy()
	v := g.judge(ctx, current, r)
	answer.Status = Status(v.Decision, v.who, v.err)
	switch answer.Status {
	case http.StatusOK:
		g.headers.write(out, current, v.Application, v.who)
		answer.KeepAuthorization = keepsAuthorization(v.Application, r.Header["Authorization"])
	case http.StatusUnauthorized:
		out["Www-Authenticate"] = challenge
		if refusal, ok := errors.AsType[*signin.Refusal](v.err); ok && refusal.RetryAfter > 0 {
			out.Set("Retry-After", strconv.Itoa(int(math.Ceil(refusal.RetryAfter.Seconds()))))
		}
	}
	g.report(ctx, r, &v, answer.Status)
	return answer
}

func (g *Gate) judge(ctx context.Context, current *policy.Policy, r *Request) (v verdict) {
	if current == nil {
		return verdict{err: errNoPolicy}
	}
	overrides, lookAlike := g.headers.inspect(r.Header)
	if lookAlike != "" {
		return verdict{Decision: policy.Decision{Outcome: policy.Refused, Reason: "the header " + lookAlike + " imitates an identity header"}}
	}
	request := policy.Request{Method: r.Method, Overrides: overrides, Host: r.Host, Target: r.Target, Client: r.Client, Time: r.Time}
	v.Decision = current.Admit(&request, func() *identity.Identity {
		v.who, v.err = g.identify(ctx, r)
		return v.who
	}, nil)
	return v
}

// Status is the one place where a decision becomes 200. Err is from signing in.
func Status(decision policy.Decision, who *identity.Identity, err error) int {
	_, refused := errors.AsType[*signin.Refusal](err)
	switch {
	case err != nil && !refused, decision.Outcome == policy.Unavailable:
		return http.StatusServiceUnavailable
	case err == nil && decision.Outcome == policy.Allowed:
		return http.StatusOK
	case decision.Outcome == policy.Refused:
		return http.StatusForbidden
	case who == nil, decision.Application.DeniedStatus == http.StatusUnauthorized:
		return http.StatusUnauthorized
	}
	return http.StatusForbidden
}

// identify returns nil, and no error, for a request without credentials of ours.
func (g *Gate) identify(ctx context.Context, r *Request) (*identity.Identity, error) {
	values := r.Header["Authorization"]
	if len(values) > 1 {
		return nil, &signin.Refusal{Reason: "several Authorization headers"}
	}
	if len(values) == 0 {
		return nil, nil //nolint:nilnil // anonymous
	}
	scheme, credentials, _ := strings.Cut(values[0], " ")
	if !strings.EqualFold(scheme, "Basic") {
		return nil, nil //nolint:nilnil // the application's own
	}
	name, password, ok := signin.ParseBasic(strings.TrimSpace(credentials))
	if !ok {
		return nil, &signin.Refusal{Reason: "malformed credentials"}
	}
	return g.signin.Password(ctx, name, password, r.Client)
}

// keepsAuthorization looks at each part between commas, as Envoy joins repeated headers.
func keepsAuthorization(app *policy.Application, values []string) bool {
	if len(values) != 1 || app.PassAuthorization {
		return len(values) == 1
	}
	for part := range strings.SplitSeq(values[0], ",") {
		scheme := strings.TrimSpace(part)
		if end := strings.IndexAny(scheme, " \t"); end >= 0 {
			scheme = scheme[:end]
		}
		if strings.EqualFold(scheme, "Basic") || strings.EqualFold(scheme, "Negotiate") {
			return false
		}
	}
	return true
}

// report never logs a query, a credential or a name that is not an account's.
func (g *Gate) report(ctx context.Context, r *Request, v *verdict, status int) {
	level, reason := slog.LevelInfo, v.Reason
	switch {
	case status == http.StatusServiceUnavailable:
		level = slog.LevelError
	case status == http.StatusOK, status == http.StatusUnauthorized && v.err == nil && v.who == nil:
		level = slog.LevelDebug
	}
	if !g.log.Enabled(ctx, level) {
		return
	}
	user := ""
	if v.who != nil {
		user = v.who.User
	} else if refusal, ok := errors.AsType[*signin.Refusal](v.err); ok {
		user = refusal.User
	}
	if v.err != nil {
		reason = v.err.Error()
	}
	host, _ := urlpath.Host(r.Host)
	attrs := []slog.Attr{
		slog.Int("status", status), slog.String("reason", reason), slog.String("user", user), slog.String("client", r.Client.String()),
		slog.String("method", clip(r.Method)), slog.String("host", host), slog.String("path", clip(urlpath.WithoutQuery(r.Target))),
	}
	if v.Application != nil {
		attrs = append(attrs, slog.String("application", v.Application.Name))
	}
	if v.Rule != nil {
		attrs = append(attrs, slog.String("rule", v.Rule.String()))
	}
	g.log.LogAttrs(ctx, level, "decision", attrs...)
}

func clip(text string) string { return text[:min(len(text), 512)] }
