package policy

import (
	"iter"
	"slices"
)

// fewSites is how many sites are tried one by one, before the rest are searched.
const fewSites = 16

// A siteList finds those of some sites that a pattern can match, at a cost that does not grow with the others.
type siteList struct {
	all       []site
	search    *searcher
	rest      *node            // a pattern for each site after the first few, made when first needed
	positions map[*ruleSet]int // in all
}

// overlapping yields, in order, the sites of which a pattern can match a path.
func (l *siteList) overlapping(p pattern) iter.Seq[site] {
	return func(yield func(site) bool) {
		for _, s := range l.all[:min(len(l.all), fewSites)] {
			if s.overlaps(p) && !yield(s) {
				return
			}
		}

		for _, at := range l.searchRest(p) {
			if !yield(l.all[at]) {
				return
			}
		}
	}
}

// searchRest returns the positions of the overlapping sites after the first few.
func (l *siteList) searchRest(p pattern) []int {
	if len(l.all) <= fewSites {
		return nil
	}
	if l.rest == nil {
		l.index()
	}

	var positions []int
	for _, set := range l.search.overlapping(nil, l.rest, p) {
		positions = append(positions, l.positions[set])
	}
	slices.Sort(positions)
	return positions
}

func (l *siteList) index() {
	l.rest = &node{}
	l.positions = map[*ruleSet]int{}

	for at := fewSites; at < len(l.all); at++ {
		set := &ruleSet{pattern: l.all[at].pattern()}
		l.rest.insert(set)
		l.positions[set] = at
	}
}

// first returns the first site of which a pattern can match a path.
func (l *siteList) first(p pattern) (site, bool) {
	for s := range l.overlapping(p) {
		return s, true
	}
	return site{}, false
}

// reach reports whether a request may match a pattern, now or once there are sites.
func (l *siteList) reach(p pattern) bool {
	_, overlaps := l.first(p)
	return overlaps || len(l.all) == 0
}
