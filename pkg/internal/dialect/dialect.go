// Package dialect translates between each proxy and the gate.
//
// Every proxy passes on the other proxies' headers as the client sent them. So each has an endpoint
// of its own, which reads that proxy's headers and no others: no detection, no fallback.
//
// A subrequest is routed to its endpoint in endpoints.go, and answered in http.go or grpc.go. What
// differs between the proxies is in the file of each: a read function that makes a gate.Request of
// its headers, and a pass function that tells it what the upstream may see.
package dialect

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A dialect is one proxy's way of asking over HTTP.
type dialect struct {
	// name follows /auth/ in the endpoint's path.
	name string
	// read returns the original request, as the proxy reports it.
	read func(*headerReader) gate.Request
	// pass adds to a 200 what the proxy needs to prepare the upstream's request.
	pass func(out http.Header, in *http.Request, answer gate.Answer)
	// shippedFiles names the files that set the proxy up. Errors point to them whole: a line or two
	// would make a set-up that works, but passes on forged identity headers and the password.
	shippedFiles string
	// configLines gives, by header, the line of those files that sends it.
	configLines map[string]string
	// isNginx is set if the proxy asks with auth_request, which relays only part of an answer.
	isNginx bool
}

var dialects = []*dialect{
	{
		name:         "nginx",
		read:         readNginx,
		pass:         passNginx,
		shippedFiles: "integrations/nginx/postern-server.conf and postern-location.conf",
		configLines:  nginxConfigLines,
		isNginx:      true,
	},
	{
		name:         "ingress-nginx",
		read:         readIngress,
		pass:         passIngress,
		shippedFiles: "integrations/kubernetes/ingress-nginx.yaml",
		isNginx:      true,
	},
	{
		name:         "traefik",
		read:         readTraefik,
		pass:         passTraefik,
		shippedFiles: "integrations/traefik/dynamic/postern.yml",
	},
	{
		name:         "caddy",
		read:         readForwarded,
		pass:         passCaddy,
		shippedFiles: "integrations/caddy/postern.caddy",
	},
	{
		name:         "envoy",
		read:         readEnvoy,
		pass:         passEnvoy,
		shippedFiles: "integrations/envoy/envoy-http.yaml",
	},
}

// dialectAt returns the dialect whose endpoint a raw target names, or nil.
func dialectAt(target string) *dialect {
	name, ok := strings.CutPrefix(urlpath.WithoutQuery(target), "/auth/")
	if !ok {
		return nil
	}
	if strings.HasPrefix(target, envoyPrefix) { // the client's own target follows
		name = "envoy"
	}

	for _, d := range dialects {
		if d.name == name {
			return d
		}
	}
	return nil
}
