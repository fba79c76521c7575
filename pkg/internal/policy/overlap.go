package policy

import (
	"iter"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A searcher finds the patterns that share a path with another, for a review that asks about many.
//
// Walking the tree for /*/b visits every folder, though none may hold a b. So where a node has many
// children, the searcher merges those that a wildcard matches into one tree, and keeps that for the
// next pattern.
type searcher struct {
	budget   *budget
	byEnding map[*node]map[string][]*node
}

// fewChildren is how many children of a node are visited one by one.
const fewChildren = 16

func newSearcher(b *budget) *searcher {
	return &searcher{budget: b, byEnding: map[*node]map[string][]*node{}}
}

// overlapping appends the patterns of a tree that share a path with p, in no fixed order.
func (s *searcher) overlapping(found []*ruleSet, n *node, p pattern) []*ruleSet {
	if n == nil {
		return found
	}
	if len(p) > 0 && p[0].kind == anyRest {
		all := n.overlapping(found, everything)
		s.budget.spend(1 + len(all) - len(found))
		return all
	}

	s.budget.spend(1 + len(n.rest))
	found = append(found, n.rest...)
	if len(p) == 0 {
		s.budget.spend(len(n.end))
		return append(found, n.end...)
	}

	for child := range n.wider(p[0]) {
		found = s.overlapping(found, child, p[1:])
	}
	for _, child := range s.narrower(n, p[0]) {
		found = s.overlapping(found, child, p[1:])
	}
	return found
}

// covering appends the patterns of a tree that match every path that p does, in no fixed order.
func (s *searcher) covering(found []*ruleSet, n *node, p pattern) []*ruleSet {
	if n == nil {
		return found
	}

	s.budget.spend(1 + len(n.rest))
	found = append(found, n.rest...)
	if len(p) == 0 {
		s.budget.spend(len(n.end))
		return append(found, n.end...)
	}
	if p[0].kind == anyRest {
		return found
	}

	for child := range n.wider(p[0]) {
		found = s.covering(found, child, p[1:])
	}
	return found
}

// narrower returns trees that hold all that lies under the children which match less than a segment does.
func (s *searcher) narrower(n *node, wanted segment) []*node {
	if wanted.kind == literal {
		return nil
	}

	if s.byEnding[n] == nil {
		s.byEnding[n] = n.childrenByEnding()
	}

	ending := caseless.Fold(wanted.text)
	if children := s.byEnding[n][ending]; len(children) > fewChildren {
		s.byEnding[n][ending] = []*node{s.union(children)}
	}
	return s.byEnding[n][ending]
}

// childrenByEnding files a node's children under each wildcard that matches more than they do: * under
// the empty ending, and *.ext under .ext.
func (n *node) childrenByEnding() map[string][]*node {
	filed := map[string][]*node{}
	file := func(text string, child *node) {
		filed[""] = append(filed[""], child)
		for i := range len(text) {
			if text[i] == '.' {
				filed[text[i:]] = append(filed[text[i:]], child)
			}
		}
	}

	for text, child := range n.literals {
		file(text, child)
	}
	for text, child := range n.extensions {
		file(text[1:], child) // *.gz is no narrower than itself
	}
	return filed
}

// union returns a tree with the patterns of several. It shares the branches that only one of them has.
func (s *searcher) union(trees []*node) *node {
	switch len(trees) {
	case 0:
		return nil
	case 1:
		return trees[0]
	}
	s.budget.spend(len(trees))

	merged := &node{}
	literals := map[string][]*node{}
	extensions := map[string][]*node{}
	var wildcards []*node
	for _, n := range trees {
		merged.end = append(merged.end, n.end...)
		merged.rest = append(merged.rest, n.rest...)
		for text, child := range n.literals {
			literals[text] = append(literals[text], child)
		}
		for text, child := range n.extensions {
			extensions[text] = append(extensions[text], child)
		}
		if n.anySegment != nil {
			wildcards = append(wildcards, n.anySegment)
		}
	}

	for text, children := range literals {
		merged.literals = withChild(merged.literals, text, s.union(children))
	}
	for text, children := range extensions {
		merged.extensions = withChild(merged.extensions, text, s.union(children))
	}
	merged.anySegment = s.union(wildcards)
	return merged
}

// wider yields the children that match every name that a segment does. Some may be nil.
func (n *node) wider(wanted segment) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		folded := caseless.Fold(wanted.text)
		if wanted.kind == literal && !yield(n.literals[folded]) {
			return
		}

		for i := range len(folded) {
			if folded[i] == '.' && !yield(n.extensions[folded[i:]]) {
				return
			}
		}
		yield(n.anySegment)
	}
}

// treeOf returns a private tree of some distinct sets.
func treeOf(sets []*ruleSet) *node {
	root := &node{}
	for _, set := range sets {
		root.insert(set)
	}
	return root
}

// sortByPath orders sets by their paths as written, which no two patterns share.
func sortByPath(sets []*ruleSet) {
	slices.SortFunc(sets, func(a, b *ruleSet) int { return strings.Compare(a.path(), b.path()) })
}
