package dialect

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
)

// maxRewrites bounds the paths that one request can have judged.
const maxRewrites = 4

// readTraefik reads the X-Forwarded headers, and allows for middlewares that ran before Postern's.
//
// Traefik reports the path as those left it, but stripPrefix and replacePath each leave a header
// that tells what it was. A client can send the same headers; that is why the earlier path is judged
// as well, not instead.
func readTraefik(r *headerReader) gate.Request {
	request := readForwarded(r)

	prefixes := r.Header["X-Forwarded-Prefix"]
	replaced := r.Header["X-Replaced-Path"]
	rewrites := len(prefixes) + len(replaced)
	if rewrites == 0 {
		return request
	}
	if rewrites > maxRewrites {
		request.Invalid = "the path was rewritten too often before Postern was asked"
		return request
	}

	r.warning = "a request came with X-Forwarded-Prefix or X-Replaced-Path; put postern first among the router's middlewares"
	request.Aliases = earlierPaths(request.Target, prefixes, replaced)
	return request
}

// earlierPaths lists what a target may have been before prefixes were stripped and paths replaced.
//
// Any of the first prefixes may be the client's invention, so they are put back one by one, from the
// last. With the prefixes /a and /b, the target /x may have been /b/x or /a/b/x.
func earlierPaths(target string, prefixes, replaced []string) []string {
	var earlier []string
	for _, path := range append([]string{target}, replaced...) {
		for _, prefix := range slices.Backward(prefixes) {
			path = strings.TrimSuffix(prefix, "/") + path
			earlier = append(earlier, path)
		}
	}
	return append(earlier, replaced...)
}

// passTraefik repeats the headers that the upstream is to see, and names the application. The name
// is for the Go client's Guard, which asks as Traefik does.
func passTraefik(out http.Header, in *http.Request, answer gate.Answer) {
	repeatAuthorization(out, in, answer)
	repeatCookie(out, answer)
	out["X-Forwarded-Host"] = in.Header["X-Forwarded-Host"] // the shipped file has cleared the upstream's
	out.Set("Postern-Application", url.QueryEscape(answer.Application))
}
