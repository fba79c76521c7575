// Package server puts the parts together and runs them.
package server

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/go-chi/chi/v5"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/api"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/console"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/dialect"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/fastlane"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/metrics"
	"github.com/postern/postern/pkg/internal/store"
)

const (
	maxHeaderBytes = 128 << 10 // a 16 KiB target beside a large Kerberos ticket
	headerTimeout  = 10 * time.Second
	// idleTimeout is longer than the proxies', so that they close first and never reuse a closing connection.
	idleTimeout = 5 * time.Minute
	// startupWait is how long a database that does not answer may hold up listening.
	startupWait = time.Second
)

// A Server is a running Postern.
type Server struct {
	config    *config.Config
	log       *slog.Logger
	store     *store.Store
	directory *directory.Directory
	redis     kv.Redis
	kerberos  *kerberos.Acceptor
	portal    *browser.Portal
	trail     *audit.Trail
	hooks     *hook.Client
	follower  *store.Follower
	authn     *authn.Service
	endpoints *dialect.Endpoints
	health    *health

	listener, grpcListener net.Listener
}

// Listen sets a server up and takes its ports. Call Serve next.
func Listen(ctx context.Context, settings *config.Config, log *slog.Logger) (*Server, error) {
	s := &Server{config: settings, log: log}
	if err := s.open(); err != nil {
		s.close()
		return nil, err
	}

	s.store.OnCreate = func() {
		log.Warn("created a new database, which allows nothing until a policy is applied", "database", s.store.Name())
	}
	s.follower = s.store.Follow(settings.EmptyPolicy(), log)
	s.trail, s.hooks = audit.New(settings.Audit, s.store, log), hook.New(settings.Hooks)
	secret := cmp.Or(settings.Secret, rand.Text())
	backend := kv.Backend{Redis: s.redis}
	s.authn = s.newAuthn(secret, backend)
	if settings.PublicURL != nil {
		s.portal = browser.New(browser.Config{
			PublicURL: settings.PublicURL, Proxies: settings.Proxies, Secret: secret,
			Authn: s.authn, Policy: s.follower.Policy, Backend: backend, Log: log,
		})
	}
	headers := gate.NewHeaders(settings.LDAP.Attributes, settings.HeadersUTF8)
	headers.AllowForged = settings.AllowForgedHeaders
	s.endpoints = &dialect.Endpoints{
		Gate: &gate.Gate{
			Policy: s.follower.Policy, Authn: s.authn, Browsers: s.portal, Hooks: s.hooks, Audit: s.trail, Log: log,
			Headers: headers,
		},
		Proxies: settings.Proxies, Metrics: metrics.New(), Log: log,
	}
	pings := map[string]func(context.Context) error{"directory": s.directory.Ping}
	if s.redis != nil {
		pings["redis"] = s.redis.Ping
	}
	s.health = newHealth(s.follower, pings, log)
	s.health.register(s.endpoints.Metrics, s.trail)
	go paceCollector(ctx)
	s.loadFirst(ctx)
	var err error
	if s.listener, err = listen(ctx, settings.Listen, "listen"); err == nil && settings.GRPCListen != "" {
		s.grpcListener, err = listen(ctx, settings.GRPCListen, "grpc_listen")
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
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
	if s.kerberos != nil { // a nil pointer would not be a nil Acceptor
		settings.Kerberos = s.kerberos
	}
	return authn.New(settings)
}

// loadFirst loads the policy before the ports open, provided that the database
// answers: meanwhile a proxy finds no one here and turns to another instance.
func (s *Server) loadFirst(ctx context.Context) {
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = s.store.IsCurrent(ctx) // an error is an answer too
	}()
	select {
	case <-answered:
		_ = s.follower.Sync(ctx) // it logs a failure, and Serve tries again
		debug.FreeOSMemory()
	case <-time.After(startupWait):
	}
}

func (s *Server) open() (err error) {
	if s.directory, err = s.config.Directory(); err != nil {
		return err
	}
	if s.kerberos, err = kerberos.New(s.config.Kerberos); err != nil {
		return err
	}
	if s.store, err = store.Open(s.config.Database); err != nil {
		return err
	}
	if s.config.Redis != "" {
		if s.redis, err = kv.OpenRedis(s.config.Redis); err != nil {
			return err
		}
	}
	return nil
}

