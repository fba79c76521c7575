package policy

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/postern/postern/pkg/internal/identity"
)

// An inclusions finds the rows that include another: that apply and hold whenever it does. It indexes
// each long list of rows once, so that a search does not grow with the list.
type inclusions struct {
	budget  *budget
	indexes map[**rule]map[string]*principalRows // by where a list starts, and then by principal
}

// fewRows is how many rows are searched without an index.
const fewRows = 16

func newInclusions(b *budget) *inclusions {
	return &inclusions{budget: b, indexes: map[**rule]map[string]*principalRows{}}
}

// find returns another row that includes r, or nil. Rules are all of a set's rows of one effect.
func (in *inclusions) find(rules []*rule, r *rule) *rule {
	if found := in.findNaming(rules, principal{key: identity.Anyone}, r); found != nil {
		return found
	}
	if r.who.key == identity.Anyone {
		return nil
	}

	if found := in.findNaming(rules, r.who, r); found != nil || r.who.privilege != "" {
		return found
	}
	return in.findNaming(rules, principal{key: identity.Authenticated}, r)
}

// findNaming returns the first row other than r that names a principal, and applies whenever r does.
func (in *inclusions) findNaming(rules []*rule, who principal, r *rule) *rule {
	if len(rules) <= fewRows {
		return in.scan(rules, who, r)
	}

	in.budget.spend(1)
	list := &rules[0] // two editions of a list may start with the same row, but not in the same place
	if in.indexes[list] == nil {
		in.indexes[list] = indexByPrincipal(rules)
	}
	named := in.indexes[list][who.mapKey()]
	if named == nil {
		return nil
	}

	var first *rule
	for _, candidates := range named.candidates(r) {
		found := in.scan(candidates, who, r)
		if found != nil && (first == nil || compareRules(found, first) < 0) {
			first = found
		}
	}
	return first
}

func (in *inclusions) scan(rules []*rule, who principal, r *rule) *rule {
	for _, other := range rules {
		in.budget.spend(1)
		if other != r && other.who.equal(who) && other.appliesWhenever(r) {
			return other
		}
	}
	return nil
}

// admitTheSame reports whether the allow rows of two patterns let the same requests through.
func (in *inclusions) admitTheSame(a, b *ruleSet) bool {
	if len(a.allow) > len(b.allow) { // the shorter list is the sooner done with
		a, b = b, a
	}
	return in.admitsNoMore(a, b) && in.admitsNoMore(b, a)
}

// admitsNoMore reports whether each allow row of a pattern is included in one of another's.
func (in *inclusions) admitsNoMore(set, other *ruleSet) bool {
	for _, r := range set.allow {
		if r.who.key != nobody && in.find(other.allow, r) == nil {
			return false
		}
	}
	return true
}

// appliesWhenever reports whether r covers all the methods, addresses and times that other does.
func (r *rule) appliesWhenever(other *rule) bool {
	methods := len(r.methods) == 0 || (len(other.methods) > 0 && subset(other.methods, r.methods))
	addresses := len(r.from) == 0 || (len(other.from) > 0 && subset(other.from, r.from))
	return methods && addresses && r.expires >= other.expires
}

// mapKey is equal for equal principals.
func (p principal) mapKey() string {
	if p.key != "" {
		return p.key
	}
	return fmt.Sprintf("\x00%s\x00%s\x00%#v", p.privilege, p.hook, p.template) // no key holds a control byte
}

// principalRows are the rows of one list that name one principal.
type principalRows struct {
	all       []*rule
	byMethod  conditionIndex[string]
	byNetwork conditionIndex[netip.Prefix]
}

func indexByPrincipal(rules []*rule) map[string]*principalRows {
	index := map[string]*principalRows{}
	for _, r := range rules {
		key := r.who.mapKey()
		if index[key] == nil {
			index[key] = &principalRows{}
		}
		index[key].all = append(index[key].all, r)
	}

	for _, named := range index {
		if len(named.all) <= fewRows {
			continue
		}
		for _, r := range named.all {
			named.byMethod.add(r, r.methods)
			named.byNetwork.add(r, r.from)
		}
	}
	return index
}

// candidates returns ordered lists that have between them each row that applies whenever r does.
func (p *principalRows) candidates(r *rule) [2][]*rule {
	if len(p.all) <= fewRows {
		return [2][]*rule{p.all}
	}

	byMethod := p.byMethod.candidates(r.methods, r.expires)
	byNetwork := p.byNetwork.candidates(r.from, r.expires)
	if len(byMethod[0])+len(byMethod[1]) < len(byNetwork[0])+len(byNetwork[1]) {
		return byMethod
	}
	return byNetwork
}

// A conditionIndex files rows under each of their methods, or each of their networks.
type conditionIndex[T comparable] struct {
	unconditional timedRows
	listing       map[T]timedRows
}

func (c *conditionIndex[T]) add(r *rule, values []T) {
	if len(values) == 0 {
		c.unconditional = c.unconditional.with(r)
		return
	}

	if c.listing == nil {
		c.listing = map[T]timedRows{}
	}
	for _, value := range values {
		c.listing[value] = c.listing[value].with(r)
	}
}

// candidates returns the rows without the condition, and those that list the rarest of some values.
func (c *conditionIndex[T]) candidates(values []T, until expiry) [2][]*rule {
	var rarest timedRows
	for i, value := range values {
		if listing := c.listing[value]; i == 0 || len(listing.rows) < len(rarest.rows) {
			rarest = listing
		}
	}
	return [2][]*rule{c.unconditional.lasting(until), rarest.lasting(until)}
}

// timedRows are rows, each with the latest expiry of it and those before it.
type timedRows struct {
	rows   []*rule
	latest []expiry
}

func (t timedRows) with(r *rule) timedRows {
	latest := r.expires
	if len(t.latest) > 0 {
		latest = max(latest, t.latest[len(t.latest)-1])
	}
	return timedRows{rows: append(t.rows, r), latest: append(t.latest, latest)}
}

// lasting returns the rows from the first one on that lasts until some time.
func (t timedRows) lasting(until expiry) []*rule {
	first, _ := slices.BinarySearch(t.latest, until)
	return t.rows[first:]
}
