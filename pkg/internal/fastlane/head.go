package fastlane

import (
	"bytes"
	"errors"
	"time"
)

// A connection's buffer starts at initialBuffer, and doubles until a head fits. To grow beyond
// maxSmallBuffer it needs one of maxLargeBuffers slots, which bounds the memory that slow clients
// can hold. It waits for a slot for largeBufferWait.
const (
	initialBuffer   = 2 << 10
	maxSmallBuffer  = 16 << 10
	maxLargeBuffers = 256
	largeBufferWait = time.Second
)

var errTooLarge = errors.New("the request's head is too large")

// readHead reads until the buffer starts with a whole head, and returns the size of that. A head
// is a request up to and including its first empty line.
//
// The idle timeout runs until the head's first byte, and the head timeout from then on. The latter
// is set once for a head, so that a client gains no time by sending it slowly.
func (c *conn) readHead() (int, error) {
	searched := 0
	for {
		if size := headSize(c.buf, searched); size > 0 {
			c.hasHeadTimeout = false
			return size, nil
		}
		searched = max(0, len(c.buf)-len("\n\r")) // the next byte may complete "\n\r\n"

		c.setDeadlines()
		if err := c.readMore(); err != nil {
			return 0, err
		}
	}
}

// headSize returns the size of the head that buf starts with, however its lines end; zero if it is
// not whole yet. The search for the empty line starts at an offset.
func headSize(buf []byte, offset int) int {
	for {
		lineEnd := bytes.IndexByte(buf[offset:], '\n')
		if lineEnd < 0 {
			return 0
		}
		offset += lineEnd + 1

		rest := bytes.TrimPrefix(buf[offset:], []byte("\r"))
		if len(rest) > 0 && rest[0] == '\n' {
			return len(buf) - len(rest) + 1
		}
	}
}

// setDeadlines chooses how long the next read may wait.
func (c *conn) setDeadlines() {
	switch {
	case c.hasHeadTimeout: // it runs on
	case len(c.buf) > 0:
		c.setHeadTimeout()
	default:
		c.setIdleTimeout()
	}

	// This comes last, since the above may have undone the deadline that Shutdown has set.
	if c.server.draining.Load() {
		_ = c.SetReadDeadline(time.Now().Add(drainGrace))
	}
}

func (c *conn) setHeadTimeout() {
	c.hasHeadTimeout = true
	c.idleTimeoutSet = time.Time{}

	now := time.Now()
	_ = c.SetReadDeadline(now.Add(c.server.fallback.ReadHeaderTimeout))
	_ = c.SetWriteDeadline(now.Add(c.server.fallback.IdleTimeout))
}

// setIdleTimeout starts the idle timeout anew. It does so once a second at most, as it is not free.
func (c *conn) setIdleTimeout() {
	now := time.Now()
	if now.Sub(c.idleTimeoutSet) > time.Second {
		c.idleTimeoutSet = now
		_ = c.SetDeadline(now.Add(c.server.fallback.IdleTimeout))
	}
}

// readMore adds to the buffer what has arrived, or waits until something has.
func (c *conn) readMore() error {
	if len(c.buf) == cap(c.buf) {
		if err := c.growBuffer(); err != nil {
			return err
		}
	}

	n, err := c.Read(c.buf[len(c.buf):cap(c.buf)])
	c.buf = c.buf[:len(c.buf)+n]
	return err
}

// consume drops the buffer's first bytes, and moves what follows them to its start.
func (c *conn) consume(size int) {
	left := copy(c.buf, c.buf[size:])
	c.buf = c.buf[:left]
}

// growBuffer doubles the buffer, or returns errTooLarge.
func (c *conn) growBuffer() error {
	if cap(c.buf) >= c.server.fallback.MaxHeaderBytes {
		return errTooLarge
	}

	if cap(c.buf) >= maxSmallBuffer && !c.hasLargeBuffer {
		select {
		case c.server.largeBufferSlots <- struct{}{}:
			c.hasLargeBuffer = true
		case <-time.After(largeBufferWait):
			return errTooLarge
		}
	}

	c.buf = append(make([]byte, 0, 2*cap(c.buf)), c.buf...)
	return nil
}

// releaseLargeBuffer trades a large buffer for an empty small one, and frees its slot.
func (c *conn) releaseLargeBuffer() {
	if !c.hasLargeBuffer {
		return
	}

	<-c.server.largeBufferSlots
	c.hasLargeBuffer = false
	c.buf = make([]byte, 0, initialBuffer)
	c.parser = parser{} // it holds a copy of the head
}
