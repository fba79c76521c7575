package directory

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	poolSize = 16
	// A connection that sat for longer is tested before use: firewalls drop
	// them in silence, and a password that is lost on one cannot be sent again.
	trustIdleFor = 100 * time.Millisecond
	keepIdleFor  = 2 * time.Minute
)

var errBusy = errors.New("all connections are busy")

// A pool lends at most poolSize connections at a time, first come, first served.
type pool struct {
	dial  func(context.Context) (*conn, error)
	slots chan struct{} // holds one for each connection that is lent

	mutex     sync.Mutex
	idle      []*conn
	isRetired bool // it keeps no connection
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
	if isFailure(err) {
		c.discard()
		return err
	}

	p.push(c)
	return err
}

// get returns the connection that was used last, if it is still good, or else a new one.
func (p *pool) get(ctx context.Context) (*conn, error) {
	c := p.pop()
	if c == nil {
		return p.dial(ctx)
	}
	if isReusable(ctx, c) {
		return c, nil
	}

	c.discard()
	p.dropIdle() // the others have sat even longer
	return p.dial(ctx)
}

func isReusable(ctx context.Context, c *conn) bool {
	idle := time.Since(c.lastUsed)
	switch {
	case c.IsClosing(), idle >= keepIdleFor:
		return false
	case idle < trustIdleFor:
		return true
	default:
		return c.isAlive(ctx)
	}
}

func (p *pool) push(c *conn) {
	c.lastUsed = time.Now()

	p.mutex.Lock()
	defer p.mutex.Unlock()

	if p.isRetired {
		go c.discard()
		return
	}
	p.idle = append(p.idle, c)
}

func (p *pool) retire() {
	p.mutex.Lock()
	p.isRetired = true
	p.mutex.Unlock()

	p.dropIdle()
}

// pop takes the idle connection that was used last, or returns nil.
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
