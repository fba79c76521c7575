// Package dialect translates between each proxy and the gate.
//
// Every proxy passes on the other proxies' headers as the client sent them. So
// each has an endpoint of its own, which reads that proxy's headers and no
// others: no detection, no fallback.
package dialect

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/gate"
)

// A dialect is one proxy's way of asking over HTTP.
type dialect struct {
	name string
	read func(*headerReader) gate.Request
	// pass adds to a 200 what the proxy needs to prepare the upstream's request.
	pass func(out http.Header, in *http.Request, answer gate.Answer)
	// advice names the shipped files. A line or two would make a set-up that
	// works, but passes on forged identity headers and the password.
	advice string
	// lines gives, by header, the line of those files that sends it.
	lines   map[string]string
	isNginx bool
}

const envoyPrefix = "/auth/envoy"

var dialects = []*dialect{
	{
		name:   "nginx",
		read:   readNginx,
		pass:   passNginx,
		advice: "integrations/nginx/postern-server.conf and postern-location.conf",
		lines: map[string]string{
			"X-Original-Method": "proxy_set_header X-Original-Method $request_method;",
			"X-Forwarded-Host":  "proxy_set_header X-Forwarded-Host $host$postern_port;",
			"X-Original-URI":    "proxy_set_header X-Original-URI $request_uri;",
			"X-Real-IP":         "proxy_set_header X-Real-IP $remote_addr;",
		},
		isNginx: true,
	},
	{name: "ingress-nginx", read: readIngress, pass: passIngress, advice: ingressAdvice, isNginx: true},
	{name: "traefik", read: readTraefik, pass: passTraefik, advice: "integrations/traefik/dynamic/postern.yml"},
	{name: "caddy", read: readForwarded, pass: passCaddy, advice: "integrations/caddy/postern.caddy"},
	{name: "envoy", read: readEnvoy, pass: passEnvoy, advice: "integrations/envoy/envoy-http.yaml"},
}

func readNginx(r *headerReader) gate.Request {
	return gate.Request{
		Method: r.one("X-Original-Method"),
		Scheme: r.scheme(),
		Host:   r.one("X-Forwarded-Host"),
		Target: r.one("X-Original-Uri"),
		Source: r.realIP(),
	}
}

func readForwarded(r *headerReader) gate.Request {
	return gate.Request{
		Method: r.one("X-Forwarded-Method"),
		Scheme: r.scheme(),
		Host:   r.one("X-Forwarded-Host"),
		Target: r.one("X-Forwarded-Uri"),
		Source: r.forwardedFor(),
	}
}
