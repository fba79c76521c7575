package audit

import (
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/token"
	"github.com/postern/postern/pkg/internal/urlpath"
)

var (
	// pathParameter matches ";name=value". A proxy or a careless link may have percent-encoded the delimiters.
	pathParameter = regexp.MustCompile(`(?i)((?:;|%(?:25)*3b)[^/;=]*?(?:=|%(?:25)*3d))[^/;]+`)
	// userInfo matches the name and password of a URL that has no scheme, or lies inside a path.
	userInfo = regexp.MustCompile(`//[^/:]*:[^/]*@`)
)

// SafePath drops what may be a credential: the query, a URL's password, tokens, and values as in ";jsessionid=".
func SafePath(target string) string {
	path, _, _ := strings.Cut(urlpath.WithoutQuery(target), "#")
	if !strings.HasPrefix(path, "/") { // perhaps a whole URL, with a password in it
		return ""
	}

	path = userInfo.ReplaceAllLiteralString(path, "//…@")
	return safeText(pathParameter.ReplaceAllString(path, "$1…"))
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

// TraceAttr returns a trace for a log. It takes credentials out of the trace's own paths and methods.
// The targets are those that were judged, as they were sent.
func TraceAttr(trace *policy.Trace, targets ...string) slog.Attr {
	showsPaths := !slices.ContainsFunc(targets, scattersCredential)

	for _, reading := range trace.Readings {
		reading.Method = safeText(reading.Method)
		reading.Reason = safeText(reading.Reason)
		reading.Path = SafePath(delimiterEscaper.Replace(reading.Path))
		if !showsPaths {
			reading.Path = "…"
		}
	}

	return slog.Any("trace", trace)
}

// scattersCredential reports whether a reading of a target may hold a credential where SafePath
// cannot find it. One reading of "/a;id=b%2Fc" is "/a/c".
func scattersCredential(target string) bool {
	path := urlpath.WithoutQuery(target)
	maySplit := func(parameter string) bool { return strings.ContainsAny(parameter, `%\`) }

	return userInfo.MatchString(path) || slices.ContainsFunc(pathParameter.FindAllString(path, -1), maySplit)
}

// safeText returns any text as it may be stored. Tokens go first, since cutting one could disguise it.
func safeText(text string) string { return printable(token.Redact(text)) }

// maxTextLength is the size at which a text is cut.
const maxTextLength = 1000

// printable makes text fit for any database and terminal: it percent-encodes control characters and
// bytes that are not UTF-8, and cuts what is long. The result never shares memory with the argument.
func printable(text string) string {
	var out strings.Builder
	for text != "" && out.Len() < maxTextLength {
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
