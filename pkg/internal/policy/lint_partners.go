package policy

import (
	"fmt"
	"strings"
)

// maxClasses bounds the classes that get a tree of their own.
const maxClasses = 16

// partners are the patterns that can be the second of a pair in a check.
//
// Thousands of patterns that cross may all admit the same people, and none of those pairs has a warning. So
// each large class has its own tree, which a search for one of its members leaves out.
type partners struct {
	search  *searcher
	classOf func(*ruleSet) string // nil if the check has no classes
	classes map[string]*node
	rest    *node
}

func newPartners(c ruleCheck, sets []*ruleSet, search *searcher) *partners {
	p := &partners{search: search, classOf: c.classOf, classes: map[string]*node{}}

	members := map[string][]*ruleSet{}
	for _, set := range sets {
		if c.isPartner(set) {
			class := p.class(set)
			members[class] = append(members[class], set)
		}
	}

	var rest []*ruleSet
	for class, some := range members {
		if class != "" && len(some) > len(sets)/maxClasses {
			p.classes[class] = treeOf(some)
		} else {
			rest = append(rest, some...)
		}
	}
	p.rest = treeOf(rest)
	return p
}

func (p *partners) class(set *ruleSet) string {
	if p.classOf == nil {
		return ""
	}
	return p.classOf(set)
}

// within appends the partners of a set that share a path with a pattern, in no fixed order.
func (p *partners) within(found []*ruleSet, set *ruleSet, area pattern) []*ruleSet {
	own := p.class(set)
	for class, tree := range p.classes {
		if class != own {
			found = p.search.overlapping(found, tree, area)
		}
	}
	return p.search.overlapping(found, p.rest, area)
}

// admission is equal for patterns whose allow rows are the same but for the path.
func admission(set *ruleSet) string {
	var text strings.Builder
	for _, r := range set.allow {
		fmt.Fprintf(&text, "%s\n%s\n%s\n%s\n", r.who.mapKey(), r.Methods, r.From, r.Until)
	}
	return text.String()
}
