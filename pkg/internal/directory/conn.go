package directory

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

var errTimeout = errors.New("no answer in time; check the server and any firewall on the way, or raise ldap.timeout")

// A conn is an LDAP connection whose socket can be cut from outside.
type conn struct {
	*ldap.Conn
	socket   net.Conn
	lastUsed time.Time
}

// within runs fn, and cuts the socket if ctx ends first. The library's own
// timeout covers neither a handshake nor a blocked write.
func (c *conn) within(ctx context.Context, fn func(*conn) error) error {
	stop := context.AfterFunc(ctx, func() { _ = c.socket.Close() })
	err := fn(c)
	if inTime := stop(); inTime {
		return err
	}

	c.discard()
	if isFailure(err) {
		return errTimeout
	}
	return err // the answer came just before the cut
}

func (c *conn) discard() {
	_ = c.socket.Close()
	_ = c.Close()
}

// isAlive reports whether the server is still at the other end. It spends at most a quarter of the
// time that is left, so that a new connection can have the rest.
func (c *conn) isAlive(ctx context.Context) bool {
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/4)
	defer cancel()

	err := c.within(ctx, func(c *conn) error {
		_, err := c.read("", noAttributes)
		return err
	})

	answered := err == nil || isAnswer(err)
	return answered && !c.IsClosing()
}

// isAnswer tells a server's result code from a broken connection.
func isAnswer(err error) bool {
	result, ok := errors.AsType[*ldap.Error](err)
	return ok && result.ResultCode < ldap.ErrorNetwork
}

// isFailure reports whether an error means that the directory could not tell. A Rejection does not:
// it comes from a server and a connection in good health.
func isFailure(err error) bool { return err != nil && !identity.IsRejection(err) }
