package fastlane

import (
	"errors"
	"io"
	"net"
	"net/http"
	"runtime/debug"
	"time"
)

const (
	// lingerTime and maxDiscarded bound the wait for a client to take the answer of closeWith.
	lingerTime   = 500 * time.Millisecond
	maxDiscarded = 4 << 20
)

// A conn is a connection that net/http does not have yet. It reuses its buffers, request and
// response for each request in turn.
type conn struct {
	net.Conn
	server   *Server
	parser   parser
	response response

	buf            []byte    // read, and not yet served
	hasLargeBuffer bool      // it holds one of the server's largeBufferSlots
	hasHeadTimeout bool      // the timeout of the head that is being read has started
	idleTimeoutSet time.Time // when the idle timeout was last set; zero if another has replaced it
	handedOver     bool      // closing it is up to net/http
}

// serve answers requests until the connection ends, or must be handed over to net/http.
func (c *conn) serve() {
	defer c.release()
	defer c.logPanic()

	if c.server.parserIsOff() {
		c.handOver()
		return
	}

	c.buf = make([]byte, 0, initialBuffer)
	c.response.header = http.Header{}
	peer := c.RemoteAddr().String()

	c.setHeadTimeout() // a new connection may not idle
	for {
		size, err := c.readHead()
		if errors.Is(err, errTooLarge) {
			c.closeWith("431 Request Header Fields Too Large")
		}
		if err != nil {
			return
		}

		request, ok := c.parser.parse(c.buf[:size])
		if !ok || !c.server.isFast(request.RequestURI) {
			c.handOver()
			return
		}
		request.RemoteAddr = peer
		c.consume(size)

		if keepAlive := c.answer(request); !keepAlive {
			return
		}
		if len(c.buf) == 0 {
			c.releaseLargeBuffer()
		}
	}
}

// answer runs the handler and sends its response. It reports whether another request may follow.
func (c *conn) answer(request *http.Request) (keepAlive bool) {
	c.server.fallback.Handler.ServeHTTP(&c.response, request)

	c.response.omitsBody = request.Method == http.MethodHead
	c.response.closesConn = c.server.draining.Load()
	_, err := c.Write(c.response.finish())
	return err == nil && !c.response.closesConn
}

// logPanic keeps a panic from ending more than this connection. It must be deferred.
func (c *conn) logPanic() {
	if cause := recover(); cause != nil {
		c.server.fallback.ErrorLog.Printf("panic: %v\n%s", cause, debug.Stack())
	}
}

// release gives up all that the connection holds, and closes it unless net/http has it.
func (c *conn) release() {
	c.releaseLargeBuffer()
	if !c.handedOver {
		_ = c.Close()
	}
	c.server.untrack(c)
}

// closeWith sends an error status as the connection's last answer. It then lingers for a moment,
// as closing with bytes unread resets the connection, which could lose the answer.
func (c *conn) closeWith(status string) {
	c.releaseLargeBuffer()

	_ = c.SetDeadline(time.Now().Add(lingerTime))
	_, _ = io.WriteString(c, "HTTP/1.1 "+status+"\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
	_ = closeWrite(c.Conn)

	if c.server.parserIsOff() { // only net/http may read
		time.Sleep(lingerTime)
		return
	}
	_, _ = io.CopyN(io.Discard, c.Conn, maxDiscarded)
}

// closeWrite ends the sending half of a connection, if it is of a kind that has halves.
func closeWrite(socket net.Conn) error {
	if half, ok := socket.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
