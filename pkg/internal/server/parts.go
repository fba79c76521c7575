package server

import (
	"context"
	"crypto/rand"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/api"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/dialect"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/metrics"
)

// assemble makes the server's own parts, each after those that it uses.
func (s *Server) assemble() {
	secret := s.config.Secret
	if secret == "" { // one instance on its own, whose sign-ins end when it does
		secret = rand.Text()
	}
	backend := kv.Backend{Redis: s.redis}

	s.follower = s.store.Follow(s.config.EmptyPolicy(), s.log)
	s.trail = audit.New(s.config.Audit, s.store, s.stream, s.log)
	s.hooks = hook.New(s.config.Hooks)
	s.authn = s.newAuthn(secret, backend)
	if s.config.PublicURL != nil {
		s.portal = s.newPortal(secret, backend)
	}
	s.endpoints = &dialect.Endpoints{Gate: s.newGate(), Proxies: s.config.Proxies, Metrics: metrics.New(), Log: s.log}

	s.health = newHealth(s.follower, s.pings(), s.log)
	s.health.register(s.endpoints.Metrics, s.trail, s.stream)
}

func (s *Server) newAuthn(secret string, backend kv.Backend) *authn.Service {
	settings := authn.Config{
		Cache:       s.config.Cache,
		Throttle:    s.config.Throttle,
		Session:     s.config.Session,
		Secret:      secret,
		Directory:   s.directory,
		Timeout:     s.directory.Timeout(),
		Fingerprint: s.directory.Fingerprint(),
		Database:    s.follower,
		Backend:     backend,
		Audit:       s.trail,
	}
	if s.kerberos.Load() != nil {
		settings.Kerberos = &s.kerberos
	}
	return authn.New(settings)
}

func (s *Server) newPortal(secret string, backend kv.Backend) *browser.Portal {
	return browser.New(browser.Config{
		PublicURL: s.config.PublicURL,
		Proxies:   s.config.Proxies,
		Secret:    secret,
		Authn:     s.authn,
		Policy:    s.follower.Policy,
		Backend:   backend,
		Log:       s.log,
	})
}

func (s *Server) newGate() *gate.Gate {
	headers := gate.NewHeaders(s.config.LDAP.Attributes, s.config.HeadersUTF8)
	headers.AllowForged = s.config.AllowForgedHeaders

	return &gate.Gate{
		Policy:   s.follower.Policy,
		Authn:    s.authn,
		Browsers: s.portal,
		Headers:  headers,
		Hooks:    s.hooks,
		Audit:    s.trail,
		Log:      s.log,
	}
}

func (s *Server) apiConfig() api.Config {
	db := control.Database{Store: s.store, Empty: s.config.EmptyPolicy(), Follower: s.follower}
	limits := admin.ServerLimits(s.config.MaxPermits)

	return api.Config{
		Policy:   s.follower.Policy,
		Authn:    s.authn,
		Browsers: s.portal,
		Hooks:    s.hooks,
		Audit:    s.trail,
		Proxies:  s.config.Proxies,
		Log:      s.log,

		Admin:       &admin.Service{DB: db, Directory: s.directory, Hooks: s.hooks, Limits: limits},
		Explain:     &explain.Service{DB: db, Directory: s.directory, Hooks: s.hooks},
		Credentials: &credentials.Service{DB: db, Directory: s.directory, Sessions: s.authn.Sessions},
		AuditQuery:  &auditquery.Service{DB: db},
	}
}

// pings returns the ways to ask the dependencies that have to be asked, by their names in /readyz.
func (s *Server) pings() map[string]func(context.Context) error {
	pings := map[string]func(context.Context) error{"directory": s.directory.Ping}
	if s.redis != nil {
		pings["redis"] = s.redis.Ping
	}
	return pings
}
