// Package api serves /postern/api/v1, as api/openapi.yaml describes it.
//
// A handler gets a call whose sender is known, and returns a value or an error.
// One wrapper turns those into JSON or a problem, and keeps causes for the log.
package api

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
	"github.com/postern/postern/pkg/internal/signin"
)

// Prefix is where the API is mounted.
const Prefix = "/postern/api/v1"

// Config is what the API works with.
type Config struct {
	Policy   func() *policy.Policy // nil until one is loaded
	SignIn   *signin.Service
	Browsers *browser.Portal // nil without public_url
	Hooks    *hook.Caller
	Audit    *audit.Trail
	Proxies  network.Proxies
	Log      *slog.Logger
}

// New returns the API's router.
func New(config Config) chi.Router {
	router := chi.NewRouter()
	crossSite := http.NewCrossOriginProtection()
	crossSite.SetDenyHandler(refuse(http.StatusForbidden, "requests from other sites are refused"))
	router.Use(crossSite.Handler)
	router.NotFound(refuse(http.StatusNotFound, "there is no such route; see api/openapi.yaml"))
	router.MethodNotAllowed(refuse(http.StatusMethodNotAllowed, "this route does not take that method"))
	for pattern, handler := range routes {
		router.Handle(pattern, config.serve(handler))
	}
	return router
}

var routes = map[string]handler{
	"GET /me":           (*call).me,
	"POST /check":       (*call).check,
	"POST /check/batch": (*call).checkBatch,
	"POST /scopes":      (*call).scopes,
	"POST /urls":        (*call).urls,
}

// A handler returns nil for 204.
type handler func(*call) (any, error)

// A call is one request, with who sent it and the policy as it was then.
type call struct {
	*Config
	*http.Request
	w      http.ResponseWriter
	policy *policy.Policy
	caller signin.Caller
	now    time.Time
}

func (config *Config) serve(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{Config: config, Request: r, w: w, policy: config.Policy(), now: time.Now()}
		var result any
		err := c.authenticate()
		if err == nil {
			result, err = handle(c)
		}
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case err != nil:
			writeProblem(w, c.problemOf(err))
		case result == nil:
			w.WriteHeader(http.StatusNoContent)
		default:
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("X-Content-Type-Options", "nosniff")
			_ = json.NewEncoder(w).Encode(result)
		}
	}
}

var statusOfKind = map[admin.ErrorKind]int{admin.Invalid: http.StatusBadRequest, admin.NotFound: http.StatusNotFound}

func (c *call) problemOf(err error) *problem.Problem {
	if p, ok := errors.AsType[*problem.Problem](err); ok {
		return p
	} else if known, ok := errors.AsType[*admin.Error](err); ok {
		return problem.New(statusOfKind[known.Kind], "%s", known.Message)
	}
	c.Log.Error("API call failed", "route", chi.RouteContext(c.Context()).RoutePattern(), "error", err)
	return problem.New(http.StatusServiceUnavailable, "Postern cannot tell just now; its log has the cause")
}

func refuse(status int, detail string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { writeProblem(w, problem.New(status, "%s", detail)) }
}

func writeProblem(w http.ResponseWriter, p *problem.Problem) {
	body := p.Render(w.Header())
	w.WriteHeader(p.Status)
	_, _ = io.WriteString(w, body) //nolint:gosec // it is JSON, and labelled so
}

func badRequest(format string, args ...any) error {
	return problem.New(http.StatusBadRequest, format, args...)
}
func forbidden(format string, args ...any) error {
	return problem.New(http.StatusForbidden, format, args...)
}
