package e2e

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// The balancer lies in the network that campusApplication admits, as balancers do.
const (
	balancerAddress = "127.1.0.5"
	onCampus        = "127.1.0.9"
	offCampus       = "127.2.0.9"
	banned          = "127.3.0.9"

	campus            = "campus.example.test"
	campusApplication = `
  campus:
    sites: campus.example.test
    rules:
      - {path: "/**", allow: authenticated}
      - {path: "/library/**", allow: anyone, from: 127.1.0.0/16}
      - {path: "/news/**", allow: anyone}
      - {path: "/news/**", deny: anyone, from: 127.3.0.0/16}
`
)

// A balancer is HAProxy. It ends TLS, and speaks plain HTTP to a proxy.
type balancer struct {
	t           *testing.T
	address     string
	certificate testbed.Certificate
}

// startBalancer connects to the proxy from the address source. It adds its client
// to X-Forwarded-For, except to a request with the header Test-Unnamed.
func startBalancer(t *testing.T, listen, source, proxy string, hosts ...string) *balancer {
	t.Helper()
	folder := testbed.Folder(t)
	certificate := testbed.NewCertificate(t, append(hosts, authHost)...)
	pair := string(must(os.ReadFile(certificate.File))) + string(must(os.ReadFile(certificate.KeyFile)))

	config := testbed.Write(t, folder, "haproxy.cfg", fmt.Sprintf(`
global
    maxconn 200
defaults
    mode http
    timeout connect 30s
    timeout client 30s
    timeout server 30s
listen sites
    bind %s ssl crt %s
    http-request add-header X-Forwarded-For %%[src] unless { hdr_cnt(Test-Unnamed) gt 0 }
    http-request set-header X-Forwarded-Proto https
    server proxy %s source %s
`, listen, testbed.Write(t, folder, "pair.pem", pair), proxy, source))
	haproxy := &testbed.Process{Command: []string{"haproxy", "-db", "-f", config}, Address: listen}
	haproxy.Start(t)

	return &balancer{t: t, address: listen, certificate: certificate}
}

func (b *balancer) url(target string) string {
	return "https://" + campus + ":" + testbed.Port(b.address) + target
}

// client connects from an address of its own, and keeps cookies.
func (b *balancer) client(address string) *http.Client {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(address)}}
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: b.certificate.Pool},
		DialContext:     func(_ context.Context, network, _ string) (net.Conn, error) { return dialer.Dial(network, b.address) },
	}
	b.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Jar: must(cookiejar.New(nil))}
}

func (b *balancer) get(address, target string, headers ...string) reply {
	b.t.Helper()
	r, _ := fetch(b.t, b.client(address), "GET", b.url(target), "", headers...)
	return r
}

// fetch sends a request and follows redirects. It returns the last reply, and its URL.
func fetch(t *testing.T, client *http.Client, method, address, body string, headers ...string) (reply, string) {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(body)))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Add(name, value)
	}

	response, err := client.Do(request)
	testbed.Must(t, err)
	defer response.Body.Close()

	r := reply{t: t, status: response.StatusCode, header: response.Header, body: string(must(io.ReadAll(response.Body)))}
	return r, response.Request.URL.String()
}

var tlsLines = regexp.MustCompile(`(?m) ssl\b|^    http:\n      tls: \{\}\n|^\ttls .*\n|transport_socket:\n(?: {12}.*\n)+ +`)

// withoutTLS makes any of the shipped examples serve plain HTTP.
func withoutTLS(text string) string {
	return strings.ReplaceAll(tlsLines.ReplaceAllString(text, ""), "https://", "http://")
}

// trustBalancer returns the edit that Traefik's file needs for a balancer.
func trustBalancer(address string) func(string) string {
	const example = "# forwardedHeaders: {trustedIPs: [10.0.0.5]}"
	return strings.NewReplacer(example, "forwardedHeaders: {trustedIPs: ["+address+"]}").Replace
}

