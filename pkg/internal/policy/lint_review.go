package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// MaxWarnings is how many warnings of one kind a review is sure to find. It stops soon after that many.
const MaxWarnings = 100

// A Warning points at a rule that is valid but probably not what was meant.
type Warning struct {
	Rule    Rule
	Message string
	Kind    string // what all warnings of its kind are about, as in "patterns that cross"
	IsOld   bool   // the policy before has it too
}

// Warnings reviews an application's rules, and what they have lost since the policy before.
// It looks for new warnings first, so that no number of old ones can hide them.
func (p *Policy) Warnings(application string, before *Policy) []Warning {
	r := p.newRuleReview(application, before)
	if r == nil {
		return nil
	}
	r.findNew()

	if r.before.root != nil {
		r.findOld()
	}
	return r.sorted()
}

// NewWarnings lists those of Warnings that the policy before does not have. Its work depends on
// what has changed, and hardly on the number of old warnings.
func (p *Policy) NewWarnings(application string, before *Policy) []Warning {
	r := p.newRuleReview(application, before)
	if r == nil {
		return nil
	}

	r.findNew()
	return r.sorted()
}

// A ruleReview runs the checks on one application.
type ruleReview struct {
	after, before *linter
	changes       treeChanges
	budget        *budget // of the check under way
	search        *searcher
	found         map[string]map[Warning]bool // by kind, each without IsOld; true if it is old
	unfinished    map[string]*ruleSet         // by kind, the first pattern that was not reviewed in full
}

func (p *Policy) newRuleReview(name string, before *Policy) *ruleReview {
	app := p.applications[name]
	if app == nil {
		return nil
	}
	old := cmp.Or(before.applications[name], &application{})

	b := newBudget()
	search := newSearcher(b)
	included := newInclusions(b)
	return &ruleReview{
		after:      newLinter(app, search, included),
		before:     newLinter(old, search, included),
		changes:    changesBetween(old.rules, app.rules),
		budget:     b,
		search:     search,
		found:      map[string]map[Warning]bool{},
		unfinished: map[string]*ruleSet{},
	}
}

// findNew finds the warnings that the changes have brought.
func (r *ruleReview) findNew() {
	affected := r.changes.affected(r.after.root)
	for _, c := range ruleChecks {
		r.run(c, affected, r.partnersAfterChanges(c, affected), false)
	}

	r.findOpenings(kindRemovedDenials, r.after.removedDenials)
	r.findOpenings(kindRemovedAllows, func(old *ruleSet) []Warning { return r.after.removedLastAllow(old, r.before.root) })
}

// findOld finds the other warnings, of the kinds that do not have too many new ones.
func (r *ruleReview) findOld() {
	all := r.after.root.overlapping(nil, everything)
	sortByPath(all)

	for _, c := range ruleChecks {
		if len(r.found[c.kind]) > MaxWarnings {
			continue
		}

		among := r.partnersAmong(c, all)
		r.run(c, all, func(set *ruleSet) []*ruleSet { return among().within(nil, set, set.pattern) }, true)
	}
}

// run applies a check to some patterns, and keeps either the old warnings or the new ones.
func (r *ruleReview) run(c ruleCheck, sets []*ruleSet, partnersOf func(*ruleSet) []*ruleSet, wantsOld bool) {
	limit := len(r.found[c.kind]) + MaxWarnings
	hasRoom := func() bool { return len(r.found[c.kind]) <= limit }

	r.forEach(c.kind, sets, hasRoom, func(set *ruleSet) {
		if c.alone != nil {
			r.keep(c, set, nil, wantsOld)
			return
		}
		if !c.concerns(set) {
			return
		}

		others := partnersOf(set)
		sortByPath(others)
		for _, other := range slices.Compact(others) {
			if !hasRoom() || !r.budget.allowsMore() {
				return
			}
			r.keep(c, set, other, wantsOld)
		}
	})
}

// forEach reviews some patterns for one kind of warning while there is room for more. Each kind has
// a budget of its own, so that a costly one does not hide the others.
func (r *ruleReview) forEach(kind string, sets []*ruleSet, hasRoom func() bool, review func(*ruleSet)) {
	*r.budget = *newBudget()
	for _, set := range sets {
		if !hasRoom() {
			return
		}

		r.budget.begin(len(set.allow) + len(set.deny))
		if r.budget.allowsMore() {
			review(set)
		}
		if r.budget.cuts > 0 && r.unfinished[kind] == nil {
			r.unfinished[kind] = set
		}
	}
}