func listen(ctx context.Context, address, key string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; stop what is using it, or choose another address with %s", err, key)
	}
	return listener, nil
}

func (s *Server) close() {
	for _, listener := range []net.Listener{s.listener, s.grpcListener} {
		if listener != nil {
			_ = listener.Close()
		}
	}
	if s.redis != nil {
		_ = s.redis.Close()
	}
	if s.store != nil {
		go s.store.Close() // it waits for queries, and a hung database must not hold up the exit
	}
	if s.directory != nil {
		s.directory.Close()
	}
}

// Addr is where HTTP is served.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// GRPCAddr is where gRPC is served, or empty.
func (s *Server) GRPCAddr() string {
	if s.grpcListener == nil {
		return ""
	}
	return s.grpcListener.Addr().String()
}

// Serve answers requests until ctx ends, and then finishes those under way.
func (s *Server) Serve(ctx context.Context) error {
	defer s.close()
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	go s.follower.Run(background)
	go s.authn.Notices.Run(background)
	defer s.trail.Start(background)()
	go s.health.report(background) // so that the log says at once what is down

	web := fastlane.New(&http.Server{
		Handler:           s.endpoints.Handler(s.routes()),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       3 * headerTimeout,
		WriteTimeout:      idleTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		// net/http would answer "OPTIONS *" with 200 itself.
		DisableGeneralOptionsHandler: true,
	}, s.listener, s.fastTargets())
	rpc := grpc.NewServer(grpc.ConnectionTimeout(headerTimeout), grpc.MaxRecvMsgSize(1<<20), grpc.NumStreamWorkers(16))
	group, ctx := errgroup.WithContext(ctx)
	go web.Serve()
	if s.grpcListener != nil {
		s.endpoints.Register(rpc)
		group.Go(func() error { return ignore(rpc.Serve(s.grpcListener), grpc.ErrServerStopped) })
	}
	s.log.Info("listening", "address", s.Addr(), "grpc_address", s.GRPCAddr())

	<-ctx.Done()
	s.log.Info("draining")
	draining, cancel := context.WithTimeout(background, 2*s.config.LDAP.Timeout+time.Second)
	defer cancel()
	context.AfterFunc(draining, rpc.Stop)
	group.Go(func() error {
		rpc.GracefulStop()
		return nil
	})
	web.Shutdown(draining)
	return group.Wait()
}

// fastTargets tells the requests that the fast parser may serve. It is nil if that is turned off.
func (s *Server) fastTargets() func(target string) bool {
	if !s.config.FastHTTP {
		return nil
	}
	return dialect.IsEndpoint
}

func (s *Server) routes() http.Handler {
	router := chi.NewRouter()
	router.Handle("/healthz", http.HandlerFunc(serveLiveness))
	router.Handle("/readyz", s.health)
	router.Handle("/metrics", s.endpoints.Metrics.Handler())
	if s.portal != nil {
		router.Group(s.portal.Routes)
	}
	console.Routes(router, s.portal != nil)
	router.Mount(api.Prefix, api.New(s.apiConfig()))
	router.NotFound(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "Not found. Proxies ask /auth/nginx, /auth/ingress-nginx, /auth/traefik, /auth/caddy or /auth/envoy/...", http.StatusNotFound)
	})
	return router
}

func (s *Server) apiConfig() api.Config {
	db := control.Database{Store: s.store, Empty: s.config.EmptyPolicy(), Follower: s.follower}
	return api.Config{
		Policy:   s.follower.Policy,
		Authn:    s.authn,
		Browsers: s.portal,
		Hooks:    s.hooks,
		Audit:    s.trail,
		Proxies:  s.config.Proxies,
		Log:      s.log,

		Admin:       &admin.Service{DB: db, Directory: s.directory, Hooks: s.hooks},
		Explain:     &explain.Service{DB: db, Directory: s.directory, Hooks: s.hooks},
		Credentials: &credentials.Service{DB: db, Directory: s.directory, Sessions: s.authn.Sessions},
		AuditQuery:  &auditquery.Service{DB: db},
	}
}

func ignore(err, expected error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}
