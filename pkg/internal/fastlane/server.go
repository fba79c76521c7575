// Package fastlane serves a proxy's subrequests with less work than net/http.
//
// For a request this small, net/http costs several times as much as deciding it. So connections
// come here first. The package knows one kind of request alone: plain HTTP/1.1 with no body. At
// anything else it hands the connection, with the bytes read so far, to net/http for good. It never
// has to interpret what is ambiguous, and a fuzz test holds it to what net/http makes of a request.
//
// Being a second parser, it gets none of Go's fixes. So it can be turned off: see New.
//
//	server.go     accepts connections, and drains them
//	conn.go       serves one connection's requests in turn
//	head.go       reads a request's head, within the limits on time and memory
//	parse.go      turns a head into a request, or declines to
//	response.go   turns the handler's answer into bytes
//	handover.go   gives a connection to net/http
package fastlane

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// drainGrace lets a request arrive that a proxy sent before it could know of the shutdown.
	drainGrace = 250 * time.Millisecond
	// acceptPause is how long Serve waits after it has failed to accept a connection.
	acceptPause = 100 * time.Millisecond
)

// A Server stands in front of an http.Server, whose handler, limits and timeouts it shares.
//
// The requests that it parses itself have no URL and a context that never ends. A handler must keep
// neither them nor their headers' maps and slices.
type Server struct {
	listener net.Listener
	isFast   func(target string) bool // nil if the parser is off
	fallback *http.Server
	handover *handoverListener // on which fallback listens

	// These are semaphores: a send takes a slot, and a receive frees it.
	largeBufferSlots chan struct{}
	fallbackSlots    chan struct{}

	draining atomic.Bool
	running  sync.WaitGroup // the goroutines that serve conns
	mutex    sync.Mutex     // guards conns
	conns    map[*conn]bool // nil once draining
}

// New returns a Server that itself serves the requests whose raw target isFast accepts, and leaves
// the others to fallback.
//
// A nil isFast turns the parser off. Each connection then goes to fallback as soon as it is accepted,
// and nothing else reads a byte of it. All connections count towards the bound on fallback's, and
// Shutdown keeps its grace, for which New wraps fallback's Handler.
func New(fallback *http.Server, listener net.Listener, isFast func(target string) bool) *Server {
	s := &Server{
		listener:         listener,
		isFast:           isFast,
		fallback:         fallback,
		handover:         newHandoverListener(listener.Addr()),
		largeBufferSlots: make(chan struct{}, maxLargeBuffers),
		fallbackSlots:    make(chan struct{}, maxFallbackConns),
		conns:            map[*conn]bool{},
	}
	if s.parserIsOff() {
		fallback.Handler = s.closingWhileDraining(fallback.Handler)
	}
	return s
}

func (s *Server) parserIsOff() bool { return s.isFast == nil }

// Serve accepts connections until Shutdown.
func (s *Server) Serve() {
	go s.fallback.Serve(s.handover) //nolint:errcheck // it ends only with Shutdown

	for {
		socket, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of file descriptors, most likely
			s.fallback.ErrorLog.Print(err)
			time.Sleep(acceptPause)
			continue
		}

		s.start(socket)
	}
}

// start serves a new connection in a goroutine, or closes it if Shutdown has come in between.
func (s *Server) start(socket net.Conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()

	if s.conns == nil {
		_ = socket.Close()
		return
	}

	c := &conn{Conn: socket, server: s}
	s.conns[c] = true
	s.running.Go(c.serve)
}

func (s *Server) untrack(c *conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.conns, c)
}

// Shutdown stops accepting, and waits for the requests under way until ctx ends.
func (s *Server) Shutdown(ctx context.Context) {
	s.draining.Store(true)
	_ = s.listener.Close()
	s.startGrace()

	// Without keep-alives, net/http closes its idle connections at once. If those are the proxies',
	// they get their grace first.
	if s.parserIsOff() {
		waitOutGrace(ctx)
	}
	s.fallback.SetKeepAlivesEnabled(false)

	// net/http stops last, since one of our connections may yet be handed over to it.
	s.waitForConns(ctx)
	if err := s.fallback.Shutdown(ctx); err != nil {
		_ = s.fallback.Close()
	}
}

// startGrace gives each of our connections drainGrace to bring a last request, and admits no new one.
func (s *Server) startGrace() {
	s.mutex.Lock()
	defer s.mutex.Unlock()

	for c := range s.conns {
		_ = c.SetReadDeadline(time.Now().Add(drainGrace))
	}
	s.conns = nil
}

func waitOutGrace(ctx context.Context) {
	select {
	case <-time.After(drainGrace):
	case <-ctx.Done():
	}
}

// closingWhileDraining makes an answer during the grace its connection's last. Otherwise a busy proxy
// would go on using the connection, and have a request on its way when the grace ends.
func (s *Server) closingWhileDraining(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.draining.Load() {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	})
}

// waitForConns returns once each of our connections is closed or handed over, or ctx ends.
func (s *Server) waitForConns(ctx context.Context) {
	finished := make(chan struct{})
	go func() {
		s.running.Wait()
		close(finished)
	}()

	select {
	case <-finished:
	case <-ctx.Done():
	}
}
