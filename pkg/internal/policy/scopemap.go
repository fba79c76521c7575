package policy

import (
	"iter"
	"maps"
	"slices"
	"strings"
)

// A scopeMap has values by scope, which it compares as bytes. Its zero value is empty.
type scopeMap[V any] struct {
	values  map[string]V
	longest int // of the scopes, in bytes
}

func (m *scopeMap[V]) put(scope string, value V) {
	if m.values == nil {
		m.values = map[string]V{}
	}
	m.values[scope] = value
	m.longest = max(m.longest, len(scope))
}

// covering yields the entries above a scope and on it, the outermost first. It looks no deeper
// than the longest entry, since a caller chooses how deep the scope is.
func (m *scopeMap[V]) covering(scope string) iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for end := range min(len(scope), m.longest) + 1 {
			if end < len(scope) && scope[end] != '/' {
				continue
			}
			if value, found := m.values[scope[:end]]; found && !yield(scope[:end], value) {
				return
			}
		}
	}
}

// outermost returns the shortest of the map's scopes that covers a scope.
func (m *scopeMap[V]) outermost(scope string) (outer string, found bool) {
	for outer := range m.covering(scope) {
		return outer, true
	}
	return "", false
}

type scopeSet = scopeMap[struct{}]

// newScopeSet returns the set of some scopes, each in its canonical spelling.
func newScopeSet(match ScopeMatch, scopes []string) *scopeSet {
	set := &scopeSet{values: make(map[string]struct{}, len(scopes))}
	for _, scope := range scopes {
		set.put(match.canonical(scope), struct{}{})
	}
	return set
}

// CommonScopes returns the fewest scopes that cover just what each of some lists covers, in order.
// It compares bytes. There must be a list.
func CommonScopes(lists [][]string) []string {
	common := lists[0]
	for _, list := range lists[1:] {
		common = slices.Concat(coveredBy(list, common), coveredBy(common, list))
	}

	set := newScopeSet(Exact, common)
	isBelowAnother := func(scope string) bool {
		outer, _ := set.outermost(scope)
		return outer != scope
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(set.values)), isBelowAnother)
}

// coveredBy returns those of the inner scopes that one of the outer covers.
func coveredBy(outer, inner []string) []string {
	set := newScopeSet(Exact, outer)

	var covered []string
	for _, scope := range inner {
		if _, found := set.outermost(scope); found {
			covered = append(covered, scope)
		}
	}
	return covered
}

// firstSegments cuts a scope after some of its segments.
func firstSegments(scope string, count int) string {
	end := 0
	for segment := range strings.SplitSeq(scope, "/") {
		end += len(segment) + 1
		count--
		if count == 0 {
			break
		}
	}
	return scope[:end-1]
}
