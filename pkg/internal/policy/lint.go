package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// HasAllowRow reports whether a path's very pattern has an allow row, and so decides its own requests.
func (p *Policy) HasAllowRow(application, path string) bool {
	app := p.applications[application]
	parsed, _, err := parsePattern(path)
	if app == nil || err != nil {
		return false
	}

	set := app.rules.find(parsed)
	return set != nil && hasAllowRow(set)
}

// A linter has the checks of one version of an application.
type linter struct {
	root        *node
	sites       siteList
	lacksWebDAV bool
	budget      *budget
	search      *searcher
	included    *inclusions
	methods     map[*ruleSet]methodSet // those that a pattern allows to somebody
}

func newLinter(app *application, search *searcher, included *inclusions) *linter {
	return &linter{
		root:        app.rules,
		sites:       siteList{all: app.sites, search: search},
		lacksWebDAV: app.settings != nil && !app.settings.Upstream.WebDAV,
		budget:      search.budget,
		search:      search,
		included:    included,
		methods:     map[*ruleSet]methodSet{},
	}
}

// warning returns a list of one warning.
func (l *linter) warning(r *rule, format string, args ...any) []Warning {
	l.budget.spend(stepsPerWarning)
	return []Warning{{Rule: r.Rule, Message: fmt.Sprintf(format, args...)}}
}

// decider returns the pattern, other than except, that decides a typical path of p.
func (l *linter) decider(p pattern, except *ruleSet) *ruleSet {
	matches := l.root.match(nil, p.example())
	l.budget.spend(len(matches))
	return firstAllowing(matches, except)
}

// decider returns the most specific pattern with an allow row, other than except, that matches a reading.
func (n *node) decider(reading []string, except *ruleSet) *ruleSet {
	return firstAllowing(n.match(nil, reading), except)
}

func firstAllowing(matches []spellings, except *ruleSet) *ruleSet {
	for _, match := range matches {
		for _, set := range match {
			if set != except && len(set.allow) > 0 {
				return set
			}
		}
	}
	return nil
}

// A methodSet is all methods, or some in order.
type methodSet struct {
	all  bool
	some []string
}

// methodsCoveredBy returns the methods to which any of some rows applies.
func methodsCoveredBy(rules []*rule) methodSet {
	var some []string
	for _, r := range rules {
		if len(r.methods) == 0 {
			return methodSet{all: true}
		}
		some = append(some, r.methods...)
	}

	slices.Sort(some)
	return methodSet{some: slices.Compact(some)}
}

// admittedMethods returns the methods that a pattern allows to somebody.
func (l *linter) admittedMethods(set *ruleSet) methodSet {
	if _, known := l.methods[set]; !known {
		admitting := slices.DeleteFunc(slices.Clone(set.allow), func(r *rule) bool { return r.who.key == nobody })
		l.methods[set] = methodsCoveredBy(admitting)
	}
	return l.methods[set]
}

// closedMethods warns of a pattern that allows some methods only, inside one that allows more.
func (l *linter) closedMethods(set *ruleSet) []Warning {
	open := methodsCoveredBy(set.allow).some
	if len(open) == 0 {
		return nil
	}
	broader := l.decider(set.pattern, set)
	if broader == nil {
		return nil
	}

	theirs := l.admittedMethods(broader)
	if !theirs.all && len(theirs.some) <= len(open) && subset(theirs.some, open) {
		return nil
	}
	return l.warning(set.allow[0], "%s is closed to all methods but %s, since the others do not fall through to %s; "+
		"add a row for them (allow: nobody if this is meant)", set.path(), strings.Join(open, ", "), broader.path())
}

// emptyDenials warns of rows that deny nobody.
func (l *linter) emptyDenials(set *ruleSet) (warnings []Warning) {
	const format = "the row %q closes nothing; to close the path to everyone, write deny: anyone"
	for _, r := range set.deny {
		if r.who.key == nobody {
			warnings = append(warnings, l.warning(r, format, r.Rule)...)
		}
	}
	return warnings
}

