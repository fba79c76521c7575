package dialect

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
)

const maxRewrites = 4

// readTraefik allows for middlewares that ran before Postern's. Traefik reports
// the path as they left it, but stripPrefix and replacePath leave a header. So
// can a client; that is why the earlier path is judged as well, not instead.
func readTraefik(r *headerReader) gate.Request {
	request := readForwarded(r)
	prefixes := r.Header["X-Forwarded-Prefix"]
	replaced := r.Header["X-Replaced-Path"]
	switch count := len(prefixes) + len(replaced); {
	case count == 0:
		return request
	case count > maxRewrites:
		request.Invalid = "the path was rewritten too often before Postern was asked"
		return request
	}

	r.warning = "a request came with X-Forwarded-Prefix or X-Replaced-Path; put postern first among the router's middlewares"
	paths := append([]string{request.Target}, replaced...)
	for _, path := range paths {
		for _, prefix := range slices.Backward(prefixes) {
			path = strings.TrimSuffix(prefix, "/") + path
			request.Aliases = append(request.Aliases, path)
		}
	}
	request.Aliases = append(request.Aliases, replaced...)
	return request
}
