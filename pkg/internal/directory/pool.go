package directory

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	poolSize = 16
	// A connection that sat for longer is tested before use: firewalls drop
	// them in silence, and a password that is lost on one cannot be sent again.
	trustIdleFor = 100 * time.Millisecond
	keepIdleFor  = 2 * time.Minute
)

var (
	errBusy    = errors.New("all connections are busy")
	errTimeout = errors.New("no answer in time; check the server and any firewall on the way, or raise ldap.timeout")
)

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
	if !stop() {
		c.discard()
		var rejection *identity.Rejection
		if err != nil && !errors.As(err, &rejection) {
			return errTimeout
		}
	}
	return err
}

func (c *conn) discard() {
	_ = c.socket.Close()
	_ = c.Close()
}

// answers reports whether the server is still at the other end.
func (c *conn) answers(ctx context.Context) bool {
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/4)
	defer cancel()
	err := c.within(ctx, func(c *conn) error {
		_, err := c.read("", noAttributes)
		return err
	})
	return (err == nil || isAnswer(err)) && !c.IsClosing()
}

// isAnswer tells a server's result code from a broken connection.
func isAnswer(err error) bool {
	var result *ldap.Error
	return errors.As(err, &result) && result.ResultCode < ldap.ErrorNetwork
}

// A pool lends at most poolSize connections at a time, first come, first served.
type pool struct {
	dial  func(context.Context) (*conn, error)
	slots chan struct{}
	mutex sync.Mutex
	idle  []*conn
}

func newPool(dial func(context.Context) (*conn, error)) *pool {
	return &pool{dial: dial, slots: make(chan struct{}, poolSize)}
}

// use runs fn once on a connection. The context must have a deadline.
func (p *pool) use(ctx context.Context, fn func(*conn) error) error {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
		return fmt.Errorf("%w: %w", errBusy, errTimeout)
	}
	c, err := p.get(ctx)
	if err != nil {
		return err
	}
	err = c.within(ctx, fn)
	var rejection *identity.Rejection
	if err != nil && !errors.As(err, &rejection) {
		c.discard()
		return err
	}
	c.lastUsed = time.Now()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = append(p.idle, c)
	return err
}

func (p *pool) get(ctx context.Context) (*conn, error) {
	if c := p.pop(); c != nil {
		idle := time.Since(c.lastUsed)
		if !c.IsClosing() && (idle < trustIdleFor || idle < keepIdleFor && c.answers(ctx)) {
			return c, nil
		}
		c.discard()
		p.dropIdle() // the others have sat even longer
	}
	return p.dial(ctx)
}

func (p *pool) pop() *conn {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	c := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return c
}

func (p *pool) dropIdle() {
	for c := p.pop(); c != nil; c = p.pop() {
		c.discard()
	}
}

// isFailure reports whether an error means that the directory could not tell. A Rejection does not:
// it comes from a server and a connection in good health.
func isFailure(err error) bool { return err != nil && !identity.IsRejection(err) }
