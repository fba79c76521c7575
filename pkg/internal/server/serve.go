package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/postern/postern/pkg/internal/api"
	"github.com/postern/postern/pkg/internal/console"
	"github.com/postern/postern/pkg/internal/dialect"
	"github.com/postern/postern/pkg/internal/fastlane"
)

const (
	maxHeaderBytes = 128 << 10 // a 16 KiB target beside a large Kerberos ticket
	headerTimeout  = 10 * time.Second
	// idleTimeout is longer than the proxies', so that they close first and never reuse a closing connection.
	idleTimeout = 5 * time.Minute
	// grpcWorkers is how many calls at once find a goroutine waiting. Any other gets a new one, and must grow its stack.
	grpcWorkers = 64
)

// Serve answers requests until ctx ends, and then finishes those under way.
func (s *Server) Serve(ctx context.Context) error {
	defer s.close()
	defer s.limiter.Flush()

	// The background work outlasts ctx, since the last requests need it.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	defer stopBackground()
	unsupported := make(chan error, 1)
	go func() { unsupported <- s.follower.Run(background) }()
	go s.follower.KeepTidy(background)
	go s.authn.Notices.Run(background)
	go s.endRevokedSessions(background)
	go s.health.report(background) // so that the log says at once what is down
	go s.health.watchRedis(background)

	stopTrail := s.trail.Start(background)
	defer stopTrail()
	stopStream := s.stream.Start()
	defer stopStream()

	web := fastlane.New(s.httpServer(), s.listener, s.fastTargets())
	go web.Serve()

	rpc := grpc.NewServer(grpc.ConnectionTimeout(headerTimeout), grpc.MaxRecvMsgSize(1<<20), grpc.NumStreamWorkers(grpcWorkers))
	group, ctx := errgroup.WithContext(ctx) // a failure of gRPC ends the server too
	if s.grpcListener != nil {
		s.endpoints.Register(rpc)
		group.Go(func() error { return s.serveGRPC(rpc) })
	}
	s.log.Info("listening", "address", s.Addr(), "grpc_address", s.GRPCAddr())

	var err error
	select {
	case <-ctx.Done():
	case err = <-unsupported:
	}

	s.drain(background, web, rpc)
	return errors.Join(err, group.Wait())
}

func (s *Server) serveGRPC(rpc *grpc.Server) error {
	err := rpc.Serve(s.grpcListener)
	if errors.Is(err, grpc.ErrServerStopped) {
		return nil
	}
	return err
}

// drain stops taking requests, and gives those under way the time that the slowest sign-in needs.
func (s *Server) drain(ctx context.Context, web *fastlane.Server, rpc *grpc.Server) {
	s.log.Info("draining")
	ctx, cancel := context.WithTimeout(ctx, 2*s.config.LDAP.Timeout+time.Second)
	defer cancel()
	context.AfterFunc(ctx, rpc.Stop)

	var both sync.WaitGroup
	both.Go(rpc.GracefulStop)
	web.Shutdown(ctx)
	both.Wait()
}

func (s *Server) httpServer() *http.Server {
	return &http.Server{
		Handler:           s.endpoints.Handler(s.routes()),
		MaxHeaderBytes:    s.headerLimit(),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       3 * headerTimeout,
		WriteTimeout:      idleTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		// net/http would answer "OPTIONS *" with 200 itself.
		DisableGeneralOptionsHandler: true,
	}
}

// headerLimit makes both parsers stop at maxHeaderBytes: net/http allows 4 KiB more than it is told.
func (s *Server) headerLimit() int {
	if s.config.FastHTTP {
		return maxHeaderBytes
	}
	return maxHeaderBytes - 4<<10
}

// fastTargets tells the requests that the fast parser may serve. It is nil if that is turned off.
func (s *Server) fastTargets() func(target string) bool {
	if !s.config.FastHTTP {
		return nil
	}
	return dialect.IsEndpoint
}

// routes serves all but the proxies' endpoints, which come before any router.
func (s *Server) routes() http.Handler {
	router := chi.NewRouter()
	router.Use(api.PassOtherMethods)
	router.Handle("/healthz", http.HandlerFunc(serveLiveness))
	router.Handle("/readyz", s.health)
	router.Handle("/metrics", s.endpoints.Metrics.Handler())

	if s.portal != nil {
		router.Group(s.portal.Routes)
	}
	console.Routes(router, s.portal != nil)

	apiRouter := api.New(s.apiConfig())
	router.Mount(api.Prefix, apiRouter)

	router.NotFound(serveNotFound)
	return apiRouter.Shortcut(router)
}

func serveNotFound(w http.ResponseWriter, _ *http.Request) {
	const text = "Not found. Proxies ask /auth/nginx, /auth/ingress-nginx, /auth/traefik, /auth/caddy or /auth/envoy/..."
	http.Error(w, text, http.StatusNotFound)
}
