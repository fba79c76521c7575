package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A Warning points at a rule that is valid but probably not what was meant.
type Warning struct {
	Rule    Rule
	Message string
}

// Warnings reviews an application's rules, and what they have lost since the
// policy before. Given paths, it reviews only the patterns that overlap those.
func (p *Policy) Warnings(application string, before *Policy, paths ...string) []Warning {
	app := p.applications[application]
	if app == nil {
		return nil
	}

	l := linter{root: app.rules, sites: app.sites}
	for _, set := range app.rules.around(paths) {
		neighbours := app.rules.overlapping(nil, set.pattern)
		sortByPath(neighbours)

		l.closedMethods(set)
		l.pointlessRows(set, neighbours)
		l.defeatedDenials(set, neighbours)
		l.crossings(set, neighbours)
		if app.settings != nil && !app.settings.Upstream.WebDAV {
			l.undeclaredWebDAV(set, neighbours)
		}
	}

	if old := before.applications[application]; old != nil {
		for _, set := range old.rules.around(paths) {
			l.openings(set, old.rules)
		}
	}

	slices.SortFunc(l.warnings, func(a, b Warning) int {
		return cmp.Or(strings.Compare(a.Rule.String(), b.Rule.String()), strings.Compare(a.Message, b.Message))
	})
	return slices.Compact(l.warnings)
}

// HasAllowRow reports whether a path's very pattern has an allow row, and so decides its own requests.
func (p *Policy) HasAllowRow(application, path string) bool {
	app := p.applications[application]
	parsed, _, err := parsePattern(path)
	if app == nil || err != nil {
		return false
	}

	return slices.ContainsFunc(app.rules.overlapping(nil, parsed), func(set *ruleSet) bool {
		return len(set.allow) > 0 && slices.Equal(set.pattern, parsed)
	})
}

// A linter gathers the warnings about one application. Its methods look at one pattern each, and
// its neighbours: the patterns that share a path with it, itself included.
type linter struct {
	root     *node
	sites    []site
	warnings []Warning
}

func (l *linter) warn(r *rule, format string, args ...any) {
	l.warnings = append(l.warnings, Warning{Rule: r.Rule, Message: fmt.Sprintf(format, args...)})
}

// decider returns the pattern, other than except, that decides a typical path of p.
func (l *linter) decider(p pattern, except *ruleSet) *ruleSet {
	return l.root.decider(p.example(), except)
}

// decider returns the most specific pattern with an allow row, other than except, that matches a reading.
func (n *node) decider(reading []string, except *ruleSet) *ruleSet {
	for _, match := range n.match(nil, reading) {
		for _, set := range match {
			if set != except && len(set.allow) > 0 {
				return set
			}
		}
	}
	return nil
}

// closedMethods warns of a pattern that allows some methods only, inside one that allows more.
func (l *linter) closedMethods(set *ruleSet) {
	var open []string
	for _, r := range set.allow {
		if len(r.methods) == 0 {
			return
		}
		open = append(open, r.methods...)
	}
	if len(open) == 0 {
		return
	}

	slices.Sort(open)
	open = slices.Compact(open)
	allowsMore := func(r *rule) bool {
		return r.who.key != nobody && (len(r.methods) == 0 || !subset(r.methods, open))
	}

	if broader := l.decider(set.pattern, set); broader != nil && slices.ContainsFunc(broader.allow, allowsMore) {
		l.warn(set.allow[0], "%s is closed to all methods but %s, since the others do not fall through to %s; "+
			"add a row for them (allow: nobody if this is meant)", set.path(), strings.Join(open, ", "), broader.path())
	}
}

// pointlessRows warns of rows that can never change a decision.
func (l *linter) pointlessRows(set *ruleSet, neighbours []*ruleSet) {
	for _, r := range slices.Concat(set.allow, set.deny) {
		if r.who.key == nobody {
			// An allow row for nobody holds the pattern closed, whatever becomes of the other rows.
			if r.Effect == Deny {
				l.warn(r, "the row %q closes nothing; to close the path to everyone, write deny: anyone", r.Rule)
			}
			continue
		}

		if stronger := strongerRow(r, set, neighbours); stronger != nil {
			l.warn(r, "the row %q is pointless beside %q; remove or narrow one of them", r.Rule, stronger.Rule)
		}
	}
}

// strongerRow returns a row that makes one of a set's pointless, or nil: a wider allow row beside
// an allow row, or a deny row that holds wherever it does.
func strongerRow(r *rule, set *ruleSet, neighbours []*ruleSet) *rule {
	if r.Effect == Allow {
		if wider := includingRow(set.allow, r); wider != nil {
			return wider
		}
	}

	for _, other := range neighbours {
		if len(other.deny) == 0 || !other.pattern.covers(set.pattern) {
			continue
		}
		if denial := includingRow(other.deny, r); denial != nil {
			return denial
		}
	}
	return nil
}

