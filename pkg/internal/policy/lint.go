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
		slices.SortFunc(neighbours, func(a, b *ruleSet) int { return strings.Compare(a.path(), b.path()) })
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

// HasAllowRow reports whether a path's very pattern has one, and so decides its own requests.
func (p *Policy) HasAllowRow(application, path string) bool {
	parsed, _, err := parsePattern(path)
	if app := p.applications[application]; app != nil && err == nil {
		return slices.ContainsFunc(app.rules.overlapping(nil, parsed), func(set *ruleSet) bool {
			return len(set.allow) > 0 && slices.Equal(set.pattern, parsed)
		})
	}
	return false
}

type linter struct {
	root     *node
	sites    []site
	warnings []Warning
}

func (l *linter) warn(r *rule, format string, args ...any) {
	l.warnings = append(l.warnings, Warning{r.Rule, fmt.Sprintf(format, args...)})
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
	allowsMore := func(r *rule) bool { return r.who.key != nobody && (len(r.methods) == 0 || !subset(r.methods, open)) }
	if broader := l.decider(set.pattern, set); broader != nil && slices.ContainsFunc(broader.allow, allowsMore) {
		l.warn(set.allow[0], "%s is closed to all methods but %s, since the others do not fall through to %s; "+
			"add a row for them (allow: nobody if this is meant)", set.path(), strings.Join(open, ", "), broader.path())
	}
}

func (l *linter) pointlessRows(set *ruleSet, neighbours []*ruleSet) {
	for _, r := range slices.Concat(set.allow, set.deny) {
		if r.who.key == nobody && r.Effect == Deny {
			l.warn(r, "the row %q closes nothing; to close the path to everyone, write deny: anyone", r.Rule)
		}
		if r.who.key == nobody {
			continue // it holds the pattern closed, whatever becomes of the other rows
		}
		var stronger *rule
		if r.Effect == Allow {
			stronger = includingRow(set.allow, r)
		}
		for _, other := range neighbours {
			if stronger == nil && len(other.deny) > 0 && other.pattern.covers(set.pattern) {
				stronger = includingRow(other.deny, r)
			}
		}
		if stronger != nil {
			l.warn(r, "the row %q is pointless beside %q; remove or narrow one of them", r.Rule, stronger.Rule)
		}
	}
}

// includingRow returns another row that applies and holds whenever r does.
func includingRow(rules []*rule, r *rule) *rule {
	candidates := slices.Concat(withKey(rules, identity.Anyone), withKey(rules, r.who.key))
	if r.who.key != identity.Anyone && r.who.privilege == "" {
		candidates = append(candidates, withKey(rules, identity.Authenticated)...)
	}
	for _, other := range candidates {
		sameHolders := other.who.key != "" || other.who.privilege == r.who.privilege && other.who.hook == r.who.hook && slices.Equal(other.who.template, r.who.template)
		if other != r && sameHolders && other.appliesWhenever(r) {
			return other
		}
	}
	return nil
}

func (r *rule) appliesWhenever(other *rule) bool {
	methods := len(r.methods) == 0 || len(other.methods) > 0 && subset(other.methods, r.methods)
	addresses := len(r.from) == 0 || len(other.from) > 0 && subset(other.from, r.from)
	return methods && addresses && r.expires >= other.expires
}

func (l *linter) defeatedDenials(set *ruleSet, neighbours []*ruleSet) {
	for _, other := range neighbours {
		public := withKey(other.allow, identity.Anyone)
		if len(set.deny) == 0 || len(public) == 0 || l.decider(set.pattern.intersect(other.pattern), nil) != other {
			continue
		}
		for _, r := range set.deny {
			sharesMethod := func(open *rule) bool { return len(r.methods) == 0 || slices.ContainsFunc(r.methods, open.coversMethod) }
			if r.who.key != identity.Anyone && r.who.key != nobody && slices.ContainsFunc(public, sharesMethod) {
				l.warn(r, "the row %q is defeated on %s, which allows anyone: anonymous access checks no credentials; "+
					"allow authenticated there instead", r.Rule, other.path())
			}
		}
	}
}

func (l *linter) crossings(set *ruleSet, neighbours []*ruleSet) {
	for _, other := range neighbours {
		if len(set.allow) == 0 || len(other.allow) == 0 || set.pattern.covers(other.pattern) || other.pattern.covers(set.pattern) {
			continue
		}
		if admitsNoMore(set, other) && admitsNoMore(other, set) {
			continue // it makes no difference which of them decides
		}
		if both := set.pattern.intersect(other.pattern); l.decider(both, nil) == other {
			l.warn(set.allow[0], "the patterns %s and %s cross, and %s alone decides %s; add a pattern for the paths that they share",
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
	beneath := slices.IndexFunc(neighbours, func(other *ruleSet) bool { return other != set && set.pattern.covers(other.pattern) })
	if at >= 0 && beneath >= 0 {
		l.warn(set.allow[at], "%s allows WebDAV's methods, but deleting or listing a folder there ignores the rules of %s; "+
			"set upstream: {webdav: true}", set.path(), neighbours[beneath].path())
	}
}

// openings looks at what has become of a pattern of the policy before.
func (l *linter) openings(old *ruleSet, before *node) {
	if len(l.sites) > 0 && !slices.ContainsFunc(l.sites, func(s site) bool { return s.overlaps(old.pattern) }) {
		return // no request can match it
	}

	var denials []*rule
	kept := false
	for _, match := range l.root.match(nil, old.pattern.example()) {
		for _, set := range match {
			if set.pattern.covers(old.pattern) {
				denials = append(denials, set.deny...)
				kept = kept || len(set.allow) > 0 && old.pattern.covers(set.pattern)
			}
		}
	}
	slices.SortFunc(denials, compareRules)
	for _, r := range old.deny {
		if r.who.key != nobody && !slices.Contains(denials, r) && includingRow(denials, r) == nil && !correctedIn(denials, r) {
			l.warn(r, "removing the row %q opens those paths to whoever the allow rows admit", r.Rule)
		}
	}
	if len(old.allow) == 0 || kept || l.root.inherits(old, before) {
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
	return !slices.ContainsFunc(meantRows(r.Rule), func(row Rule) bool {
		meant, _, err := compileRule(row)
		return err != nil || includingRow(rules, meant) == nil
	})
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
	if successor == nil || !successor.pattern.covers(old.pattern) || !admitsNoMore(successor, old) || !admitsNoMore(old, successor) {
		return false
	}

	// A third pattern may take over some of the paths.
	return !slices.ContainsFunc(n.overlapping(nil, old.pattern), func(other *ruleSet) bool {
		shared := old.pattern.intersect(other.pattern).example()
		return before.decider(shared, nil) == old && n.decider(shared, nil) != successor
	})
}

// admitsNoMore reports whether each allow row of a pattern is included in one of another's.
func admitsNoMore(set, other *ruleSet) bool {
	return !slices.ContainsFunc(set.allow, func(r *rule) bool {
		return r.who.key != nobody && includingRow(other.allow, r) == nil
	})
}

func subset[T comparable](some, all []T) bool {
	return !slices.ContainsFunc(some, func(item T) bool { return !slices.Contains(all, item) })
}
