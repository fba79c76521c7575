package fastlane

import (
	"net"
	"sync"
	"time"
)

// maxFallbackConns bounds the connections that net/http has, as each may hold a large head.
const maxFallbackConns = 4096

// handOver gives the connection to net/http for good, with the bytes that are not yet served.
// If net/http has too many already, it answers 503 instead.
func (c *conn) handOver() {
	slots := c.server.fallbackSlots
	select {
	case slots <- struct{}{}:
	default:
		c.closeWith("503 Service Unavailable")
		return
	}

	// From here on the deadlines are net/http's, so Shutdown must not set one.
	c.server.untrack(c)
	_ = c.SetDeadline(time.Time{})

	c.handedOver = c.server.handover.offer(&replayConn{
		Conn:     c.Conn,
		unread:   c.buf,
		freeSlot: sync.OnceFunc(func() { <-slots }),
	})
}

// A handoverListener is the net.Listener from which net/http gets its connections.
type handoverListener struct {
	address   net.Addr
	conns     chan net.Conn
	closed    chan struct{}
	closeOnce sync.Once
}

func newHandoverListener(address net.Addr) *handoverListener {
	return &handoverListener{
		address: address,
		conns:   make(chan net.Conn),
		closed:  make(chan struct{}),
	}
}

// offer waits until Accept returns a connection. It reports false if the listener is closed first.
func (h *handoverListener) offer(socket net.Conn) bool {
	select {
	case h.conns <- socket:
		return true
	case <-h.closed:
		return false
	}
}

func (h *handoverListener) Accept() (net.Conn, error) {
	select {
	case socket := <-h.conns:
		return socket, nil
	case <-h.closed:
		return nil, net.ErrClosed
	}
}

func (h *handoverListener) Addr() net.Addr { return h.address }

func (h *handoverListener) Close() error {
	h.closeOnce.Do(func() { close(h.closed) })
	return nil
}

// A replayConn is a connection as net/http gets it. It first gives back what was read from it before.
type replayConn struct {
	net.Conn
	unread   []byte
	freeSlot func() // may be called more than once, as Close is
}

func (r *replayConn) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		r.unread = nil // lets the buffer be collected
		return r.Conn.Read(p)
	}

	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *replayConn) Close() error {
	r.freeSlot()
	return r.Conn.Close()
}

// CloseWrite lets net/http end a connection without resetting it.
func (r *replayConn) CloseWrite() error { return closeWrite(r.Conn) }