// keep notes the old or the new warnings of a pattern, or of a pair of them.
func (r *ruleReview) keep(c ruleCheck, set, other *ruleSet, wantsOld bool) {
	// Where the pair already had this warning, only added rows can get it anew.
	if c.kind == kindDefeated && !wantsOld && r.before.decidesBoth(other, set) {
		for _, warning := range c.apply(r.after, r.changes.addedDenials(set), other) {
			r.note(c.kind, warning, false)
		}
		return
	}

	warnings := c.apply(r.after, set, other)
	if len(warnings) == 0 {
		return
	}

	isOld := map[Warning]bool{}
	for _, warning := range c.applyToNamesakes(r.before, set, other) {
		isOld[warning] = true
	}

	for _, warning := range warnings {
		if isOld[warning] == wantsOld {
			r.note(c.kind, warning, wantsOld)
		}
	}
}

func (r *ruleReview) note(kind string, warning Warning, isOld bool) {
	if r.found[kind] == nil {
		r.found[kind] = map[Warning]bool{}
	}
	r.found[kind][warning] = isOld
}

// findOpenings applies a check to the patterns that have changed, as they were before.
func (r *ruleReview) findOpenings(kind string, check func(old *ruleSet) []Warning) {
	hasRoom := func() bool { return len(r.found[kind]) <= MaxWarnings }

	r.forEach(kind, r.changes.old, hasRoom, func(old *ruleSet) {
		if !r.after.sites.reach(old.pattern) {
			return
		}
		for _, warning := range check(old) {
			r.note(kind, warning, false)
		}
	})
}

// partnersAmong arranges some patterns for a check, when they are first needed.
func (r *ruleReview) partnersAmong(c ruleCheck, sets []*ruleSet) func() *partners {
	return sync.OnceValue(func() *partners { return newPartners(c, sets, r.search) })
}

// partnersAfterChanges returns a function that lists the patterns with which one may have a new warning.
//
// A pair gets one only if either of the two has changed, or if a third pattern no longer decides
// the paths that they share. Either way, both are among the affected.
func (r *ruleReview) partnersAfterChanges(c ruleCheck, affected []*ruleSet) func(*ruleSet) []*ruleSet {
	changed := r.partnersAmong(c, r.changes.current)
	all := r.partnersAmong(c, affected)

	return func(set *ruleSet) []*ruleSet {
		if r.changes.isChanged[set] {
			return all().within(nil, set, set.pattern)
		}

		others := changed().within(nil, set, set.pattern)
		for _, dropped := range r.search.overlapping(nil, r.changes.dropped, set.pattern) {
			// A wider pattern never decided the paths of one with allow rows.
			mayHaveDecided := len(set.allow) == 0 || !dropped.pattern.covers(set.pattern)
			if mayHaveDecided && r.budget.allowsMore() {
				others = all().within(others, set, set.pattern.intersect(dropped.pattern))
			}
		}
		return others
	}
}

// sorted returns the warnings by rule.
func (r *ruleReview) sorted() []Warning {
	type described struct {
		Warning
		rule string // made once, as that costs far more than comparing
	}

	var all []described
	for kind, warnings := range r.found {
		for warning, isOld := range warnings {
			warning.Kind = kind
			warning.IsOld = isOld
			all = append(all, described{Warning: warning, rule: warning.Rule.String()})
		}
	}
	for kind, set := range r.unfinished {
		warning := Warning{Rule: set.first().Rule, Message: unfinishedMessage(kind, set), Kind: kindUnfinished}
		all = append(all, described{Warning: warning, rule: warning.Rule.String()})
	}

	slices.SortFunc(all, func(a, b described) int {
		return cmp.Or(strings.Compare(a.rule, b.rule), strings.Compare(a.Message, b.Message))
	})

	var warnings []Warning
	for _, one := range all {
		warnings = append(warnings, one.Warning)
	}
	return warnings
}

// unfinishedMessage says that a review has run out of its budget.
func unfinishedMessage(kind string, first *ruleSet) string {
	return fmt.Sprintf("the search for %s is incomplete, first at %s, since too many patterns or rows share their paths; "+
		"every rule still counts, so try the URLs that matter with postern explain", kind, first.path())
}
