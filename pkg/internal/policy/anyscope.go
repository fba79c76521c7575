package policy

import (
	"maps"
	"slices"
)

// fewGrants is how many of one holder's grants a question about any scope goes through one by one.
const fewGrants = 32

// candidates returns the grants of a holder among which to look for one on a scope (empty: on any).
//
// No search by scope helps with "any", and a manager can give everyone a great many permits. So
// the holder's longest grant of each role or privilege stands for the others.
func (a *application) candidates(holder, scope string) []grant {
	grants := a.grants.get(holder)
	if scope == "" && len(grants) > fewGrants {
		return a.longestGrants.get(holder)
	}
	return grants
}

// noteLongestGrants keeps longestGrants in step with a holder's new grants.
func (d *draft) noteLongestGrants(holder string, grants []grant) {
	if len(grants) > fewGrants {
		d.longestGrants.put(d.edition, holder, longestOfEach(grants))
	} else if d.longestGrants.get(holder) != nil {
		d.longestGrants.remove(d.edition, holder)
	}
}

// longestOfEach returns, for each role or privilege, the grant that ends last.
func longestOfEach(grants []grant) []grant {
	longest := map[reference]grant{}
	for _, g := range grants {
		t := g.terms.Value()
		if other, found := longest[t.gives]; !found || t.expires > other.terms.Value().expires {
			longest[t.gives] = g
		}
	}
	return slices.SortedFunc(maps.Values(longest), compareGrants)
}
