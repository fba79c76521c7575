package policy

// This file says which of the patterns that match a reading have a say. The evaluator and
// Audience both take their rows from it, so that they cannot differ on precedence.

// denySets appends the sets whose deny rows count for a reading: those of every pattern that
// matches, most specific first. No narrower allow row can undo a deny row.
func (j *judge) denySets(sets []*ruleSet, matches []spellings, reading []string) []*ruleSet {
	for _, match := range matches {
		for _, set := range match {
			if len(set.deny) > 0 && j.matchesInCase(set, reading) {
				sets = append(sets, set)
			}
		}
	}
	return sets
}

// allowSets appends the sets whose allow rows count for a reading: those of the most specific
// pattern that has an allow row. There are several only if case is ignored and the pattern is
// spelled in several ways.
//
// It makes no difference whether the rows apply. If /admin/** allows only GET, a POST there is
// denied, even though /** allows everyone.
func (j *judge) allowSets(sets []*ruleSet, matches []spellings, reading []string) []*ruleSet {
	for _, match := range matches {
		decides := false
		for _, set := range match {
			if len(set.allow) > 0 && j.matchesInCase(set, reading) {
				sets = append(sets, set)
				decides = true
			}
		}
		if decides {
			break
		}
	}
	return sets
}

// matchesInCase reports whether a set that matches a reading without case does so in the judge's case mode.
func (j *judge) matchesInCase(set *ruleSet, reading []string) bool {
	return j.caseMode == caseInsensitive || set.pattern.spelledLike(reading)
}
