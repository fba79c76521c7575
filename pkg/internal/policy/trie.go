package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A ruleSet holds the rows of one pattern, each list ordered by compareRules. It has at least one row.
type ruleSet struct {
	pattern     pattern
	allow, deny []*rule
}

// first returns the first of its rows.
func (s *ruleSet) first() *rule {
	if len(s.allow) > 0 {
		return s.allow[0]
	}
	return s.deny[0]
}

// path spells the pattern as the first of its rows does.
func (s *ruleSet) path() string { return s.first().Path }

// spellings holds the patterns that differ only in letter case; nearly always one.
type spellings []*ruleSet

// A node is a place in an application's tree of patterns. Its keys are
// case-folded, so one walk serves both case modes.
type node struct {
	edition    edition
	literals   map[string]*node
	extensions map[string]*node // by the extension with its dot
	anySegment *node
	end        spellings // the patterns that end here
	rest       spellings // those that end here with **
}

// usualMatches is how many patterns can match a reading before a decision has to allocate.
const usualMatches = 16

// match appends the patterns that match a reading without case, most specific first.
//
// The order is that of the walk. At each segment, from the left, a literal comes before an
// extension (the longest first), that before *, and that before **. So /a/b.tar.gz matches
// /a/b.tar.gz, /a/*.tar.gz, /a/*.gz, /a/*, /a/** and /*/b.tar.gz, in that order.
func (n *node) match(found []spellings, reading []string) []spellings {
	if n == nil {
		return found
	}

	if len(reading) > 0 {
		var buf [128]byte
		folded := caseless.Append(buf[:0], reading[0])
		tail := reading[1:]

		found = n.literals[string(folded)].match(found, tail)
		if len(n.extensions) > 0 {
			for i, c := range folded {
				if c == '.' {
					found = n.extensions[string(folded[i:])].match(found, tail)
				}
			}
		}
		found = n.anySegment.match(found, tail)
	} else if len(n.end) > 0 {
		found = append(found, n.end)
	}

	if len(n.rest) > 0 {
		found = append(found, n.rest)
	}
	return found
}

// update returns the tree with p's rows changed. It copies the nodes on the
// way that belong to an earlier edition, and drops those left empty.
func (n *node) update(e edition, p pattern, depth int, change func(*ruleSet)) *node {
	n = n.writable(e)
	switch {
	case depth == len(p):
		n.end = n.end.update(p, change)
	case p[depth].kind == anyRest:
		n.rest = n.rest.update(p, change)
	case p[depth].kind == anySegment:
		n.anySegment = n.anySegment.update(e, p, depth+1, change)
	case p[depth].kind == extension:
		key := caseless.Fold(p[depth].text)
		n.extensions = withChild(n.extensions, key, n.extensions[key].update(e, p, depth+1, change))
	default:
		key := caseless.Fold(p[depth].text)
		n.literals = withChild(n.literals, key, n.literals[key].update(e, p, depth+1, change))
	}

	if n.isEmpty() {
		return nil
	}
	return n
}

// withChild stores a child in a map, which it makes if need be. A nil child deletes the key.
func withChild(children map[string]*node, key string, child *node) map[string]*node {
	switch {
	case child == nil:
		delete(children, key)
	case children == nil:
		children = map[string]*node{key: child}
	default:
		children[key] = child
	}
	return children
}

func (n *node) isEmpty() bool {
	hasChildren := len(n.literals) > 0 || len(n.extensions) > 0 || n.anySegment != nil
	return !hasChildren && len(n.end) == 0 && len(n.rest) == 0
}

// writable returns a node that the edition may change: n if it is that edition's own, or else a copy.
func (n *node) writable(e edition) *node {
	if n == nil {
		return &node{edition: e}
	}
	if n.edition == e {
		return n
	}

	copied := *n
	copied.edition = e
	copied.literals = maps.Clone(n.literals)
	copied.extensions = maps.Clone(n.extensions)
	copied.end = slices.Clone(n.end)
	copied.rest = slices.Clone(n.rest)
	return &copied
}

// update changes p's rows in the list of a writable node. It drops a set that is left without rows.
func (s spellings) update(p pattern, change func(*ruleSet)) spellings {
	changed := ruleSet{pattern: p}
	at, existed := s.search(p)
	if existed {
		changed = *s[at]
	}

	change(&changed)
	hasRows := len(changed.allow) > 0 || len(changed.deny) > 0
	switch {
	case existed && hasRows:
		s[at] = &changed
	case existed:
		return slices.Delete(s, at, at+1)
	case hasRows:
		return slices.Insert(s, at, &changed)
	}
	return s
}

// search returns where a pattern is or belongs. The order decides which row a trace or a warning
// names, so it must be the same on every instance.
func (s spellings) search(p pattern) (at int, found bool) {
	return slices.BinarySearchFunc(s, p, func(set *ruleSet, p pattern) int {
		return slices.CompareFunc(set.pattern, p, func(a, b segment) int { return strings.Compare(a.text, b.text) })
	})
}

func (s spellings) find(p pattern) *ruleSet {
	if at, found := s.search(p); found {
		return s[at]
	}
	return nil
}

// find returns the rows of that very pattern in an application's tree, or nil.
func (n *node) find(p pattern) *ruleSet {
	for _, s := range p {
		if n == nil {
			return nil
		}

		switch s.kind {
		case anyRest:
			return n.rest.find(p)
		case anySegment:
			n = n.anySegment
		case extension:
			n = n.extensions[caseless.Fold(s.text)]
		default:
			n = n.literals[caseless.Fold(s.text)]
		}
	}

	if n == nil {
		return nil
	}
	return n.end.find(p)
}

// everything is the pattern /**.
var everything = pattern{{kind: anyRest}}

// overlapping appends the patterns that share a path with p, in no fixed order.
func (n *node) overlapping(found []*ruleSet, p pattern) []*ruleSet {
	if n == nil {
		return found
	}
	found = append(found, n.rest...)
	if len(p) == 0 {
		return append(found, n.end...)
	}

	first := p[0]
	tail := p[1:]
	if first.kind == anyRest { // it matches no segment, or this one and any that follow
		found = append(found, n.end...)
		tail = p
	}

	folded := caseless.Fold(first.text) // empty for a wildcard, and so a suffix of all
	if first.kind == literal {
		found = n.literals[folded].overlapping(found, tail)
	} else {
		for text, child := range n.literals {
			if strings.HasSuffix(text, folded) {
				found = child.overlapping(found, tail)
			}
		}
	}

	for text, child := range n.extensions {
		coversFirst := strings.HasSuffix(folded, text)
		coveredByFirst := first.kind != literal && strings.HasSuffix(text, folded)
		if coversFirst || coveredByFirst {
			found = child.overlapping(found, tail)
		}
	}
	return n.anySegment.overlapping(found, tail)
}

// around lists the patterns that overlap some paths. No paths stand for all.
func (n *node) around(paths []string) (sets []*ruleSet) {
	if len(paths) == 0 {
		return n.overlapping(nil, everything)
	}

	for _, path := range paths {
		if parsed, _, err := parsePattern(path); err == nil {
			sets = n.overlapping(sets, parsed)
		}
	}
	return sets
}
