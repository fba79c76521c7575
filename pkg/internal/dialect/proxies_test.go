package dialect

import (
	"net/http"
	"testing"
)

// A proxy makes the subrequests of one dialect, as its shipped file does.
type proxy struct {
	name string
	// about returns the subrequest about a request from clientAddress to the wiki, over TLS.
	about func(method, target string) subrequest
	// required are the headers that it must send exactly once.
	required []string
	// peerHeader is the one of those in which it names its peer.
	peerHeader string
	isNginx    bool
}

func (p proxy) get(target string) subrequest { return p.about(http.MethodGet, target) }

// from returns a subrequest about a request that the proxy has from a peer, with an X-Forwarded-For.
func (p proxy) from(peer, forwardedFor string) subrequest {
	if p.peerHeader == "X-Forwarded-For" {
		return p.get("/").with("X-Forwarded-For", forwardedFor+", "+peer)
	}
	return p.get("/").with("X-Forwarded-For", forwardedFor).with(p.peerHeader, peer)
}

var forwardedHeaders = []string{"X-Forwarded-Method", "X-Forwarded-Host", "X-Forwarded-Uri", "X-Forwarded-For"}

var (
	nginx = proxy{
		name:       "nginx",
		about:      nginxSubrequest,
		required:   []string{"X-Original-Method", "X-Forwarded-Host", "X-Original-URI", "X-Real-IP"},
		peerHeader: "X-Real-IP",
		isNginx:    true,
	}
	ingress = proxy{
		name:       "ingress-nginx",
		about:      ingressSubrequest,
		required:   []string{"X-Original-Method", "X-Original-URL", "X-Real-IP"},
		peerHeader: "X-Real-IP",
		isNginx:    true,
	}
	traefik = proxy{
		name:       "traefik",
		about:      forwardedTo("/auth/traefik"),
		required:   forwardedHeaders,
		peerHeader: "X-Forwarded-For",
	}
	caddy = proxy{
		name:       "caddy",
		about:      forwardedTo("/auth/caddy"),
		required:   forwardedHeaders,
		peerHeader: "X-Forwarded-For",
	}
	envoy = proxy{
		name:       "envoy",
		about:      envoySubrequest,
		required:   []string{"X-Forwarded-For"},
		peerHeader: "X-Forwarded-For",
	}

	allProxies = []proxy{nginx, ingress, traefik, caddy, envoy}
)

// forEachProxy runs a case for each HTTP dialect, both ways.
func forEachProxy(t *testing.T, test func(*testing.T, parserMode, proxy)) {
	for _, p := range allProxies {
		bothWays(t, p.name, func(t *testing.T, mode parserMode) { test(t, mode, p) })
	}
}

func subrequestTo(endpoint string, header http.Header) subrequest {
	return subrequest{method: http.MethodGet, target: endpoint, host: "postern", header: header}
}

func nginxSubrequest(method, target string) subrequest {
	return subrequestTo("/auth/nginx", http.Header{
		"X-Original-Method":        {method},
		"X-Original-URI":           {target},
		"X-Forwarded-Host":         {wikiHost},
		"X-Forwarded-Proto":        {"https"},
		"X-Real-IP":                {clientAddress},
		"Postern-Second-Challenge": {"added"},
		"Postern-Cookie":           {"replaced"},
	})
}

func ingressSubrequest(method, target string) subrequest {
	return subrequestTo("/auth/ingress-nginx?host="+wikiHost+"&cookie", http.Header{
		"X-Original-Method": {method},
		"X-Original-URL":    {"https://" + wikiHost + target},
		"X-Real-IP":         {clientAddress},
	})
}

func forwardedTo(endpoint string) func(method, target string) subrequest {
	return func(method, target string) subrequest {
		return subrequestTo(endpoint, http.Header{
			"X-Forwarded-Method": {method},
			"X-Forwarded-Proto":  {"https"},
			"X-Forwarded-Host":   {wikiHost},
			"X-Forwarded-Uri":    {target},
			"X-Forwarded-For":    {clientAddress},
		})
	}
}

func envoySubrequest(method, target string) subrequest {
	return subrequest{
		method: method,
		target: "/auth/envoy" + target,
		host:   wikiHost,
		header: http.Header{"X-Forwarded-Proto": {"https"}, "X-Forwarded-For": {clientAddress}},
	}
}
