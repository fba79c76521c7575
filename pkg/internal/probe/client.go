package probe

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/network"
)

const (
	maxBodyBytes = 64 << 10
	bodyTimeout  = time.Second // a public path may be a stream that never ends
)

// secondSource is a loopback address that no proxy uses. From 127.0.0.1, a probe
// could not tell itself from a load balancer on the same machine.
var secondSource = netip.MustParseAddr("127.80.80.80")

// A client sends requests to one address. It uses its transports directly, so it
// follows no redirect, keeps no cookie, and ignores HTTP_PROXY.
type client struct {
	site           site
	usual          *http.Transport
	secondLoopback *http.Transport
	sent           int
}

// A request is one to send to the site.
type request struct {
	method, target   string
	header           http.Header
	wantsReport      bool
	host             string // in place of the site's, in the Host header only
	absolute         bool   // the request line holds the whole URL
	fromSecondSource bool
}

// reportRequest returns a GET that asks Postern for a report.
func reportRequest(target string) request {
	return request{method: http.MethodGet, target: target, wantsReport: true}
}

// An answer is what came back for a request.
type answer struct {
	err    error // there is no answer
	status int
	header http.Header
	body   string       // its start
	report *echo.Report // nil unless Postern was asked about this very request
	source netip.Addr   // this end of the connection
	peer   netip.Addr
}

func newClient(s site, roots *x509.CertPool) *client {
	second := &net.Dialer{LocalAddr: &net.TCPAddr{IP: secondSource.AsSlice()}}
	return &client{site: s, usual: newTransport(s, roots, &net.Dialer{}), secondLoopback: newTransport(s, roots, second)}
}

func newTransport(s site, roots *x509.CertPool, dialer *net.Dialer) *http.Transport {
	return &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "tcp", s.address)
		},
		TLSClientConfig:        &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout:    requestTimeout,
		MaxResponseHeaderBytes: maxBodyBytes,
	}
}

func (c *client) close() {
	c.usual.CloseIdleConnections()
	c.secondLoopback.CloseIdleConnections()
}

// send makes one request, and reads the start of its answer.
func (c *client) send(ctx context.Context, r request) (a answer) {
	ctx, cancel := context.WithTimeoutCause(ctx, requestTimeout, fmt.Errorf("no answer within %v", requestTimeout))
	defer cancel()

	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		a.source, _ = network.Address(info.Conn.LocalAddr().String())
		a.peer, _ = network.Address(info.Conn.RemoteAddr().String())
	}})
	nonce := rand.Text()
	outgoing, err := c.build(ctx, r, nonce)
	if err != nil {
		return answer{err: err}
	}

	transport := c.usual
	if r.fromSecondSource {
		transport = c.secondLoopback
	}
	c.sent++
	response, err := transport.RoundTrip(outgoing)
	if err != nil {
		return answer{err: err}
	}
	defer response.Body.Close()

	deadline := time.AfterFunc(bodyTimeout, cancel)
	defer deadline.Stop()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes)) // what came is enough

	a.status = response.StatusCode
	a.header = response.Header
	a.body = string(body)
	a.report = findReport(response.Header, nonce)
	return a
}

func (c *client) build(ctx context.Context, r request, nonce string) (*http.Request, error) {
	outgoing, err := http.NewRequestWithContext(ctx, r.method, c.site.origin()+r.target, nil)
	if err != nil {
		return nil, err
	}

	// Not a browser's headers, which would lead to the sign-in page.
	outgoing.Header.Set("User-Agent", "postern-probe")
	outgoing.Header.Set("Accept", "*/*")
	maps.Copy(outgoing.Header, r.header)

	if r.wantsReport {
		outgoing.Header.Set(echo.Header, nonce)
		outgoing.URL.RawQuery = placeholder + "=" + nonce // past any cache, which may rightly hold a public page
	}
	if r.host != "" {
		outgoing.Host = r.host
	}
	if r.absolute {
		outgoing.URL.Opaque = "//" + c.site.authority + r.target
	}
	return outgoing, nil
}

// findReport returns the report that repeats a nonce, or nil.
func findReport(header http.Header, nonce string) *echo.Report {
	for _, challenge := range challenges(header) {
		if report, ok := echo.Parse(challenge); ok && report.Nonce == nonce {
			return &report
		}
	}
	return nil
}

// challenges returns the parts of WWW-Authenticate. It splits at commas too, since
// a proxy may join the header's lines.
func challenges(header http.Header) []string {
	var parts []string
	for _, line := range header.Values("Www-Authenticate") {
		for part := range strings.SplitSeq(line, ",") {
			parts = append(parts, strings.TrimSpace(part))
		}
	}
	return parts
}

// unreachable adds the cure to the error of the first request.
func (c *client) unreachable(err error) error {
	return fmt.Errorf("cannot probe %s at %s: %w; %s", c.site.origin(), c.site.address, err, c.cureFor(err))
}

func (c *client) cureFor(err error) string {
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return "name the certificate of its CA with --ca-file"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "give the site a certificate that is valid for " + c.site.host
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "that port does not speak TLS: check the URL's scheme and the port"
	}
	return "check the URL, or name the proxy's address with --connect HOST:PORT"
}

// String says what came back.
func (a answer) String() string {
	if a.err != nil {
		return fmt.Sprintf("no answer (%v)", a.err)
	}
	if location := a.location(); location != nil {
		location.RawQuery = ""
		return fmt.Sprintf("%d to %s", a.status, location.Redacted())
	}
	return fmt.Sprint(a.status)
}

// location returns where a redirect leads, or nil.
func (a answer) location() *url.URL {
	location, err := url.Parse(a.header.Get("Location"))
	if err != nil || a.status/100 != 3 || a.header.Get("Location") == "" {
		return nil
	}
	return location
}
