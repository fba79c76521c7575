package audit

import (
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

var pathParameter = regexp.MustCompile(`(;[^/;=]*=)[^/;]+`)

// SafePath drops what may be a credential: the query, and values as in ";jsessionid=".
func SafePath(target string) string {
	path, _, _ := strings.Cut(urlpath.WithoutQuery(target), "#")
	if !strings.HasPrefix(path, "/") { // perhaps a whole URL, with a password in it
		return ""
	}

	return printable(pathParameter.ReplaceAllString(path, "$1…"))
}

// SafeURL is SafePath for what may be a whole URL. Of that it keeps the host, too.
func SafeURL(url string) string {
	_, authority, target, absolute := urlpath.SplitURL(url)
	if !absolute {
		return SafePath(url)
	}

	host, _ := urlpath.Host(authority)
	return host + SafePath(target)
}

// delimiterEscaper keeps SafePath from cutting a decoded path at a "?" or "#" that is part of it.
var delimiterEscaper = strings.NewReplacer("?", "%3F", "#", "%23")

// TraceAttr returns a trace for a log. It takes credentials out of the trace's own paths.
func TraceAttr(trace *policy.Trace) slog.Attr {
	for _, reading := range trace.Readings {
		reading.Path = SafePath(delimiterEscaper.Replace(reading.Path))
	}

	return slog.Any("trace", trace)
}

// printable makes text fit for any database and terminal: it percent-encodes control characters and
// bytes that are not UTF-8, and cuts what is long. The result never shares memory with the argument.
func printable(text string) string {
	const maxLength = 1000

	var out strings.Builder
	for text != "" && out.Len() < maxLength {
		r, size := utf8.DecodeRuneInString(text)
		notUTF8 := r == utf8.RuneError && size == 1

		if notUTF8 || unicode.IsControl(r) {
			fmt.Fprintf(&out, "%%%02X", text[:size])
		} else {
			out.WriteRune(r)
		}
		text = text[size:]
	}

	return out.String()
}
