package policy

import "slices"

// openings warns of what a change has opened by removing rows from a pattern of the policy before.
func (l *linter) openings(old *ruleSet, before *node) {
	if len(l.sites) > 0 && !slices.ContainsFunc(l.sites, func(s site) bool { return s.overlaps(old.pattern) }) {
		return // no request can match it
	}

	var enclosing []*ruleSet
	for _, match := range l.root.match(nil, old.pattern.example()) {
		for _, set := range match {
			if set.pattern.covers(old.pattern) {
				enclosing = append(enclosing, set)
			}
		}
	}

	l.removedDenials(old, enclosing)
	l.removedLastAllow(old, enclosing, before)
}

// removedDenials warns of an old pattern's deny rows that the patterns which now cover it do not make up for.
func (l *linter) removedDenials(old *ruleSet, enclosing []*ruleSet) {
	var denials []*rule
	for _, set := range enclosing {
		denials = append(denials, set.deny...)
	}
	slices.SortFunc(denials, compareRules)

	for _, r := range old.deny {
		if r.who.key == nobody || slices.Contains(denials, r) {
			continue
		}
		if includingRow(denials, r) == nil && !correctedIn(denials, r) {
			l.warn(r, "removing the row %q opens those paths to whoever the allow rows admit", r.Rule)
		}
	}
}

// removedLastAllow warns of an old pattern that no longer decides its paths, so that a wider one does.
func (l *linter) removedLastAllow(old *ruleSet, enclosing []*ruleSet, before *node) {
	stillDecides := slices.ContainsFunc(enclosing, func(set *ruleSet) bool {
		return len(set.allow) > 0 && old.pattern.covers(set.pattern)
	})
	if len(old.allow) == 0 || stillDecides || l.root.inherits(old, before) {
		return
	}

	admits := func(r *rule) bool { return r.who.key != nobody }
	if successor := l.decider(old.pattern, nil); successor != nil && slices.ContainsFunc(successor.allow, admits) {
		l.warn(old.allow[0], "removing the last allow row of %s opens it to whoever %s admits; "+
			"leave allow: nobody in its place to keep it closed", old.path(), successor.path())
	}
}

// correctedIn reports whether some rows say what a row with a mistaken name or method was meant to.
func correctedIn(rules []*rule, r *rule) bool {
	for _, row := range meantRows(r.Rule) {
		meant, _, err := compileRule(row)
		if err != nil || includingRow(rules, meant) == nil {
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

	return slices.ContainsFunc(old.rules.overlapping(nil, parsed), func(set *ruleSet) bool {
		return slices.Equal(set.pattern, parsed) && app.rules.inherits(set, old.rules)
	})
}

// inherits is Inherits for the tree of the policy after.
func (n *node) inherits(old *ruleSet, before *node) bool {
	successor := n.decider(old.pattern.example(), nil)
	if successor == nil || !successor.pattern.covers(old.pattern) || !admitTheSame(successor, old) {
		return false
	}

	// A third pattern may take over some of the paths.
	return !slices.ContainsFunc(n.overlapping(nil, old.pattern), func(other *ruleSet) bool {
		shared := old.pattern.intersect(other.pattern).example()
		return before.decider(shared, nil) == old && n.decider(shared, nil) != successor
	})
}