// pointlessRows warns of rows that can never change a decision.
func (l *linter) pointlessRows(set *ruleSet) (warnings []Warning) {
	const format = "the row %q is pointless beside %q; remove or narrow one of them"
	denying := l.denyingAround(set.pattern)

	for _, r := range slices.Concat(set.allow, set.deny) {
		// An allow row for nobody holds the pattern closed, whatever becomes of the other rows.
		if r.who.key == nobody || !l.budget.allowsMore() {
			continue
		}

		if stronger := l.strongerRow(r, set, denying); stronger != nil {
			warnings = append(warnings, l.warning(r, format, r.Rule, stronger.Rule)...)
		}
	}
	return warnings
}

// denyingAround lists, by path, the patterns with deny rows that cover p.
func (l *linter) denyingAround(p pattern) []*ruleSet {
	sets := slices.DeleteFunc(l.search.covering(nil, l.root, p), func(set *ruleSet) bool { return !hasDenyRow(set) })
	sortByPath(sets)
	return sets
}

// strongerRow returns a row that makes one of a set's pointless, or nil: a wider allow row beside
// an allow row, or a deny row that holds wherever it does.
func (l *linter) strongerRow(r *rule, set *ruleSet, denying []*ruleSet) *rule {
	if r.Effect == Allow {
		if wider := l.included.find(set.allow, r); wider != nil {
			return wider
		}
	}
	return l.includingDenial(denying, r)
}

// includingDenial returns another deny row of some patterns that includes r, or nil.
func (l *linter) includingDenial(sets []*ruleSet, r *rule) *rule {
	for _, set := range sets {
		if denial := l.included.find(set.deny, r); denial != nil {
			return denial
		}
	}
	return nil
}

// decidesBoth reports whether a pattern decides the paths that it shares with another.
func (l *linter) decidesBoth(set, other *ruleSet) bool {
	return l.decider(other.pattern.intersect(set.pattern), nil) == set
}

// defeatedDenials warns of the rows that deny certain people a path which another pattern opens to anyone.
func (l *linter) defeatedDenials(set, other *ruleSet) (warnings []Warning) {
	if !l.decidesBoth(other, set) {
		return nil
	}

	public := withKey(other.allow, identity.Anyone)
	open := methodsCoveredBy(public)
	isOpen := func(method string) bool {
		_, isListed := slices.BinarySearch(open.some, method)
		return open.all || isListed
	}
	l.budget.spend(len(public) + len(set.deny))

	for _, r := range set.deny {
		namesPeople := r.who.key != identity.Anyone && r.who.key != nobody
		sharesMethod := len(r.methods) == 0 || slices.ContainsFunc(r.methods, isOpen)
		if namesPeople && sharesMethod {
			warnings = append(warnings, l.warning(r, "the row %q is defeated on %s, which allows anyone: "+
				"anonymous access checks no credentials; allow authenticated there instead", r.Rule, other.path())...)
		}
	}
	return warnings
}

// crossing warns of a pattern that loses some paths to another although neither lies within the
// other, as /*/b loses /a/b to /a/*.
func (l *linter) crossing(set, other *ruleSet) []Warning {
	if set.pattern.covers(other.pattern) || other.pattern.covers(set.pattern) {
		return nil
	}
	if l.included.admitTheSame(set, other) {
		return nil // it makes no difference which of them decides
	}

	both := set.pattern.intersect(other.pattern)
	if l.decider(both, nil) != other {
		return nil
	}
	return l.warning(set.allow[0], "the patterns %s and %s cross, and %s alone decides %s; "+
		"add a pattern for the paths that they share",
		set.path(), other.path(), other.path(), urlpath.Format(both.example()))
}

// undeclaredWebDAV finds a WebDAV folder whose DELETE would pass without a look at the patterns beneath it.
func (l *linter) undeclaredWebDAV(set *ruleSet) []Warning {
	namesWebDAV := func(r *rule) bool {
		return slices.Contains(r.methods, "PROPFIND") || slices.Contains(r.methods, "MKCOL")
	}
	at := slices.IndexFunc(set.allow, namesWebDAV)
	if at < 0 || !l.lacksWebDAV {
		return nil
	}

	beneath := slices.DeleteFunc(l.search.overlapping(nil, l.root, set.pattern), func(other *ruleSet) bool {
		return other == set || !set.pattern.covers(other.pattern)
	})
	if len(beneath) == 0 {
		return nil
	}

	sortByPath(beneath)
	return l.warning(set.allow[at], "%s allows WebDAV's methods, but deleting or listing a folder there "+
		"ignores the rules of %s; set upstream: {webdav: true}", set.path(), beneath[0].path())
}
