// Package express serves a proxy's subrequests with less work than net/http.
//
// For a request this small, net/http costs several times as much as deciding
// it. So connections come here first. The package knows one kind of request
// alone: plain HTTP/1.1 with no body (parse.go). At anything else it hands the
// connection, with the bytes read so far, to net/http for good. It never has to
// interpret what is ambiguous, and a fuzz test holds it to net/http's reading.
package express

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
	// A head larger than maxSmallBuffer needs one of maxLargeBuffers slots, which bounds what slow clients can hold.
	maxSmallBuffer  = 16 << 10
	maxLargeBuffers = 256
	// maxFallbackConns bounds the connections that net/http has, as each may hold a large head.
	maxFallbackConns = 4096
	// drainGrace lets a request arrive that a proxy sent before it could know of the shutdown.
	drainGrace = 250 * time.Millisecond
)

// A Server stands in front of an http.Server, whose handler, limits and timeouts it shares.
//
// The requests that it takes have no URL and a context that never ends. A
// handler must keep neither them nor their headers' maps and slices.
type Server struct {
	fallback         *http.Server
	isFast           func(target string) bool
	handover         *handoverListener
	largeBufferSlots chan struct{}
	fallbackSlots    chan struct{}

	draining atomic.Bool
	mutex    sync.Mutex
	listener net.Listener
	conns    map[*conn]bool
	running  sync.WaitGroup
}

// New returns a Server that takes the requests for some targets.
func New(fallback *http.Server, listener net.Listener, isFast func(target string) bool) *Server {
	return &Server{
		fallback: fallback, isFast: isFast, listener: listener, largeBufferSlots: make(chan struct{}, maxLargeBuffers), conns: map[*conn]bool{},
		fallbackSlots: make(chan struct{}, maxFallbackConns),
		handover:      &handoverListener{address: listener.Addr(), conns: make(chan net.Conn), closed: make(chan struct{})},
	}
}

// Serve accepts connections until Shutdown.
func (s *Server) Serve() {
	go s.fallback.Serve(s.handover) //nolint:errcheck // it ends only with Shutdown
	for {
		socket, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of file descriptors, most likely
			s.fallback.ErrorLog.Print(err)
			time.Sleep(100 * time.Millisecond)
			continue
		}
		c := &conn{Conn: socket, server: s}
		s.mutex.Lock()
		if s.conns == nil {
			_ = socket.Close()
		} else {
			s.conns[c] = true
			s.running.Go(c.serve)
		}
		s.mutex.Unlock()
	}
}

func (s *Server) forget(c *conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.conns, c)
}

// Shutdown stops accepting, and waits for the requests under way until ctx ends.
func (s *Server) Shutdown(ctx context.Context) {
	s.draining.Store(true)
	_ = s.listener.Close()
	s.mutex.Lock()
	conns := s.conns
	s.conns = nil
	for c := range conns {
		_ = c.SetReadDeadline(time.Now().Add(drainGrace))
	}
	s.mutex.Unlock()
	s.fallback.SetKeepAlivesEnabled(false)

	finished := make(chan struct{})
	go func() {
		s.running.Wait()
		close(finished)
	}()
	select {
	case <-finished:
	case <-ctx.Done():
	}
	if s.fallback.Shutdown(ctx) != nil {
		_ = s.fallback.Close()
	}
}

// A handoverListener is the listener from which net/http gets its connections.
type handoverListener struct {
	address net.Addr
	conns   chan net.Conn
	closed  chan struct{}
	once    sync.Once
}

func (h *handoverListener) Addr() net.Addr { return h.address }

func (h *handoverListener) Accept() (net.Conn, error) {
	select {
	case c := <-h.conns:
		return c, nil
	case <-h.closed:
		return nil, net.ErrClosed
	}
}

func (h *handoverListener) Close() error {
	h.once.Do(func() { close(h.closed) })
	return nil
}

// A replayConn gives back what was read from it before.
type replayConn struct {
	net.Conn
	unread  []byte
	release func()
}

func (r *replayConn) Close() error {
	r.release()
	return r.Conn.Close()
}

func (r *replayConn) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		r.unread = nil
		return r.Conn.Read(p)
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// CloseWrite lets net/http end a connection without resetting it.
func (r *replayConn) CloseWrite() error {
	if half, ok := r.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
