package dialect

import (
	"net/http"
	"net/netip"
	"testing"

	"github.com/postern/postern/pkg/internal/echo"
)

func TestEachDialectReadsOnlyItsOwnHeaders(t *testing.T) {
	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		// The proxy overwrites its own headers, and passes on the rest as the client sent them.
		own := p.about(http.MethodPost, "/admin/users?q=1")
		clients := http.Header{
			"X-Original-Method":  {"PUT"},
			"X-Original-URI":     {"/public"},
			"X-Original-URL":     {"http://other.example.org/public"},
			"X-Real-IP":          {"203.0.113.9"},
			"X-Forwarded-Method": {"PUT"},
			"X-Forwarded-Proto":  {"http"},
			"X-Forwarded-Host":   {"other.example.org"},
			"X-Forwarded-Uri":    {"/public"},
			"X-Forwarded-For":    {"203.0.113.9"},
		}

		got := serveHTTP(t, mode).probe(t, own.withAll(clients).withAll(own.header))
		want := echo.Report{
			Proxy:  p.name,
			Method: http.MethodPost,
			Scheme: "https",
			Host:   wikiHost,
			Target: "/admin/users?q=1",
			Client: netip.MustParseAddr(clientAddress),
		}
		if got != want {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	})
}

func TestRequiredHeaders(t *testing.T) {
	for _, p := range allProxies {
		for _, name := range p.required {
			good := p.get("/public")
			value := good.header[name][0]

			for _, c := range []struct {
				name, complaint string
				values          []string
			}{
				{name: "missing", complaint: "is missing"},
				{name: "empty", values: []string{""}, complaint: "is missing"},
				{name: "repeated", values: []string{value, value}, complaint: "is repeated"},
			} {
				bothWays(t, p.name+"/"+name+" "+c.name, func(t *testing.T, mode parserMode) {
					f := serveHTTP(t, mode)
					got := f.ask(t, good.with(name, c.values...))

					got.expect(t, http.StatusBadRequest, http.Header{"Content-Type": {plainText}})
					got.expectInBody(t, "the header "+name+" "+c.complaint, "Take the whole of integrations/")
					f.expectGateNotAsked(t)
				})
			}
		}
	}
}

func TestAPeerThatIsNoAddressIsAFault(t *testing.T) {
	forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
		f := serveHTTP(t, mode)
		got := f.ask(t, p.from("unix:", clientAddress))

		got.expect(t, http.StatusBadRequest, nil)
		got.expectInBody(t, "the header "+p.peerHeader, "an IP address")
		f.expectGateNotAsked(t)
	})
}

func TestScheme(t *testing.T) {
	for name, values := range map[string][]string{"missing": nil, "repeated": {"https", "https"}} {
		bothWays(t, "it is unknown if "+name, func(t *testing.T, mode parserMode) {
			got := serveHTTP(t, mode).probe(t, caddy.get("/").with("X-Forwarded-Proto", values...))
			if got.Scheme != "" {
				t.Errorf("the scheme is %q", got.Scheme)
			}
		})
	}
}

// sourceCases are a proxy's peer and the X-Forwarded-For that it got, and who the client is then.
var sourceCases = []struct {
	name, peer, forwardedFor string
	client                   string // empty if unknown
	viaBalancer              bool
}{
	{name: "a client's own list is ignored", peer: clientAddress, forwardedFor: "203.0.113.9", client: clientAddress},
	{name: "a mapped address is unwrapped", peer: "::ffff:" + clientAddress, forwardedFor: "203.0.113.9", client: clientAddress},
	{
		name: "a balancer is believed about its peer alone",
		peer: balancerAddress, forwardedFor: "203.0.113.9, " + clientAddress,
		client: clientAddress, viaBalancer: true,
	},
	{
		name: "two balancers are both skipped",
		peer: balancerAddress, forwardedFor: clientAddress + ", 198.51.100.2",
		client: clientAddress, viaBalancer: true,
	},
	{name: "a balancer is never the client", peer: balancerAddress, forwardedFor: "unknown", viaBalancer: true},
}

func expectSource(t *testing.T, got echo.Report, client string, viaBalancer bool) {
	t.Helper()
	want, _ := netip.ParseAddr(client)
	if got.Client != want || got.ViaBalancer != viaBalancer {
		t.Errorf("the client is %v, and ViaBalancer %t", got.Client, got.ViaBalancer)
	}
}

func TestSource(t *testing.T) {
	for _, c := range sourceCases {
		t.Run(c.name, func(t *testing.T) {
			forEachProxy(t, func(t *testing.T, mode parserMode, p proxy) {
				got := serveHTTP(t, mode).probe(t, p.from(c.peer, c.forwardedFor))
				expectSource(t, got, c.client, c.viaBalancer)
			})
		})
	}
}
