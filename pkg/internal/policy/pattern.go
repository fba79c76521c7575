package policy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/urlpath"
)

type segmentKind uint8

const (
	literal    segmentKind = iota
	extension              // *.ext
	anySegment             // * or {name}
	anyRest                // a final **
)

// A segment is the part of a pattern between two slashes.
type segment struct {
	kind segmentKind
	text string // the decoded literal, or the extension with its dot
}

// A pattern is a parsed Rule.Path. It has lost its capture names, so patterns that differ only in
// those are equal.
type pattern []segment

var captureSyntax = regexp.MustCompile(`\{([A-Za-z_][A-Za-z0-9_-]*)\}`)

// parsePattern parses a rule's path. It also returns the position of each named capture.
func parsePattern(path string) (pattern, map[string]int, error) {
	if path != strings.TrimSpace(path) {
		return nil, nil, errors.New("it starts or ends with a space; remove it")
	}
	if !strings.HasPrefix(path, "/") {
		return nil, nil, errors.New("it must start with /")
	}
	if path == "/" {
		return pattern{}, nil, nil
	}

	parts := strings.Split(strings.TrimSuffix(path[1:], "/"), "/")
	parsed := make(pattern, len(parts))
	var captures map[string]int
	for i, part := range parts {
		s, err := parseSegment(part)
		if err != nil {
			return nil, nil, err
		}
		if s.kind == anyRest && i < len(parts)-1 {
			return nil, nil, errors.New("** must be the last segment; use * for one segment")
		}
		parsed[i] = s

		if isCapture(part) {
			name := strings.ToLower(part[1 : len(part)-1])
			if _, repeated := captures[name]; repeated {
				return nil, nil, fmt.Errorf("it captures %s twice; rename one", part)
			}
			if captures == nil {
				captures = map[string]int{}
			}
			captures[name] = i
		}
	}
	return parsed, captures, nil
}

// isCapture reports whether a segment is written as {name}.
func isCapture(part string) bool {
	return strings.HasPrefix(part, "{") && captureSyntax.FindString(part) == part
}

func parseSegment(part string) (segment, error) {
	kind := literal
	text := part
	switch {
	case part == "**":
		return segment{kind: anyRest}, nil
	case part == "*", isCapture(part):
		return segment{kind: anySegment}, nil
	case strings.HasPrefix(part, "*.") && len(part) > 2:
		kind = extension
		text = part[1:]
	}

	if strings.ContainsAny(text, "*{}") {
		return segment{}, fmt.Errorf("%q is not a segment; write a literal, *.ext, {name}, * or a final **", part)
	}
	decoded, err := urlpath.Literal(text)
	return segment{kind: kind, text: decoded}, err
}

// key returns a map key, which is equal for equal patterns.
func (p pattern) key() string {
	var key strings.Builder
	for _, s := range p {
		key.WriteByte(byte(s.kind)) // no segment holds a control byte
		key.WriteString(s.text)
	}
	return key.String()
}

// spelledLike reports whether a reading that matches p without case matches it exactly too.
func (p pattern) spelledLike(reading []string) bool {
	for i, s := range p {
		if s.kind == literal && reading[i] != s.text {
			return false
		}
		if s.kind == extension && !strings.HasSuffix(reading[i], s.text) {
			return false
		}
	}
	return true
}

// fixed returns the segments before any final **, and whether there is one.
func (p pattern) fixed() (segments pattern, open bool) {
	if len(p) > 0 && p[len(p)-1].kind == anyRest {
		return p[:len(p)-1], true
	}
	return p, false
}

// covers reports whether p matches every path that other does.
func (p pattern) covers(other pattern) bool {
	outer, open := p.fixed()
	inner, innerOpen := other.fixed()

	mayBeShorter := len(inner) < len(outer)
	mayBeLonger := innerOpen || len(inner) > len(outer)
	if mayBeShorter || (mayBeLonger && !open) {
		return false
	}
	return slices.EqualFunc(outer, inner[:len(outer)], segment.covers)
}

// covers reports whether s matches every name that other does, if case is ignored.
func (s segment) covers(other segment) bool {
	switch s.kind {
	case literal:
		return other.kind == literal && caseless.Equal(s.text, other.text)
	case extension:
		return other.kind != anySegment && strings.HasSuffix(caseless.Fold(other.text), caseless.Fold(s.text))
	default:
		return true
	}
}

// intersect returns the pattern of the paths that two overlapping patterns both match.
func (p pattern) intersect(other pattern) pattern {
	short, shortOpen := p.fixed()
	long, longOpen := other.fixed()
	if len(short) > len(long) {
		short, long = long, short
	}

	both := slices.Clone(long)
	for i, s := range short {
		if both[i].covers(s) {
			both[i] = s
		}
	}
	if shortOpen && longOpen {
		both = append(both, segment{kind: anyRest})
	}
	return both
}

// example returns a reading that matches p and as few narrower patterns as possible.
func (p pattern) example() []string {
	reading := make([]string, len(p))
	for i, s := range p {
		if s.kind == literal {
			reading[i] = s.text
		} else {
			reading[i] = "…" + s.text
		}
	}
	return reading
}
