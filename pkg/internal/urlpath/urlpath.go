// Package urlpath works out what a request's host and path may mean to the
// application behind the proxy.
//
// The proxy forwards a path as it was sent, and upstreams read it differently:
// some split at %2F, some cut at ";", some decode twice. Each such
// interpretation is a reading, a list of decoded segments. The package works
// on raw strings, because net/url hides the very differences that matter.
package urlpath

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

const (
	maxTarget   = 16 << 10
	maxReadings = 64
)

var (
	errTooLong         = errors.New("the target is longer than 16 KiB")
	errNotAbsolute     = errors.New("the path does not start with /")
	errRawByte         = errors.New("the path holds a raw #, space or control byte")
	errMalformedEscape = errors.New("the path holds a malformed % escape")
	errControlByte     = errors.New("a reading of the path holds a control byte")
	errDotSegment      = errors.New("a reading of the path holds a . or .. segment")
	errTooManyReadings = errors.New("the path has more than 64 readings")
)

// Plain splits an ordinary target, one that every upstream reads alike, into
// buf. When it reports false, ask Readings.
func Plain(buf []string, target string) ([]string, bool) {
	if len(target) > maxTarget || !strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") {
		return nil, false
	}

	path := WithoutQuery(target)
	start := 1 // of the segment under way
	for i := 1; i <= len(path); i++ {
		if i < len(path) && path[i] != '/' {
			if c := path[i]; isRefusedRaw(c) || c == '%' || c == ';' || c == '\\' {
				return nil, false
			}
			continue
		}

		segment := path[start:i]
		if isDots(segment) {
			return nil, false
		}
		if segment != "" {
			buf = append(buf, segment)
		}
		start = i + 1
	}
	return buf, true
}

// Readings returns every plausible reading of target, at least one. An error
// means that the target must be refused; it never quotes the target.
//
// An upstream may take the steps in any order, and more than once, so each is applied to every
// reading until no new one turns up. The target /a%2Fb;c is first read as the one segment "a/b;c".
// Splitting gives "a" and "b;c", cutting gives "a/b", and both give "a" and "b": four readings.
//
// A step that the upstream never takes is left out. One that it always takes rules out the
// readings which that step would still change.
func Readings(target string, upstream Upstream) ([][]string, error) {
	readings, err := firstReadings(target, upstream)
	if err != nil {
		return nil, err
	}

	var plausible [][]string
	steps := upstream.steps()
	for i := 0; i < len(readings); i++ { // the list grows on the way
		reading := readings[i]
		isRuledOut := false
		for _, step := range steps {
			if step.pin == Never {
				continue
			}
			next := step.apply(reading)
			if step.pin == Always && !slices.Equal(next, reading) {
				isRuledOut = true
			}
			readings = appendNew(readings, next)
		}

		if len(readings) > maxReadings {
			return nil, errTooManyReadings
		}
		if !isRuledOut {
			plausible = append(plausible, reading)
		}
	}

	for _, reading := range plausible {
		for _, segment := range reading {
			if err := validateSegment(segment); err != nil {
				return nil, err
			}
		}
	}
	return plausible, nil
}

// WithoutQuery cuts target at its first "?".
func WithoutQuery(target string) string {
	if i := strings.IndexByte(target, '?'); i >= 0 {
		return target[:i]
	}
	return target
}

// Literal decodes one path segment written in a policy, and refuses what no
// reading can hold.
func Literal(segment string) (string, error) {
	decoded, wellFormed := decode(segment)
	switch {
	case segment == "":
		return "", errors.New("it has an empty segment; remove the doubled /")
	case !wellFormed:
		return "", errors.New("it has a malformed % escape; write a percent sign as %25")
	case strings.ContainsAny(segment, "?#"):
		return "", errors.New("the query and fragment take no part; remove the ? or # and what follows")
	case validateSegment(decoded) != nil:
		return "", errors.New("it has a control byte or a . or .. segment, and such requests are always refused")
	}
	return decoded, nil
}

// Format writes a reading as a path, escaping what would hide its segments.
func Format(reading []string) string {
	var path strings.Builder
	for _, segment := range reading {
		path.WriteByte('/')
		path.WriteString(separatorEscaper.Replace(segment))
	}
	if path.Len() == 0 {
		return "/"
	}
	return path.String()
}

var separatorEscaper = strings.NewReplacer("%", "%25", "/", "%2F")

// firstReadings validates a target, and returns the readings that precede any step.
func firstReadings(target string, upstream Upstream) ([][]string, error) {
	path := WithoutQuery(target)
	switch {
	case len(target) > maxTarget:
		return nil, errTooLong
	case !strings.HasPrefix(path, "/"):
		return nil, errNotAbsolute
	case slices.ContainsFunc([]byte(path), isRefusedRaw):
		return nil, errRawByte
	}
	if _, wellFormed := decode(path); !wellFormed {
		return nil, errMalformedEscape
	}

	readings := [][]string{split(path)}

	// URL parsers take what follows two slashes for a host. Those that follow
	// the WHATWG standard count backslashes as slashes there too.
	if strings.HasPrefix(path, "//") {
		readings = appendNew(readings, split(afterHost(path, "/")))
	}
	if upstream.SplitsEncodedSlash != Never && (strings.HasPrefix(path, "//") || strings.HasPrefix(path, `/\`)) {
		readings = appendNew(readings, split(afterHost(path, `/\`)))
	}
	return readings, nil
}

// afterHost drops the leading slashes of a path, and the segment that follows them.
func afterHost(path, slashes string) string {
	path = strings.TrimLeft(path, slashes)
	if i := strings.IndexAny(path, slashes); i >= 0 {
		return path[i+1:]
	}
	return ""
}

// split cuts a path at its slashes, and decodes each segment once.
func split(path string) []string {
	segments := splitAt("/")([]string{path})
	return decodeSegments(segments)
}

func appendNew(readings [][]string, reading []string) [][]string {
	if slices.ContainsFunc(readings, func(known []string) bool { return slices.Equal(known, reading) }) {
		return readings
	}
	return append(readings, reading)
}

// decode replaces valid escapes and leaves any other "%" as it is.
func decode(s string) (decoded string, wellFormed bool) {
	if !strings.Contains(s, "%") {
		return s, true
	}

	out := make([]byte, 0, len(s))
	wellFormed = true
	for i := 0; i < len(s); i++ {
		if s[i] == '%' && i+2 < len(s) {
			if value, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
				out = append(out, byte(value))
				i += 2
				continue
			}
		}
		if s[i] == '%' {
			wellFormed = false
		}
		out = append(out, s[i])
	}
	return string(out), wellFormed
}

func validateSegment(segment string) error {
	switch {
	case isDots(segment):
		return errDotSegment
	case slices.ContainsFunc([]byte(segment), isControl):
		return errControlByte
	}
	return nil
}

func isDots(segment string) bool { return segment == "." || segment == ".." }
func isControl(c byte) bool      { return c < ' ' || c == 0x7f }
func isRefusedRaw(c byte) bool   { return isControl(c) || c == ' ' || c == '#' }
