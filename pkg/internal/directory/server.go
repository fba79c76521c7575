package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"
)

const avoidFor = 30 * time.Second

// A server keeps password checks apart from searches, because a bind changes
// whose connection it is.
type server struct {
	url             string
	address         string
	implicitTLS     bool
	tls             *tls.Config
	config          *Config
	searches, binds *pool
	avoidUntil      atomic.Int64 // Unix nanoseconds
}

func newServer(address string, config *Config, tlsConfig *tls.Config) (*server, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	s := &server{url: address, implicitTLS: parsed.Scheme == "ldaps", tls: tlsConfig, config: config}
	port := "389"
	if s.implicitTLS {
		port = "636"
	}
	s.address = net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), port))
	s.tls.ServerName = parsed.Hostname()
	s.searches, s.binds = newPool(s.dialAsService), newPool(s.dial)
	return s, nil
}

func (s *server) isAvoided() bool { return time.Now().UnixNano() < s.avoidUntil.Load() }

func (s *server) avoid() {
	s.avoidUntil.Store(time.Now().Add(avoidFor).UnixNano())
	s.dropIdle()
}

func (s *server) dropIdle() {
	s.searches.dropIdle()
	s.binds.dropIdle()
}

func (s *server) dial(ctx context.Context) (*conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, explain(err)
	}
	transport := socket
	if s.implicitTLS {
		secured := tls.Client(socket, s.tls)
		if err := secured.HandshakeContext(ctx); err != nil {
			_ = socket.Close()
			return nil, explain(fmt.Errorf("TLS handshake failed: %w", err))
		}
		transport = secured
	}
	c := &conn{Conn: ldap.NewConn(transport, s.implicitTLS), socket: socket}
	c.Start()
	if s.config.StartTLS && !s.implicitTLS {
		if err := c.within(ctx, func(c *conn) error { return c.StartTLS(s.tls) }); err != nil {
			c.discard()
			return nil, explain(fmt.Errorf("StartTLS failed: %w", err))
		}
	}
	return c, nil
}

func (s *server) dialAsService(ctx context.Context) (*conn, error) {
	c, err := s.dial(ctx)
	if err != nil || s.config.BindDN == "" {
		return c, err
	}
	if err := c.within(ctx, func(c *conn) error { return c.Bind(s.config.BindDN, s.config.BindPassword) }); err != nil {
		c.discard()
		return nil, explain(fmt.Errorf("cannot bind as the service account: %w", err))
	}
	return c, nil
}
