package policy

import (
	"slices"
)

// removedDenials warns of an old pattern's deny rows that the patterns which now cover it do not make up for.
func (l *linter) removedDenials(old *ruleSet) (warnings []Warning) {
	if !hasDenyRow(old) {
		return nil
	}
	denying := l.denyingAround(old.pattern)

	for _, r := range rowsNotIn(old.deny, l.root.denialsOf(old.pattern)) {
		if r.who.key == nobody || !l.budget.allowsMore() {
			continue
		}
		if l.includingDenial(denying, r) == nil && !l.correctedIn(denying, r) {
			const format = "removing the row %q opens those paths to whoever the allow rows admit"
			warnings = append(warnings, l.warning(r, format, r.Rule)...)
		}
	}
	return warnings
}

// removedLastAllow warns of an old pattern that no longer decides its paths, so that a wider one does.
func (l *linter) removedLastAllow(old *ruleSet, before *node) []Warning {
	stillDecides := func(set *ruleSet) bool { return hasAllowRow(set) && old.pattern.covers(set.pattern) }
	if !hasAllowRow(old) || slices.ContainsFunc(l.search.covering(nil, l.root, old.pattern), stillDecides) {
		return nil
	}

	successor := l.decider(old.pattern, nil)
	if successor == nil || l.inherits(old, before) {
		return nil
	}
	if admitted := l.admittedMethods(successor); !admitted.all && len(admitted.some) == 0 {
		return nil
	}
	return l.warning(old.allow[0], "removing the last allow row of %s opens it to whoever %s admits; "+
		"leave allow: nobody in its place to keep it closed", old.path(), successor.path())
}

// correctedIn reports whether some patterns' deny rows say what a row with a mistaken name or method was meant to.
func (l *linter) correctedIn(sets []*ruleSet, r *rule) bool {
	for _, row := range meantRows(r.Rule) {
		meant, _, err := compileRule(row)
		if err != nil || l.includingDenial(sets, meant) == nil {
			return false
		}
	}
	return true
}

// Inherits reports whether the paths that a pattern decided in the policy before
// have passed to a wider pattern with the same allow rows, as from /a/ to /a/**.
func (p *Policy) Inherits(application, path string, before *Policy) bool {
	parsed, _, err := parsePattern(path)
	app := p.applications[application]
	old := before.applications[application]
	if err != nil || app == nil || old == nil {
		return false
	}

	b := newBudget()
	set := old.rules.find(parsed)
	return set != nil && newLinter(app, newSearcher(b), newInclusions(b)).inherits(set, old.rules)
}

// inherits is Inherits for the linter of the policy after.
func (l *linter) inherits(old *ruleSet, before *node) bool {
	successor := l.decider(old.pattern, nil)
	if successor == nil || !successor.pattern.covers(old.pattern) || !l.included.admitTheSame(successor, old) {
		return false
	}

	// A third pattern may take over some of the paths.
	return !slices.ContainsFunc(l.search.overlapping(nil, l.root, old.pattern), func(other *ruleSet) bool {
		l.budget.spend(stepsPerPair + len(old.pattern))
		shared := old.pattern.intersect(other.pattern).example()
		return before.decider(shared, nil) == old && l.root.decider(shared, nil) != successor
	})
}
