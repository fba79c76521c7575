package dialect

import (
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const ingressAdvice = "integrations/kubernetes/ingress-nginx.yaml"

func readIngress(r *headerReader) gate.Request {
	original := r.one("X-Original-Url")
	scheme, host, target, ok := urlpath.SplitURL(original)
	if !ok && original != "" {
		r.fault("X-Original-Url", "is not an absolute URL")
	}
	request := gate.Request{
		Method:      r.one("X-Original-Method"),
		Scheme:      scheme,
		Host:        host,
		Target:      target,
		Source:      r.realIP(),
		NeedsPrompt: true,
	}

	// The URL is built from the client's Host header; ?host=$host is the site that is served.
	options := optionsOf(r.RequestURI)
	switch {
	case r.Header["X-Forwarded-Uri"] != nil:
		// Traefik runs the same Ingress, but passes on the client's X-Original-URL.
		request.Invalid = "/auth/ingress-nginx was asked with X-Forwarded-Uri; for Traefik, use integrations/kubernetes/traefik.yaml"
	case !options.Has("host"):
		r.warning = "auth-url lacks ?host=$host, so a client can choose whose rules apply"
	case !sameHost(host, options.Get("host")):
		request.Invalid = "the Host header names another site than the one that is served"
	}
	return request
}

// optionsOf reads the query of the endpoint's own URL. A malformed one names no host that exists.
func optionsOf(target string) url.Values {
	_, query, _ := strings.Cut(target, "?")
	options, err := url.ParseQuery(query)
	if err != nil || len(options["host"]) > 1 {
		options.Set("host", "")
	}
	return options
}

func sameHost(a, b string) bool {
	first, err := urlpath.Host(a)
	second, _ := urlpath.Host(b)
	return err == nil && first == second
}
