package policy

import (
	"errors"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// ScopeMatch says how the scopes of a privilege compare, segment by segment.
type ScopeMatch string

// Numeric ignores the leading zeros of a segment that is all digits.
const (
	Exact      ScopeMatch = ""
	IgnoreCase ScopeMatch = "ignore_case"
	Numeric    ScopeMatch = "numeric"
)

// CheckScope validates a scope, which is never empty.
func CheckScope(scope string) error {
	if scope == "" {
		return errors.New("the scope is empty; name one or leave it out")
	}
	for part := range strings.SplitSeq(scope, "/") {
		if part == "" || part != strings.TrimSpace(part) {
			return errors.New("the scope has an empty or padded segment; write it like 2026F/CISC181")
		}
	}
	return CheckText(scope)
}

// covers reports whether a permit on the scope outer reaches inner.
func (m ScopeMatch) covers(outer, inner string) bool {
	for outer != "" {
		var a, b string
		a, outer, _ = strings.Cut(outer, "/")
		b, inner, _ = strings.Cut(inner, "/")
		same := a == b || m == IgnoreCase && caseless.Equal(a, b) || m == Numeric && withoutZeros(a) == withoutZeros(b)
		if !same {
			return false
		}
	}
	return true
}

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

const unscoped scopeHash = 14695981039346656037

// ancestry appends the hashes of no scope, of each scope above this one, and of this one.
func ancestry(hashes []scopeHash, scope string) []scopeHash {
	hash := unscoped
	hashes = append(hashes, hash)
	for scope != "" {
		var part string
		var buf [128]byte
		part, scope, _ = strings.Cut(scope, "/")
		for _, c := range append(caseless.Append(buf[:0], withoutZeros(part)), '/') {
			hash = (hash ^ scopeHash(c)) * 1099511628211
		}
		hashes = append(hashes, hash)
	}
	return hashes
}
