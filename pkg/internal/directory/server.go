package directory

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// avoidFor is how long a server that failed is tried last.
const avoidFor = 30 * time.Second

// A server is one of ldap.urls. It keeps the connections for passwords apart from those for
// searches, because a bind changes whose connection it is.
type server struct {
	url             string
	address         string
	implicitTLS     bool
	tls             *tls.Config
	config          *Config
	searches, binds *pool
	avoidUntil      atomic.Int64 // Unix nanoseconds
}

func newServer(rawURL string, config *Config, tlsConfig *tls.Config) (*server, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return nil, err
	}
	tlsConfig.ServerName = parsed.Hostname()

	s := &server{
		url:         rawURL,
		address:     net.JoinHostPort(parsed.Hostname(), portOf(parsed)),
		implicitTLS: parsed.Scheme == "ldaps",
		tls:         tlsConfig,
		config:      config,
	}
	s.searches = newPool(s.dialAsService)
	s.binds = newPool(s.dial)
	return s, nil
}

func portOf(address *url.URL) string {
	switch {
	case address.Port() != "":
		return address.Port()
	case address.Scheme == "ldaps":
		return "636"
	default:
		return "389"
	}
}

func (s *server) isAvoided() bool { return time.Now().UnixNano() < s.avoidUntil.Load() }

func (s *server) avoid() {
	s.avoidUntil.Store(time.Now().Add(avoidFor).UnixNano())
	s.dropIdle()
}

func (s *server) stopAvoiding() { s.avoidUntil.Store(0) }

func (s *server) dropIdle() {
	s.searches.dropIdle()
	s.binds.dropIdle()
}

// dial returns an anonymous connection, with TLS if that is configured.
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
		err := c.within(ctx, func(c *conn) error { return c.StartTLS(s.tls) })
		if err != nil {
			c.discard()
			return nil, explain(fmt.Errorf("StartTLS failed: %w", err))
		}
	}
	return c, nil
}

// dialAsService returns a connection that is bound as the service account, if there is one.
func (s *server) dialAsService(ctx context.Context) (*conn, error) {
	c, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	if s.config.BindDN == "" {
		return c, nil
	}

	err = c.within(ctx, func(c *conn) error { return c.Bind(s.config.BindDN, s.config.BindPassword) })
	if err != nil {
		c.discard()
		return nil, explain(fmt.Errorf("cannot bind as the service account: %w", err))
	}
	return c, nil
}
