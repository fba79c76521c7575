package policy

import (
	"iter"
	"unique"
)

// A heldIndex has a person's permits in one application, by the role or privilege that they give
// and then by scope. Of several that are alike in both, it keeps the terms that end last.
//
// With it, a question costs the same however many permits and groups the person has. A page or an
// import asks several for each row.
type heldIndex struct {
	match   ScopeMatch // whose canonical spelling the scopes have
	byGiven map[reference]*scopeMap[unique.Handle[terms]]
}

func newHeldIndex(match ScopeMatch, grants iter.Seq[*grant]) *heldIndex {
	index := &heldIndex{match: match, byGiven: map[reference]*scopeMap[unique.Handle[terms]]{}}
	for g := range grants {
		index.add(g)
	}
	return index
}

func (x *heldIndex) add(g *grant) {
	t := g.terms.Value()
	byScope := x.byGiven[t.gives]
	if byScope == nil {
		byScope = &scopeMap[unique.Handle[terms]]{}
		x.byGiven[t.gives] = byScope
	}

	scope := x.match.canonical(g.scope)
	if other, found := byScope.values[scope]; !found || t.expires > other.Value().expires {
		byScope.put(scope, g.terms)
	}
}

// hasAnywhere reports whether some permit gives a privilege, on whatever scope.
func (x *heldIndex) hasAnywhere(wanted *privilege) bool {
	for _, source := range wanted.sources {
		if x.byGiven[source] != nil {
			return true
		}
	}
	return false
}

// longest returns the terms of the permit that gives a privilege on a scope for longest. As in a
// permit, the empty scope stands for all scopes, so only a permit without a scope covers it.
func (x *heldIndex) longest(wanted *privilege, scope string) (longest terms, held bool) {
	consider := func(t terms) {
		if !held || t.expires > longest.expires {
			longest = t
			held = true
		}
	}

	scope = x.match.canonical(scope)
	for _, source := range wanted.sources {
		byScope := x.byGiven[source]
		if byScope == nil {
			continue
		}

		if everywhere, found := byScope.values[""]; found {
			consider(everywhere.Value())
		}
		for _, t := range byScope.covering(scope) {
			consider(t.Value())
		}
	}
	return longest, held
}
