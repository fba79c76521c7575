package kv

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
)

// A nodeDialer makes TLS connections to the servers of Sentinel or Cluster. A certificate may name the server
// itself or the URL's host. go-redis accepts only the latter, which suits servers that share a certificate.
type nodeDialer struct {
	config *tls.Config // its ServerName is the URL's host
}

func (d nodeDialer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := dialTLS(ctx, network, address, d.config)
	if _, isUnverified := errors.AsType[*tls.CertificateVerificationError](err); !isUnverified {
		return conn, err
	}

	byAddress := d.config.Clone()
	byAddress.ServerName = "" // crypto/tls then takes it from the address
	return dialTLS(ctx, network, address, byAddress)
}

func dialTLS(ctx context.Context, network, address string, config *tls.Config) (net.Conn, error) {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: redisTimeout}, Config: config}
	return dialer.DialContext(ctx, network, address)
}
