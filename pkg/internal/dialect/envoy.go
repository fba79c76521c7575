package dialect

import (
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// envoyPrefix is what Envoy puts before the client's target.
const envoyPrefix = "/auth/envoy"

// readEnvoy reads a subrequest that has the client's own method, host and target.
func readEnvoy(r *headerReader) gate.Request {
	if r.Host == "" {
		r.addFault("Host", "is missing")
	}

	request := gate.Request{
		Method: r.Method,
		Scheme: r.scheme(),
		Host:   r.Host,
		Target: strings.TrimPrefix(r.RequestURI, envoyPrefix),
		Source: r.sourceByForwardedFor(),
		Header: r.Header,
	}
	allowForSanitizing(&request) // over HTTP there is no telling whether encode_raw_headers is set
	return request
}

// allowForSanitizing marks what an Envoy without encode_raw_headers may have changed in a request.
// That one joins repeated headers, and reports "!" for a byte that is not UTF-8, while the
// application gets the byte itself.
func allowForSanitizing(request *gate.Request) {
	request.JoinsHeaders = true

	if mayHideByte(request.Target) || mayHideByte(destinationTarget(request.Header)) {
		request.Invalid = "Envoy may have put ! for a byte of the path that is not UTF-8"
	}
}

// destinationTarget returns the Destination header, less any scheme and host.
func destinationTarget(header http.Header) string {
	destination := header.Get("Destination")
	if _, _, target, isAbsolute := urlpath.SplitURL(destination); isAbsolute {
		return target
	}
	return destination
}

// mayHideByte reports whether a "!" in a path could stand for one byte of a character whose other
// bytes are escaped.
//
// For example, ü is the bytes C3 BC. If a client sends the first raw and the second escaped, Envoy
// reports /b!%BCcher, which no rule on /bücher matches. Yet that is what the application serves.
// The sign of it is a segment that has a "!" and is not UTF-8 once decoded.
func mayHideByte(target string) bool {
	if !strings.Contains(urlpath.WithoutQuery(target), "!") {
		return false
	}

	readings, _ := urlpath.Readings(target, urlpath.Upstream{}) // the evaluator refuses what has none
	return slices.ContainsFunc(slices.Concat(readings...), func(segment string) bool {
		return strings.Contains(segment, "!") && !utf8.ValidString(segment)
	})
}

func passEnvoy(out http.Header, _ *http.Request, answer gate.Answer) {
	toRemove := editForEnvoy(out, answer)
	out.Set("X-Envoy-Auth-Headers-To-Remove", strings.Join(toRemove, ","))
}

// editForEnvoy adds to out the headers that Envoy must overwrite, and returns those that it must
// remove. It passes all others on as the client sent them.
func editForEnvoy(out http.Header, answer gate.Answer) (toRemove []string) {
	if !answer.KeepAuthorization {
		toRemove = append(toRemove, "authorization")
	}
	if out[gate.HeaderTruncated] == nil {
		toRemove = append(toRemove, strings.ToLower(gate.HeaderTruncated))
	}

	if answer.CookieChanged {
		repeatCookie(out, answer)
		if answer.Cookie == "" {
			toRemove = append(toRemove, "cookie")
		}
	}
	return toRemove
}