// includingRow returns another row that applies and holds whenever r does.
func includingRow(rules []*rule, r *rule) *rule {
	if len(rules) == 0 {
		return nil
	}

	hasOtherKey := func(other *rule) bool { return other.who.key != r.who.key }
	sameKey := slices.DeleteFunc(slices.Clone(withKey(rules, indexOf(r.who.key, rules[0].Effect))), hasOtherKey)

	candidates := slices.Concat(withKey(rules, identity.Anyone), sameKey)
	if r.who.key != identity.Anyone && r.who.privilege == "" {
		candidates = append(candidates, withKey(rules, identity.Authenticated)...)
	}

	for _, other := range candidates {
		// All rows without a fixed key share the empty one, whomever they name.
		holdsWhenever := other.who.key != "" || other.who.equal(r.who)
		if other != r && holdsWhenever && other.appliesWhenever(r) {
			return other
		}
	}
	return nil
}

// appliesWhenever reports whether r covers all the methods, addresses and times that other does.
func (r *rule) appliesWhenever(other *rule) bool {
	methods := len(r.methods) == 0 || (len(other.methods) > 0 && subset(other.methods, r.methods))
	addresses := len(r.from) == 0 || (len(other.from) > 0 && subset(other.from, r.from))
	return methods && addresses && r.expires >= other.expires
}

// defeatedDenials warns of a row that denies certain people a path that is open to anyone.
func (l *linter) defeatedDenials(set *ruleSet, neighbours []*ruleSet) {
	if len(set.deny) == 0 {
		return
	}

	for _, other := range neighbours {
		public := withKey(other.allow, identity.Anyone)
		if len(public) == 0 || l.decider(set.pattern.intersect(other.pattern), nil) != other {
			continue
		}

		for _, r := range set.deny {
			sharesMethod := func(open *rule) bool {
				return len(r.methods) == 0 || slices.ContainsFunc(r.methods, open.coversMethod)
			}
			namesPeople := r.who.key != identity.Anyone && r.who.key != nobody
			if namesPeople && slices.ContainsFunc(public, sharesMethod) {
				l.warn(r, "the row %q is defeated on %s, which allows anyone: anonymous access checks no credentials; "+
					"allow authenticated there instead", r.Rule, other.path())
			}
		}
	}
}

// crossings warns of a pattern that loses some paths to another although neither lies within the
// other, as /*/b loses /a/b to /a/*.
func (l *linter) crossings(set *ruleSet, neighbours []*ruleSet) {
	if len(set.allow) == 0 {
		return
	}

	for _, other := range neighbours {
		if len(other.allow) == 0 || set.pattern.covers(other.pattern) || other.pattern.covers(set.pattern) {
			continue
		}
		if admitTheSame(set, other) {
			continue // it makes no difference which of them decides
		}

		if both := set.pattern.intersect(other.pattern); l.decider(both, nil) == other {
			l.warn(set.allow[0], "the patterns %s and %s cross, and %s alone decides %s; "+
				"add a pattern for the paths that they share",
				set.path(), other.path(), other.path(), urlpath.Format(both.example()))
		}
	}
}

// undeclaredWebDAV finds a WebDAV folder whose DELETE would pass without a look at the patterns beneath it.
func (l *linter) undeclaredWebDAV(set *ruleSet, neighbours []*ruleSet) {
	namesWebDAV := func(r *rule) bool {
		return slices.Contains(r.methods, "PROPFIND") || slices.Contains(r.methods, "MKCOL")
	}
	at := slices.IndexFunc(set.allow, namesWebDAV)
	beneath := slices.IndexFunc(neighbours, func(other *ruleSet) bool {
		return other != set && set.pattern.covers(other.pattern)
	})

	if at >= 0 && beneath >= 0 {
		l.warn(set.allow[at], "%s allows WebDAV's methods, but deleting or listing a folder there ignores the rules of %s; "+
			"set upstream: {webdav: true}", set.path(), neighbours[beneath].path())
	}
}

// admitTheSame reports whether the allow rows of two patterns let the same requests through.
func admitTheSame(a, b *ruleSet) bool {
	return admitsNoMore(a, b) && admitsNoMore(b, a)
}

// admitsNoMore reports whether each allow row of a pattern is included in one of another's.
func admitsNoMore(set, other *ruleSet) bool {
	for _, r := range set.allow {
		if r.who.key != nobody && includingRow(other.allow, r) == nil {
			return false
		}
	}
	return true
}
