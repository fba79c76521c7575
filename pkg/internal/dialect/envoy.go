package dialect

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/urlpath"
)

func readEnvoy(r *headerReader) gate.Request {
	if r.Host == "" {
		r.fault("Host", "is missing")
	}
	request := gate.Request{
		Method: r.Method,
		Scheme: r.scheme(),
		Host:   r.Host,
		Target: strings.TrimPrefix(r.RequestURI, envoyPrefix),
		Source: r.forwardedFor(),
		Header: r.Header,
	}
	allowForSanitizing(&request) // over HTTP there is no telling whether encode_raw_headers is set
	return request
}

// allowForSanitizing is for an Envoy without encode_raw_headers. That one joins
// repeated headers, and reports "!" for a byte that is not UTF-8, while the
// application gets the byte itself.
func allowForSanitizing(request *gate.Request) {
	request.JoinsHeaders = true
	_, _, destination, absolute := urlpath.SplitURL(request.Header.Get("Destination"))
	if !absolute {
		destination = request.Header.Get("Destination")
	}
	if mayHideByte(request.Target) || mayHideByte(destination) {
		request.Invalid = "Envoy may have put ! for a byte of the path that is not UTF-8"
	}
}

// mayHideByte reports whether a "!" could stand for the byte that completes a character, whose other bytes are escaped.
func mayHideByte(target string) bool {
	if !strings.Contains(urlpath.WithoutQuery(target), "!") {
		return false
	}

	readings, _ := urlpath.Readings(target, urlpath.Upstream{}) // the evaluator refuses what has none
	isSuspect := func(segment string) bool { return strings.Contains(segment, "!") && !utf8.ValidString(segment) }
	return slices.ContainsFunc(slices.Concat(readings...), isSuspect)
}
