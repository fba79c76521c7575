package policy

import (
	"slices"
)

// fewChanges is how many changed patterns are searched for one by one; with more, all patterns are reviewed.
const fewChanges = 20

// treeChanges are the patterns in which two trees differ.
type treeChanges struct {
	old, current []*ruleSet // as each tree has them, by path
	isChanged    map[*ruleSet]bool
	added        map[*ruleSet][]*rule // the deny rows that each current pattern has gained
	dropped      *node                // the old patterns that have lost their last allow row
}

func changesBetween(before, after *node) treeChanges {
	c := treeChanges{
		old:       before.notIn(nil, after),
		current:   after.notIn(nil, before),
		isChanged: map[*ruleSet]bool{},
		added:     map[*ruleSet][]*rule{},
		dropped:   &node{},
	}
	sortByPath(c.old)
	sortByPath(c.current)

	for _, set := range c.current {
		c.isChanged[set] = true
		c.added[set] = rowsNotIn(set.deny, before.denialsOf(set.pattern))
	}
	for _, old := range c.old {
		if now := after.find(old.pattern); len(old.allow) > 0 && (now == nil || len(now.allow) == 0) {
			c.dropped.insert(old)
		}
	}
	return c
}

// denialsOf returns the deny rows of that very pattern.
func (n *node) denialsOf(p pattern) []*rule {
	if set := n.find(p); set != nil {
		return set.deny
	}
	return nil
}

// rowsNotIn lists the rows that another ordered list does not have.
func rowsNotIn(rules, others []*rule) []*rule {
	return slices.DeleteFunc(slices.Clone(rules), func(r *rule) bool {
		_, found := slices.BinarySearchFunc(others, r, compareRules)
		return found
	})
}

// addedDenials returns a pattern with only the deny rows that it has gained.
func (c *treeChanges) addedDenials(set *ruleSet) *ruleSet {
	return &ruleSet{pattern: set.pattern, deny: c.added[set]}
}

// notIn appends the sets that another tree does not share with n. It skips the branches that they share.
func (n *node) notIn(found []*ruleSet, other *node) []*ruleSet {
	switch {
	case n == nil, n == other:
		return found
	case other == nil:
		return n.overlapping(found, everything)
	}

	found = n.end.notIn(found, other.end)
	found = n.rest.notIn(found, other.rest)
	for text, child := range n.literals {
		found = child.notIn(found, other.literals[text])
	}
	for text, child := range n.extensions {
		found = child.notIn(found, other.extensions[text])
	}
	return n.anySegment.notIn(found, other.anySegment)
}

func (s spellings) notIn(found []*ruleSet, other spellings) []*ruleSet {
	for _, set := range s {
		if other.find(set.pattern) != set {
			found = append(found, set)
		}
	}
	return found
}

// affected lists the patterns whose warnings may have changed. The changed ones come first, as
// they are the likeliest to.
func (c *treeChanges) affected(root *node) []*ruleSet {
	var others []*ruleSet
	if max(len(c.old), len(c.current)) > fewChanges {
		others = root.overlapping(nil, everything)
	} else {
		for _, set := range slices.Concat(c.old, c.current) {
			others = root.overlapping(others, set.pattern)
		}
	}

	others = slices.DeleteFunc(others, func(set *ruleSet) bool { return c.isChanged[set] })
	sortByPath(others)
	return slices.Concat(c.current, slices.Compact(others))
}
