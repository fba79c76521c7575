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
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
)

// Prefix is where the API is mounted.
const Prefix = "/postern/api/v1"

// Config is what the API works with.
type Config struct {
	Policy      func() *policy.Policy // nil until one is loaded
	Authn       *authn.Service
	Browsers    *browser.Portal // nil without public_url
	Hooks       *hook.Client
	Audit       audit.Recorder
	Admin       *admin.Service
	Explain     *explain.Service
	Credentials *credentials.Service
	AuditQuery  *auditquery.Service
	Proxies     network.Proxies
	Log         *slog.Logger
}

// New returns the API's router.
func New(config Config) chi.Router {
	router := chi.NewRouter()
	crossSite := http.NewCrossOriginProtection()
	crossSite.SetDenyHandler(refuse(http.StatusForbidden, "requests from other sites are refused"))
	router.Use(crossSite.Handler, routeEscaped)
	router.NotFound(refuse(http.StatusNotFound, "there is no such route; see api/openapi.yaml"))
	router.MethodNotAllowed(refuse(http.StatusMethodNotAllowed, "this route does not take that method"))
	for _, r := range routes {
		router.Handle(r.pattern, config.serve(r))
	}
	return router
}

// routeEscaped makes path parameters always arrive escaped. The router would pass them so only if they held a slash.
func routeEscaped(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = strings.TrimPrefix(r.URL.EscapedPath(), Prefix)
		next.ServeHTTP(w, r)
	})
}

// A download is a result that is a CSV file.
type download struct {
	name string
	data []byte
}

// A call is one request, with who sent it and the policy as it was then.
type call struct {
	*Config
	*http.Request
	w      http.ResponseWriter
	policy *policy.Policy
	caller authn.Caller
	now    time.Time
	parameters
}

func (config *Config) serve(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{Config: config, Request: r, w: w, policy: config.Policy(), now: time.Now()}
		var result any
		err := c.authenticate()
		if err == nil {
			err = c.readQuery(route.parameters)
		}
		if err == nil {
			result, err = route.handle(c)
		}
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch file, isFile := result.(download); {
		case err != nil:
			p := c.problemOf(err)
			if p.Status == http.StatusForbidden {
				_, _ = c.record(&audit.Event{Method: r.Method, Host: r.Host, Path: r.URL.EscapedPath(), Decision: policy.Decision{Reason: p.Detail}}, c.caller.Identity, false)
			}
			writeProblem(w, p)
		case result == nil:
			w.WriteHeader(http.StatusNoContent)
		case isFile:
			w.Header().Set("Content-Type", "text/csv; charset=utf-8")
			w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.name}))
			_, _ = w.Write(file.data)
		default:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(result)
		}
	}
}

var statusOfKind = map[control.ErrorKind]int{
	control.Invalid: http.StatusBadRequest, control.Forbidden: http.StatusForbidden, control.NotFound: http.StatusNotFound,
	control.Conflict: http.StatusConflict, control.Stale: http.StatusPreconditionFailed, control.Unversioned: http.StatusPreconditionRequired,
}

func (c *call) problemOf(err error) *problem.Problem {
	if p, ok := errors.AsType[*problem.Problem](err); ok {
		return p
	} else if known, ok := errors.AsType[*control.Error](err); ok {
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
	_, _ = io.WriteString(w, body)
}

func badRequest(format string, args ...any) error {
	return problem.New(http.StatusBadRequest, format, args...)
}
func forbidden(format string, args ...any) error {
	return problem.New(http.StatusForbidden, format, args...)
}
