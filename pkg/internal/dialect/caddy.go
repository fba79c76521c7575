package dialect

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/gate"
)

// readForwarded reads the X-Forwarded headers, which Caddy and Traefik both send.
func readForwarded(r *headerReader) gate.Request {
	return gate.Request{
		Method: r.required("X-Forwarded-Method"),
		Scheme: r.scheme(),
		Host:   r.required("X-Forwarded-Host"),
		Target: r.required("X-Forwarded-Uri"),
		Source: r.sourceByForwardedFor(),
	}
}

func passCaddy(out http.Header, _ *http.Request, answer gate.Answer) {
	markAuthorization(out, answer)
	repeatCookie(out, answer)
}
