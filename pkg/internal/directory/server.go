package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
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
	files           *tlsFiles
	config          *Config
	searches, binds *pool
	avoidUntil      atomic.Int64 // Unix nanoseconds
}

func newServer(rawURL string, config *Config, files *tlsFiles) (*server, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return nil, err
	}

	tlsConfig := &tls.Config{ServerName: parsed.Hostname(), RootCAs: files.roots, MinVersion: tls.VersionTLS12}
	files.trustSambasOwn(tlsConfig)

	s := &server{
		url:         rawURL,
		address:     net.JoinHostPort(parsed.Hostname(), portOf(parsed)),
		implicitTLS: parsed.Scheme == "ldaps",
		tls:         tlsConfig,
		files:       files,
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

// retire closes the idle connections, and each of the others when its work is done.
func (s *server) retire() {
	s.searches.retire()
	s.binds.retire()
}

func (s *server) dropIdle() {
	s.searches.dropIdle()
	s.binds.dropIdle()
}

// dial returns an anonymous connection, with TLS if that is configured.
func (s *server) dial(ctx context.Context) (*conn, error) {
	if !s.implicitTLS && !s.config.StartTLS {
		return s.dialPlain(ctx)
	}

	askedForCertificate := false
	config := s.tls.Clone()
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		askedForCertificate = true

		// Go by itself would hold it back unless the server names its issuer, which not all servers do.
		return cmp.Or(s.files.client, &tls.Certificate{}), nil
	}

	c, err := s.open(ctx, s.implicitTLS, config)
	if err == nil && askedForCertificate {
		// Under TLS 1.3 a refusal comes only with the first answer, and no password must be lost to that.
		err = c.confirm(ctx)
	}
	if err != nil {
		return nil, s.explainTLS(ctx, err, askedForCertificate)
	}
	return c, nil
}

func (s *server) dialPlain(ctx context.Context) (*conn, error) {
	c, err := s.open(ctx, false, nil)
	if err != nil {
		return nil, explain(err)
	}

	if s.config.Diagnose {
		if err := c.confirm(ctx); err != nil {
			return nil, s.explainHangUp(ctx, err)
		}
	}
	return c, nil
}

// open connects: with TLS from the start, with StartTLS or, if there is no config, without TLS.
func (s *server) open(ctx context.Context, implicitTLS bool, config *tls.Config) (*conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, orTimeout(err)
	}

	transport := socket
	if implicitTLS {
		secured := tls.Client(socket, config)
		if err := secured.HandshakeContext(ctx); err != nil {
			_ = socket.Close()
			return nil, fmt.Errorf("%s: %w", handshakeFailed, orTimeout(err))
		}
		transport = secured
	}

	c := &conn{Conn: ldap.NewConn(transport, implicitTLS), socket: socket}
	c.Start()

	if config != nil && !implicitTLS {
		err := c.within(ctx, func(c *conn) error { return c.StartTLS(config) })
		if err != nil {
			c.discard()
			return nil, fmt.Errorf("%s: %w", startTLSFailed, err)
		}
	}
	return c, nil
}

// orTimeout returns errTimeout, which has its cure, if the context ended, as within does. It leaves other errors as they are.
func orTimeout(err error) error {
	if _, isLookup := errors.AsType[*net.DNSError](err); isLookup {
		return err
	}

	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) || errors.Is(err, os.ErrDeadlineExceeded) {
		return errTimeout
	}
	return err
}

// confirm asks a question that needs no credentials, and discards the connection unless any answer comes.
func (c *conn) confirm(ctx context.Context) error {
	err := c.within(ctx, func(c *conn) error {
		_, err := c.read("", noAttributes)
		return err
	})
	if err == nil || isAnswer(err) {
		return nil
	}

	c.discard()
	return err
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
