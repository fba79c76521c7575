// Package api serves /postern/api/v1, as api/openapi.yaml describes it.
//
// A handler gets a call whose caller is known, and returns a value or an error. One wrapper turns
// those into JSON or a problem, and keeps causes for the log.
package api

import (
	"log/slog"
	"net/http"
	"net/netip"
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
)

// Prefix is where the API is mounted.
const Prefix = "/postern/api/v1"

// Config is what the API works with.
type Config struct {
	Policy   func() *policy.Policy // nil until one is loaded
	Authn    *authn.Service
	Browsers *browser.Portal // nil without public_url
	Hooks    *hook.Client
	Audit    audit.Recorder
	Proxies  network.Proxies
	Log      *slog.Logger

	Admin       *admin.Service
	Explain     *explain.Service
	Credentials *credentials.Service
	AuditQuery  *auditquery.Service

	quotas *quotas
}

// A Router serves the API, once it is mounted at Prefix.
type Router struct {
	chi.Router
	check http.Handler // of checkRoute, for Shortcut
}

// New returns the API's router.
func New(config Config) *Router {
	config.quotas = newQuotas()

	router := chi.NewRouter()
	router.Use(refuseOtherSites, routeEscaped)
	router.NotFound(problemHandler(http.StatusNotFound, "there is no such route; see api/openapi.yaml"))
	router.MethodNotAllowed(methodNotAllowed(router))

	for _, r := range routes {
		router.Handle(r.pattern, config.serve(r))
	}
	return &Router{Router: router, check: refuseOtherSites(config.serve(checkRoute))}
}

// Shortcut serves checks, and leaves other requests to next, the router on which the API is mounted.
// An application may ask for a check with each of its own requests, and routing costs more than deciding.
func (router *Router) Shortcut(next http.Handler) http.Handler {
	target := Prefix + checkRoute.path()

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && r.RequestURI == target {
			router.check.ServeHTTP(w, r)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// routeEscaped makes path parameters always arrive escaped. The router would pass them so only if
// they held a slash.
func routeEscaped(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = strings.TrimPrefix(r.URL.EscapedPath(), Prefix)
		next.ServeHTTP(w, r)
	})
}

// A call is one request, with who sent it and the policy as it was then.
type call struct {
	*Config
	*http.Request
	w      http.ResponseWriter
	route  route
	policy *policy.Policy
	client netip.Addr
	caller authn.Caller
	proof  control.Proof
	now    time.Time
	parameters

	releases []func() // of what it has reserved
}

func (config *Config) serve(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{Config: config, Request: r, w: w, route: route, policy: config.Policy(), now: time.Now()}
		c.client = config.Proxies.Client(r)
		defer c.releaseAll()

		result, err := c.run()
		if _, isDownload := result.(download); !isDownload { // whose file stays in memory until it is sent
			c.releaseAll()
		}

		header := w.Header()
		header["Cache-Control"] = noStore
		header["X-Content-Type-Options"] = noSniff
		if err != nil {
			c.writeError(err)
			return
		}
		writeResult(w, result)
	}
}

func (c *call) run() (any, error) {
	if err := c.authenticate(); err != nil {
		return nil, err
	}
	if err := c.readPath(); err != nil {
		return nil, err
	}
	if err := c.mustBeAtKnownHost(); err != nil {
		return nil, err
	}

	if err := c.readQuery(c.route.parameters); err != nil {
		return nil, err
	}
	if err := c.mustStoreNoSecretInTarget(); err != nil {
		return nil, err
	}
	if err := c.awaitQueryTurn(); err != nil {
		return nil, err
	}

	c.options.Version = strings.Trim(c.Header.Get("If-Match"), `"`)
	if c.Method == http.MethodGet || c.Method == http.MethodDelete {
		return withoutBody(c.route.handle)(c)
	}
	return c.route.handle(c)
}
