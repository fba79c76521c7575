// Package server puts the parts together (parts.go), and runs them (serve.go).
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime/debug"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/dialect"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/loglimit"
	"github.com/postern/postern/pkg/internal/store"
)

// startupWait is how long a database that does not answer may hold up listening.
const startupWait = time.Second

// A Server is a running Postern.
type Server struct {
	config  *config.Config
	log     *slog.Logger
	limiter *loglimit.Handler // of log

	// What it depends on. Redis may be nil, and the keytab empty.
	store     *store.Store
	directory *directory.Directory
	redis     kv.Redis
	kerberos  keytab

	// Its own parts. The portal is nil without public_url.
	follower  *store.Follower
	trail     *audit.Trail
	stream    *audit.Stream // may be nil
	hooks     *hook.Client
	authn     *authn.Service
	portal    *browser.Portal
	endpoints *dialect.Endpoints
	health    *health

	listener     net.Listener
	grpcListener net.Listener // nil without grpc_listen
}

// Listen sets a server up and takes its ports. Call Serve next.
func Listen(ctx context.Context, settings *config.Config, log *slog.Logger) (*Server, error) {
	limiter := loglimit.New(log.Handler())
	s := &Server{config: settings, log: slog.New(limiter), limiter: limiter}
	if err := s.openDependencies(); err != nil {
		s.close()
		return nil, err
	}

	s.assemble()
	go paceCollector(ctx)
	if err := s.loadFirst(ctx); err != nil {
		s.close()
		return nil, err
	}

	if err := s.openPorts(ctx); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// openDependencies makes their clients, none of which connects yet.
func (s *Server) openDependencies() error {
	var err error
	s.directory, err = s.config.Directory()
	if err != nil {
		return err
	}

	acceptor, err := kerberos.New(s.config.Kerberos)
	if err != nil {
		return err
	}
	s.kerberos.Store(acceptor)

	s.stream, err = audit.OpenStream(s.config.Audit.Stream, s.log)
	if err != nil {
		return err
	}

	s.store, err = store.Open(s.config.Database)
	if err != nil {
		return err
	}
	s.store.OnCreate = func() {
		s.log.Warn("created a new database, which allows nothing until a policy is applied", "database", s.store.Name())
	}

	if s.config.Redis != "" {
		s.redis, err = kv.OpenRedis(s.config.Redis)
	}
	return err
}

// loadFirst loads the policy before the ports open, provided that the database
// answers: meanwhile a proxy finds no one here and turns to another instance.
// It fails only for a database that waiting cannot make usable.
func (s *Server) loadFirst(ctx context.Context) error {
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = s.store.IsCurrent(ctx) // an error is an answer too
	}()

	select {
	case <-answered:
		err := s.follower.Sync(ctx) // it logs a failure, and Serve tries again
		if errors.Is(err, store.ErrUnsupported) {
			return err
		}
		debug.FreeOSMemory()
	case <-time.After(startupWait):
	}
	return nil
}

func (s *Server) openPorts(ctx context.Context) error {
	var err error
	s.listener, err = listen(ctx, s.config.Listen, "listen")
	if err != nil {
		return err
	}

	if s.config.GRPCListen != "" {
		s.grpcListener, err = listen(ctx, s.config.GRPCListen, "grpc_listen")
	}
	return err
}

func listen(ctx context.Context, address, key string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; stop what is using it, or choose another address with %s", err, key)
	}
	return listener, nil
}

// close releases whatever has been opened.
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