// behindBalancer starts an instance, a proxy as docs/proxies.md sets it up for a balancer, and that balancer.
func (d *deployment) behindBalancer(proxy, source string, w wiring) *balancer {
	listen := testbed.FreeAddress(d.t)
	postern := d.serve("POSTERN_LOAD_BALANCERS="+source, "POSTERN_THROTTLE_ADDRESS_FAILURES=2",
		withSignInPage+":"+testbed.Port(listen))

	w.listen = testbed.FreeAddress(d.t)
	w.postern = postern.Address
	w.grpc = postern.grpc
	w.hosts = []string{campus}
	w.plain = true
	w.edit = trustBalancer(source)

	return startBalancer(d.t, listen, source, startFront(d.t, proxy, w).Address, campus)
}

func TestBehindALoadBalancer(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML + campusApplication)
	upstream := startUpstream(t)
	eachProxy(t, func(t *testing.T, name string) {
		d := d.in(t)
		b := d.behindBalancer(name, balancerAddress, wiring{upstream: upstream})
		verifyClientAddress(b)
		verifySignInStaysOnHTTPS(t, b)

		b.get(offCampus, "/", "X-Forwarded-Uri: /news/a", "X-Forwarded-Prefix: /news", "X-Forwarded-Host: www.example.test").
			is(401)
		deletion, _ := fetch(t, b.client(offCampus), "DELETE", b.url("/"), "",
			"X-Forwarded-Method: GET", "X-Forwarded-Uri: /news/a")
		deletion.is(401)

		urls, _ := fetch(t, b.client(onCampus), "POST", b.url("/postern/api/v1/urls"),
			`{"urls": ["https://`+campus+`/news/a"]}`,
			as("bob"), "Content-Type: application/json", "Test-Unnamed: 1")
		urls.is(200, `"allowed":false`)

		b.get(banned, "/", basic("carol", "guess")).is(401)
		b.get(banned, "/", basic("dana", "guess")).is(401)
		if b.get(banned, "/", as("erin")).is(401).header.Get("Retry-After") == "" {
			t.Error("the guesser is not throttled")
		}
		b.get(onCampus, "/", as("erin")).is(200)
	})
}

func verifyClientAddress(b *balancer) {
	b.get(onCampus, "/library/a").is(200)
	b.get(offCampus, "/library/a").is(401)
	b.get(offCampus, "/library/a", "X-Forwarded-For: "+onCampus, "X-Real-IP: "+onCampus).is(401)
	b.get(offCampus, "/news/a").is(200)
	b.get(banned, "/news/a", "X-Forwarded-For: "+offCampus).is(403)

	b.get(onCampus, "/library/a", "Test-Unnamed: 1").is(401)
	b.get(offCampus, "/news/a", "Test-Unnamed: 1").is(403)
	b.get(offCampus, "/", "Test-Unnamed: 1", as("alice")).is(200)
}

func verifySignInStaysOnHTTPS(t *testing.T, b *balancer) {
	browser := b.client(offCampus)
	page := b.url("/page?a=b")
	_, form := fetch(t, browser, "GET", page, "", navigation)
	contains(t, form, "return="+url.QueryEscape(page))

	r, end := fetch(t, browser, "POST", form, "username=bob&password=bob-pw",
		"Content-Type: application/x-www-form-urlencoded", navigation)
	r.upstream().has("Remote-User", "bob")
	if end != page {
		t.Errorf("signing in ended at %s", end)
	}
	if plain := browser.Jar.Cookies(must(url.Parse("http://" + campus))); len(plain) > 0 {
		t.Errorf("these cookies are not Secure: %v", plain)
	}
}

// Envoy names a peer on localhost by another of the machine's addresses.
func TestALoadBalancerOnEnvoysOwnMachine(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML + campusApplication)
	eachOf(t, envoys, func(t *testing.T, name string) {
		verifyClientAddress(d.in(t).behindBalancer(name, "127.0.0.1", wiring{upstream: startUpstream(t)}))
	})
}

// The files of 0.1.0 for Traefik and Caddy drop X-Forwarded-For, so there the client is unknown.
func TestReleasedFilesBehindALoadBalancer(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML + campusApplication)
	upstream := startUpstream(t)
	eachProxy(t, func(t *testing.T, name string) {
		d := d.in(t)
		b := d.behindBalancer(name, balancerAddress, wiring{upstream: upstream, release: "0.1.0"})
		verifySignInStaysOnHTTPS(t, b)
		if name != "traefik" && name != "caddy" {
			verifyClientAddress(b)
			return
		}
		b.get(offCampus, "/library/a").is(401)
		b.get(banned, "/news/a").is(403)
	})
}
