package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A ruleSet holds the rows of one pattern, each list ordered by compareRules.
type ruleSet struct {
	pattern     pattern
	allow, deny []*rule
}

// spellings holds the patterns that differ only in letter case; nearly always one.
type spellings []*ruleSet

// A node is a place in an application's tree of patterns. Its keys are
// case-folded, so one walk serves both the exact and the case-blind match.
type node struct {
	edition    edition
	literals   map[string]*node
	extensions map[string]*node
	anySegment *node
	end, rest  spellings
}

// usualMatches is how many patterns can match a reading before a decision has to allocate.
const usualMatches = 16

// match appends the patterns that match a reading without case, most specific first.
func (n *node) match(found []spellings, reading []string) []spellings {
	if n == nil {
		return found
	}
	if len(reading) == 0 {
		if len(n.end) > 0 {
			found = append(found, n.end)
		}
	} else {
		var buf [128]byte
		folded := caseless.Append(buf[:0], reading[0])
		found = n.literals[string(folded)].match(found, reading[1:])
		for i := 0; len(n.extensions) > 0 && i < len(folded); i++ {
			if folded[i] == '.' {
				found = n.extensions[string(folded[i:])].match(found, reading[1:])
			}
		}
		found = n.anySegment.match(found, reading[1:])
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
	default:
		children := &n.literals
		if p[depth].kind == extension {
			children = &n.extensions
		}
		key := caseless.Fold(p[depth].text)
		switch child := (*children)[key].update(e, p, depth+1, change); {
		case child == nil:
			delete(*children, key)
		case *children == nil:
			*children = map[string]*node{key: child}
		default:
			(*children)[key] = child
		}
	}
	if len(n.literals)+len(n.extensions)+len(n.end)+len(n.rest) == 0 && n.anySegment == nil {
		return nil
	}
	return n
}

func (n *node) writable(e edition) *node {
	switch {
	case n == nil:
		return &node{edition: e}
	case n.edition == e:
		return n
	}
	return &node{e, maps.Clone(n.literals), maps.Clone(n.extensions), n.anySegment, n.end, n.rest}
}

func (s spellings) update(p pattern, change func(*ruleSet)) spellings {
	changed := ruleSet{pattern: p}
	var updated spellings
	for _, set := range s {
		if slices.Equal(set.pattern, p) {
			changed = *set
		} else {
			updated = append(updated, set)
		}
	}
	if change(&changed); len(changed.allow)+len(changed.deny) > 0 {
		updated = append(updated, &changed)
	}
	return updated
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
	first, tail := p[0], p[1:]
	if first.kind == anyRest {
		found, tail = append(found, n.end...), p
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
		if strings.HasSuffix(folded, text) || first.kind != literal && strings.HasSuffix(text, folded) {
			found = child.overlapping(found, tail)
		}
	}
	return n.anySegment.overlapping(found, tail)
}
