package directory

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// This file finds out why a connection with TLS failed. The error seldom says: slapd just hangs up, whether it
// misses a client certificate, shares no cipher with us, or expects no TLS on that port.

// These start the errors of the two steps. go-ldap uses the first for StartTLS's handshake too.
const (
	handshakeFailed = "TLS handshake failed"
	startTLSFailed  = "StartTLS failed"
)

// explainTLS adds the cure to an error in making a connection with TLS.
func (s *server) explainTLS(ctx context.Context, err error, askedForCertificate bool) error {
	text := err.Error()
	switch {
	case errors.Is(err, errTimeout):
		return err
	case askedForCertificate: // by then the ciphers are agreed, and the server's own certificate has passed
		return fmt.Errorf("%w: %s", err, s.files.cureOfRefusal(time.Now()))
	case strings.Contains(text, unknownAuthority) && s.files.skipped != nil:
		return fmt.Errorf("%w; if it is there, %w", explain(err), s.files.skipped)
	case cureOf(err) != "":
		return explain(err)
	case strings.Contains(text, handshakeFailed):
		return fmt.Errorf("%w: %s", err, s.cureOfHandshake(ctx))
	case isAnswer(err):
		return fmt.Errorf("%w: the server does not offer StartTLS on this port; give it a certificate, or use ldaps://", err)
	case strings.Contains(text, startTLSFailed):
		return s.explainHangUp(ctx, err)
	default:
		return err
	}
}

// cureOfRefusal says what to do about a server that asked for a client certificate, and then hung up.
func (f *tlsFiles) cureOfRefusal(now time.Time) string {
	if f.client == nil {
		return "the server demands a client certificate; set ldap.cert_file and ldap.key_file"
	}

	const refused = "the server refused the client certificate in ldap.cert_file"
	leaf := f.client.Leaf

	switch {
	case now.After(leaf.NotAfter):
		return fmt.Sprintf("%s, which expired on %s; renew it, and restart Postern", refused, leaf.NotAfter.Format(time.DateOnly))
	case now.Before(leaf.NotBefore):
		return fmt.Sprintf("%s, which is not valid before %s; wait, or correct the clocks", refused, leaf.NotBefore)
	default:
		return refused + "; use one for TLS clients from a CA that the server trusts, with any intermediate certificates after it"
	}
}

// explainHangUp adds the cure to the error of a server that hung up on plain LDAP.
func (s *server) explainHangUp(ctx context.Context, err error) error {
	if errors.Is(err, errTimeout) {
		return err
	}

	if !s.config.Diagnose {
		return fmt.Errorf("%w: this port may expect TLS from the start; run postern doctor to find out", err)
	}
	if _, agreed := s.offer(ctx, true, allSuites()); agreed {
		return fmt.Errorf("%w: this port expects TLS from the start; use ldaps://%s", err, s.address)
	}
	return fmt.Errorf("%w: the server hung up; check the port in ldap.urls, and look in the server's log", err)
}

// rsaSuites are those that GODEBUG=tlsrsakex=1 adds to Go's defaults.
var rsaSuites = []uint16{
	tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
	tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA,
}

// cureOfHandshake says what to do about a handshake that ended before the server had shown its certificate.
func (s *server) cureOfHandshake(ctx context.Context) string {
	if !s.config.Diagnose {
		return "this port may not speak TLS, or the server shares no cipher with Postern; run postern doctor to find out"
	}

	for _, suites := range [][]uint16{rsaSuites, allSuites()} {
		if state, agreed := s.offer(ctx, s.implicitTLS, suites); agreed {
			return cureOfAgreement(state)
		}
	}

	if s.implicitTLS && s.speaksPlainLDAP(ctx) {
		return fmt.Sprintf("this port does not speak TLS from the start; use ldap://%s with ldap.start_tls, "+
			"or ldaps:// with the server's port for that, usually 636", s.address)
	}
	if ctx.Err() != nil {
		return "there was no time left to find out why; raise ldap.timeout, and try again"
	}

	return "the server has no usable certificate, or shares no cipher with Postern, as when it offers DHE alone; " +
		"check its certificate, and enable ECDHE with AES-GCM there"
}

// cureOfAgreement says what to do about a server that agrees only to what Postern does not usually offer.
func cureOfAgreement(state tls.ConnectionState) string {
	isAgreed := func(suite *tls.CipherSuite) bool { return suite.ID == state.CipherSuite }

	switch {
	case state.Version < tls.VersionTLS12:
		return cureOfOldTLS
	case slices.Contains(rsaSuites, state.CipherSuite):
		return "the server offers RSA key exchange alone; enable ECDHE there or, giving up forward secrecy, " +
			"set GODEBUG=tlsrsakex=1 in Postern's environment"
	case slices.ContainsFunc(tls.InsecureCipherSuites(), isAgreed):
		return fmt.Sprintf("the server offers only weak ciphers, such as %s; enable ECDHE with AES-GCM there",
			tls.CipherSuiteName(state.CipherSuite))
	default:
		return "a second handshake got further; try again, and look in the server's log"
	}
}

func allSuites() []uint16 {
	var ids []uint16
	for _, suite := range slices.Concat(tls.CipherSuites(), tls.InsecureCipherSuites()) {
		ids = append(ids, suite.ID)
	}
	return ids
}

// offer reports what the server chooses from some cipher suites and any version of TLS. It breaks
// the handshake off as soon as that is known, so it sends neither a certificate nor any data.
func (s *server) offer(ctx context.Context, implicitTLS bool, suites []uint16) (chosen tls.ConnectionState, agreed bool) {
	config := &tls.Config{
		ServerName:         s.tls.ServerName,
		MinVersion:         tls.VersionTLS10,
		CipherSuites:       suites,
		InsecureSkipVerify: true, //nolint:gosec // the handshake is never completed
		VerifyConnection: func(state tls.ConnectionState) error {
			chosen = state
			agreed = true
			return errors.New("only asking")
		},
	}

	_, _ = s.open(ctx, implicitTLS, config) // which VerifyConnection makes fail
	return chosen, agreed
}

func (s *server) speaksPlainLDAP(ctx context.Context) bool {
	c, err := s.open(ctx, false, nil)
	if err != nil {
		return false
	}
	defer c.discard()

	return c.confirm(ctx) == nil
}
