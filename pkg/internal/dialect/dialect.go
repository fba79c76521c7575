// Package dialect translates between each proxy and the gate.
//
// Every proxy passes on the other proxies' headers as the client sent them. So
// each has an endpoint of its own, which reads that proxy's headers and no
// others: no detection, no fallback.
package dialect

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A dialect is one proxy's way of asking over HTTP.
type dialect struct {
	name string
	read func(*reading) gate.Request
	// advice gives, by header, the proxy configuration that sends it.
	advice  map[string]string
	isNginx bool
	// cannotRedirect gives a browser the challenge too, in case the proxy ignores Location.
	cannotRedirect bool
	// repeatsHost lets Traefik give the application the X-Forwarded-Host that the shipped file has cleared.
	repeatsHost bool
	// namesApplication serves the Go client's Guard, which asks as Traefik does.
	namesApplication bool
	// authorization tells the proxy whether to pass the client's header on.
	authorization func(out, in http.Header, keep bool)
}

const envoyPrefix = "/auth/envoy"

var dialects = []*dialect{
	{
		name: "nginx",
		read: func(r *reading) gate.Request {
			return gate.Request{
				Method: r.one("X-Original-Method"), Scheme: r.scheme(), Host: r.one("X-Forwarded-Host"),
				Target: r.one("X-Original-Uri"), Source: r.realIP(),
			}
		},
		advice: map[string]string{
			"X-Original-Method": "proxy_set_header X-Original-Method $request_method;",
			"X-Forwarded-Host":  "proxy_set_header X-Forwarded-Host $host;",
			"X-Original-URI":    "proxy_set_header X-Original-URI $request_uri;",
			"X-Real-IP":         "proxy_set_header X-Real-IP $remote_addr;",
		},
		isNginx:       true,
		authorization: markKept,
	},
	{
		name: "ingress-nginx",
		read: func(r *reading) gate.Request {
			url := r.one("X-Original-Url")
			scheme, host, target, ok := urlpath.SplitURL(url)
			if !ok && url != "" {
				r.fault("X-Original-Url", "is not an absolute URL")
			}
			if !r.serves(host) {
				host = "" // which is refused
			}
			return gate.Request{Method: r.one("X-Original-Method"), Scheme: scheme, Host: host, Target: target, Source: r.realIP()}
		},
		advice:         sameAdvice("nginx.ingress.kubernetes.io/auth-url: http://POSTERN/auth/ingress-nginx", "X-Original-Method", "X-Original-URL", "X-Real-IP"),
		isNginx:        true,
		authorization:  echoKept(true),
		cannotRedirect: true,
	},
	{
		name:             "traefik",
		read:             readForwarded,
		advice:           sameAdvice(`forwardAuth: {address: "http://POSTERN/auth/traefik"}`, forwardedHeaders...),
		authorization:    echoKept(false),
		repeatsHost:      true,
		namesApplication: true,
	},
	{
		name:          "caddy",
		read:          readForwarded,
		advice:        sameAdvice("forward_auth POSTERN { uri /auth/caddy }", forwardedHeaders...),
		authorization: markKept,
	},
	{
		name: "envoy",
		read: func(r *reading) gate.Request {
			if r.Host == "" {
				r.fault("Host", "is missing")
			}
			target := strings.TrimPrefix(r.RequestURI, envoyPrefix)
			return gate.Request{Method: r.Method, Scheme: r.scheme(), Host: r.Host, Target: target, Source: r.forwardedFor()}
		},
		advice: sameAdvice("use_remote_address: true, and the header under the filter's allowed_headers", "Host", "X-Forwarded-For"),
		authorization: func(out, _ http.Header, keep bool) {
			out["X-Envoy-Auth-Headers-To-Remove"] = []string{strings.Join(headersToRemove(out, keep), ",")}
		},
	},
}

var forwardedHeaders = []string{"X-Forwarded-Method", "X-Forwarded-Host", "X-Forwarded-Uri", "X-Forwarded-For"}

func readForwarded(r *reading) gate.Request {
	return gate.Request{
		Method: r.one("X-Forwarded-Method"), Scheme: r.scheme(), Host: r.one("X-Forwarded-Host"),
		Target: r.one("X-Forwarded-Uri"), Source: r.forwardedFor(),
	}
}

func sameAdvice(advice string, headers ...string) map[string]string {
	all := map[string]string{}
	for _, header := range headers {
		all[header] = advice
	}
	return all
}

// markKept serves proxies that drop the header unless told to keep it.
func markKept(out, _ http.Header, keep bool) {
	if keep {
		out.Set("Postern-Authorization", "keep")
	}
}

// echoKept serves proxies that can only replace the header with ours.
func echoKept(limited bool) func(out, in http.Header, keep bool) {
	const room = 3584 - 160 // less the status line, Date and Content-Length
	return func(out, in http.Header, keep bool) {
		if !keep {
			return
		}
		out["Authorization"] = in["Authorization"]
		size := 0
		for name, values := range out {
			size += len(name) + len(values[0]) + len(": \r\n")
		}
		if limited && size > room {
			delete(out, "Authorization")
		}
	}
}

// headersToRemove serves Envoy, which keeps whatever it is not told to remove or overwrite.
func headersToRemove(out http.Header, keepAuthorization bool) (names []string) {
	if !keepAuthorization {
		names = append(names, "authorization")
	}
	if out[gate.HeaderTruncated] == nil {
		names = append(names, strings.ToLower(gate.HeaderTruncated))
	}
	return names
}
