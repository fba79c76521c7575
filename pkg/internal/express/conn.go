package express

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"runtime/debug"
	"sync"
	"time"
)

const initialBuffer = 2 << 10

var errTooLarge = errors.New("the request's head is too large")

// A conn reuses its buffers, request and response for each request in turn.
type conn struct {
	net.Conn
	server         *Server
	buf            []byte // read, and not yet served
	hasLargeBuffer bool   // it holds one of the server's slots
	idleFrom       time.Time
	parser         parser
	response       response
}

func (c *conn) serve() {
	handedOver := false
	defer func() {
		if cause := recover(); cause != nil {
			c.server.fallback.ErrorLog.Printf("panic: %v\n%s", cause, debug.Stack())
		}
		if c.shrink(); !handedOver {
			_ = c.Close()
		}
		c.server.forget(c)
	}()
	c.buf, c.response.header = make([]byte, 0, initialBuffer), http.Header{}
	peer := c.RemoteAddr().String()
	for first := true; ; first = false {
		size, err := c.readHead(first)
		if errors.Is(err, errTooLarge) {
			c.closeWith("431 Request Header Fields Too Large")
		}
		if err != nil {
			return
		}
		request, ok := c.parser.parse(c.buf[:size])
		if !ok || !c.server.isFast(request.RequestURI) {
			handedOver = c.handOver()
			return
		}
		request.RemoteAddr, c.buf = peer, c.buf[:copy(c.buf, c.buf[size:])]
		c.server.fallback.Handler.ServeHTTP(&c.response, request)
		last := c.server.draining.Load()
		if _, err := c.Write(c.response.finish(request.Method == http.MethodHead, last)); err != nil || last {
			return
		}
		if c.hasLargeBuffer && len(c.buf) == 0 {
			c.shrink()
		}
	}
}

// readHead returns the size of the next request's head, once that is in the buffer.
func (c *conn) readHead(first bool) (int, error) {
	for searched, hurried := 0, false; ; {
		if size := headSize(c.buf, searched); size > 0 {
			return size, nil
		}
		searched = max(0, len(c.buf)-2)
		switch now := time.Now(); {
		case !hurried && (first || len(c.buf) > 0):
			hurried, c.idleFrom = true, time.Time{}
			_ = c.SetReadDeadline(now.Add(c.server.fallback.ReadHeaderTimeout))
			_ = c.SetWriteDeadline(now.Add(c.server.fallback.IdleTimeout))
		case !hurried && now.Sub(c.idleFrom) > time.Second: // not at every request, as it is not free
			c.idleFrom = now
			_ = c.SetDeadline(now.Add(c.server.fallback.IdleTimeout))
		}
		if c.server.draining.Load() { // after the above, which may have undone Shutdown's deadline
			_ = c.SetReadDeadline(time.Now().Add(drainGrace))
		}
		if len(c.buf) == cap(c.buf) {
			if err := c.grow(); err != nil {
				return 0, err
			}
		}
		n, err := c.Read(c.buf[len(c.buf):cap(c.buf)])
		if c.buf = c.buf[:len(c.buf)+n]; err != nil {
			return 0, err
		}
	}
}

// headSize finds the first empty line, however lines end; zero if there is none yet.
func headSize(buf []byte, from int) int {
	for {
		next := bytes.IndexByte(buf[from:], '\n')
		if next < 0 {
			return 0
		}
		from += next + 1
		if rest := bytes.TrimPrefix(buf[from:], []byte("\r")); len(rest) > 0 && rest[0] == '\n' {
			return len(buf) - len(rest) + 1
		}
	}
}

func (c *conn) grow() error {
	if cap(c.buf) >= c.server.fallback.MaxHeaderBytes {
		return errTooLarge
	}
	if cap(c.buf) >= maxSmallBuffer && !c.hasLargeBuffer {
		select {
		case c.server.largeBufferSlots <- struct{}{}:
			c.hasLargeBuffer = true
		case <-time.After(time.Second):
			return errTooLarge
		}
	}
	c.buf = append(make([]byte, 0, 2*cap(c.buf)), c.buf...)
	return nil
}

func (c *conn) shrink() {
	if c.hasLargeBuffer {
		<-c.server.largeBufferSlots
		c.hasLargeBuffer, c.buf, c.parser = false, make([]byte, 0, initialBuffer), parser{}
	}
}

// closeWith reads on for a moment, as closing with bytes unread would reset the connection and lose the answer.
func (c *conn) closeWith(status string) {
	c.shrink()
	_ = c.SetDeadline(time.Now().Add(500 * time.Millisecond))
	_, _ = io.WriteString(c, "HTTP/1.1 "+status+"\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
	_ = (&replayConn{Conn: c.Conn}).CloseWrite()
	_, _ = io.CopyN(io.Discard, c.Conn, 4<<20)
}

func (c *conn) handOver() bool {
	select {
	case c.server.fallbackSlots <- struct{}{}:
	default:
		c.closeWith("503 Service Unavailable")
		return false
	}
	c.server.forget(c)
	_ = c.SetDeadline(time.Time{})
	select {
	case c.server.handover.conns <- &replayConn{c.Conn, c.buf, sync.OnceFunc(func() { <-c.server.fallbackSlots })}:
		return true
	case <-c.server.handover.closed:
		return false
	}
}
