package policy

import (
	"errors"
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// ScopeMatch says how the scopes of a privilege compare, segment by segment.
type ScopeMatch string

// The ways to compare. Numeric ignores the leading zeros of a segment that is all digits.
const (
	Exact      ScopeMatch = ""
	IgnoreCase ScopeMatch = "ignore_case"
	Numeric    ScopeMatch = "numeric"
)

// ValidateScope validates a scope, which is never empty.
func ValidateScope(scope string) error {
	if scope == "" {
		return errors.New("the scope is empty; name one or leave it out")
	}
	for part := range strings.SplitSeq(scope, "/") {
		if part == "" || part != strings.TrimSpace(part) {
			return errors.New("the scope has an empty or padded segment; write it like 2026F/CISC181")
		}
	}
	return ValidateText(scope)
}

// validateAskedScope validates the scope of a question. It is stricter than
// ValidateScope, which must go on accepting the rows that are stored.
func validateAskedScope(scope string) error {
	if err := ValidateScope(scope); err != nil {
		return err
	}
	if hasDotSegment(scope) {
		return errors.New("the scope has a . or .. segment, or an escape that may hide one; " +
			"name the scope itself, like 2026F/CISC181")
	}
	return nil
}

// hasDotSegment reports whether a scope would be refused as a path. 17/../18 is
// below 17 here, but an application that makes a path of it arrives at 18, and
// so may one that is given 17/%2e%2e/18, 17/..\18 or 17/..;/18.
func hasDotSegment(scope string) bool {
	if !strings.ContainsAny(scope, ".%") {
		return false
	}

	_, err := urlpath.Readings(escapedPath(strings.Split(scope, "/")), urlpath.Upstream{})
	return err != nil
}

// escapedPath writes segments as a client would send them.
func escapedPath(segments []string) string {
	escaped := make([]string, len(segments))
	for i, part := range segments {
		escaped[i] = url.PathEscape(part)
	}
	return "/" + strings.Join(escaped, "/")
}

// covers reports whether a permit on the scope outer reaches inner.
func (m ScopeMatch) covers(outer, inner string) bool {
	for outer != "" {
		var outerPart, innerPart string
		outerPart, outer, _ = strings.Cut(outer, "/")
		innerPart, inner, _ = strings.Cut(inner, "/")
		if !m.equal(outerPart, innerPart) {
			return false
		}
	}
	return true
}

// equal compares two segments.
func (m ScopeMatch) equal(a, b string) bool {
	switch m {
	case IgnoreCase:
		return caseless.Equal(a, b)
	case Numeric:
		return withoutZeros(a) == withoutZeros(b)
	default:
		return a == b
	}
}

// canonical returns the one spelling that all equal scopes share. It has as many segments as they do.
func (m ScopeMatch) canonical(scope string) string {
	switch m {
	case IgnoreCase:
		return caseless.Fold(scope)
	case Numeric:
		canonical := make([]byte, 0, 128)
		for part := range strings.SplitSeq(scope, "/") {
			canonical = append(canonical, withoutZeros(part)...)
			canonical = append(canonical, '/')
		}
		return string(canonical[:len(canonical)-1])
	default:
		return scope
	}
}

// withoutZeros drops the leading zeros of a segment that is all digits.
func withoutZeros(part string) string {
	if len(part) < 2 || part[0] != '0' || strings.Trim(part, "0123456789") != "" {
		return part
	}
	if trimmed := strings.TrimLeft(part, "0"); trimmed != "" {
		return trimmed
	}
	return "0"
}

// A scopeHash is equal for scopes that are equal under any ScopeMatch, so one
// index finds the candidates for every privilege. It is FNV-1a, which extends
// from a scope to those below it.
type scopeHash uint64

const (
	unscoped scopeHash = 14695981039346656037 // FNV's offset basis
	fnvPrime scopeHash = 1099511628211
)

// ancestry appends the hashes of no scope, of each scope above this one, and of this one.
func ancestry(hashes []scopeHash, scope string) []scopeHash {
	hash := unscoped
	hashes = append(hashes, hash)
	for scope != "" {
		var part string
		part, scope, _ = strings.Cut(scope, "/")

		var buf [128]byte
		canonical := caseless.Append(buf[:0], withoutZeros(part))
		canonical = append(canonical, '/')
		for _, c := range canonical {
			hash = (hash ^ scopeHash(c)) * fnvPrime
		}
		hashes = append(hashes, hash)
	}
	return hashes
}
