package dialect

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// ingressHeaderBudget keeps an answer's head within 3.5 KiB, as nginx fails at 4 KiB by default.
// It leaves room for the status line, Date and Content-Length.
const ingressHeaderBudget = 3584 - 160

// readIngress reads the headers of ingress-nginx, and validates the host that they name.
//
// ingress-nginx builds X-Original-URL from the client's Host header, which may name another site
// than the one that it serves. The shipped auth-url ends in ?host=$host, which is the one served.
func readIngress(r *headerReader) gate.Request {
	original := r.required("X-Original-Url")
	scheme, host, target, ok := urlpath.SplitURL(original)
	if !ok && original != "" {
		r.addFault("X-Original-Url", "is not an absolute URL")
	}

	request := gate.Request{
		Method:      r.required("X-Original-Method"),
		Scheme:      scheme,
		Host:        host,
		Target:      target,
		Source:      r.sourceByRealIP(),
		NeedsPrompt: true,
	}

	options := ingressOptions(r.RequestURI)
	switch {
	case r.Header["X-Forwarded-Uri"] != nil:
		// Traefik runs the same Ingress, but passes on the client's X-Original-URL.
		request.Invalid = "/auth/ingress-nginx was asked with X-Forwarded-Uri; " +
			"for Traefik, use integrations/kubernetes/traefik.yaml"
	case !options.Has("host"):
		r.warning = "auth-url lacks ?host=$host, so a client can choose whose rules apply"
	case !sameHost(host, options.Get("host")):
		request.Invalid = "the Host header names another site than the one that is served"
	}
	return request
}

// ingressOptions reads the query of the endpoint's own URL. If that is malformed or names two
// hosts, the host is empty, which matches none.
func ingressOptions(target string) url.Values {
	_, query, _ := strings.Cut(target, "?")
	options, err := url.ParseQuery(query)
	if err != nil || len(options["host"]) > 1 {
		options.Set("host", "")
	}
	return options
}

// sameHost reports whether two authorities name one valid host, whatever their ports.
func sameHost(a, b string) bool {
	first, err := urlpath.Host(a)
	second, _ := urlpath.Host(b)
	return err == nil && first == second
}

// passIngress repeats an Authorization header that may stay, if it fits. It repeats the cookies only
// if auth-url has the option cookie, since nginx needs a larger buffer for them.
func passIngress(out http.Header, in *http.Request, answer gate.Answer) {
	repeatAuthorization(out, in, answer)
	if wireSize(out) > ingressHeaderBudget {
		delete(out, "Authorization")
	}

	if ingressOptions(in.RequestURI).Has("cookie") {
		repeatCookie(out, answer)
	}
}

// wireSize returns how many bytes the headers of a 200 take. Each of those has one value.
func wireSize(header http.Header) int {
	size := 0
	for name, values := range header {
		size += len(name) + len(values[0]) + len(": \r\n")
	}
	return size
}
