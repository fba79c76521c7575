package policy

import (
	"fmt"
	"iter"
	"net/http"
	"slices"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// maxAdmitting bounds the allow rows whose holders are tried at one URL.
const maxAdmitting = 16

// A counterexample is a request whose answer an amendment would change.
type counterexample struct {
	method  string
	at      sample
	visitor visitor
	open    bool // it passes now, and would not
}

func (c *counterexample) String() string {
	state := "closed"
	if c.open {
		state = "open"
	}
	return fmt.Sprintf("%s %s stays %s to %s", c.method, c.at, state, c.visitor)
}

// An amendment is rows of one effect that the policy might have as well.
type amendment struct {
	set  *ruleSet
	rows []*rule
}

// amend compiles rows with one path and effect. It reports false if they would not be accepted.
func (r *reviewer) amend(rows []Rule) (amendment, bool) {
	a := amendment{set: &ruleSet{}}
	for _, row := range rows {
		compiled, parsed, err := compileRule(row)
		if err != nil {
			return a, false
		}
		if name := compiled.who.privilege; name != "" && r.app.privileges[name] == nil {
			return a, false
		}
		a.set.pattern = parsed
		a.rows = append(a.rows, compiled)
	}

	sorted := slices.SortedFunc(slices.Values(a.rows), compareRules)
	if rows[0].Effect == Allow {
		a.set.allow = sorted
	} else {
		a.set.deny = sorted
	}
	return a, true
}

// moved compiles the amendment that repeats rows on another path. It reports false as amend does.
func (r *reviewer) moved(rows []*rule, path string) (amendment, bool) {
	copies := make([]Rule, len(rows))
	for i, row := range rows {
		copies[i] = row.Rule
		copies[i].Path = path
	}
	return r.amend(copies)
}

// closes finds a request to one of some samples that passes now, and would not with the amendment.
func (r *reviewer) closes(a amendment, samples []sample) *counterexample {
	for _, at := range samples {
		r.applyAt(a, at)
		for c := range r.candidates(a, at) {
			if r.passes(r.written, c) && !r.passes(r.amended, c) {
				c.open = true
				return &c
			}
		}
	}
	return nil
}

// opens finds a request that is refused now, and that one of some allow rows of the amendment would let through.
func (r *reviewer) opens(a amendment, rows []*rule, samples []sample) *counterexample {
	for _, at := range samples {
		r.applyAt(a, at)
		for _, row := range rows {
			v, possible := visitor{}.satisfying(row, at.reading)
			if !possible {
				continue
			}
			for _, method := range methodsOf(row) {
				c := counterexample{method: method, at: at, visitor: v}
				if !r.passes(r.written, c) && r.passes(r.amended, c) {
					return &c
				}
			}
		}
	}
	return nil
}

// changes finds a request whose answer the amendment would change, preferring one that is open now.
func (r *reviewer) changes(a amendment, samples []sample) *counterexample {
	if c := r.closes(a, samples); c != nil {
		return c
	}
	return r.opens(a, a.set.allow, samples)
}

// passes reports whether a policy lets a request through. It asks as a proxy would.
func (r *reviewer) passes(p *Policy, c counterexample) bool {
	request := c.at.request()
	request.Method = c.method
	request.Client = c.visitor.address()
	request.Time = r.now
	request.Ask = c.visitor.answer
	return p.Admit(request, c.visitor.identity, nil).Outcome == Allowed
}

// applyAt gives the amended policy the amendment, and the patterns that match one sample.
// Leaving out the others makes the cost of trying an amendment independent of their number.
func (r *reviewer) applyAt(a amendment, at sample) {
	root := &node{}
	root.insert(a.set)

	readings, _ := urlpath.Readings(at.target, r.app.settings.Upstream) // without readings, nothing passes
	for _, reading := range readings {
		for _, match := range r.app.rules.match(nil, reading) {
			for _, set := range match {
				root.insert(set)
			}
		}
	}
	r.amended.find(r.app.name).rules = root
}

// insert adds a set to a private tree. The evaluator takes sets with equal patterns for one.
func (n *node) insert(set *ruleSet) {
	fixed, open := set.pattern.fixed()
	for _, s := range fixed {
		n = n.child(s)
	}

	sets := &n.end
	if open {
		sets = &n.rest
	}
	if !slices.Contains(*sets, set) {
		*sets = append(*sets, set)
	}
}

// child returns the node for a segment, and makes it if need be.
func (n *node) child(s segment) *node {
	key := caseless.Fold(s.text)
	switch s.kind {
	case anySegment:
		if n.anySegment == nil {
			n.anySegment = &node{}
		}
		return n.anySegment
	case extension:
		if n.extensions[key] == nil {
			n.extensions = withChild(n.extensions, key, &node{})
		}
		return n.extensions[key]
	default:
		if n.literals[key] == nil {
			n.literals = withChild(n.literals, key, &node{})
		}
		return n.literals[key]
	}
}

// candidates yields requests that may pass now although the amendment is meant to stop them.
func (r *reviewer) candidates(a amendment, at sample) iter.Seq[counterexample] {
	admitting := r.admitting(a, at)
	return func(yield func(counterexample) bool) {
		for _, excluded := range a.exclusions(at) {
			for _, row := range admitting {
				for c := range excluded.admittedBy(row, at) {
					if !yield(c) {
						return
					}
				}
			}
		}
	}
}

// An exclusion is whom an amendment is meant to stop, and with which methods (none: all).
type exclusion struct {
	visitor visitor
	methods []string
}

// exclusions lists those whom deny rows name; for allow rows, everybody else.
// Methods that allow rows merely leave out are not what they are meant to stop.
func (a amendment) exclusions(at sample) []exclusion {
	var exclusions []exclusion
	var methods []string
	allMethods := false
	for _, row := range a.rows {
		if row.Effect == Deny {
			if v, possible := (visitor{}).satisfying(row, at.reading); possible {
				exclusions = append(exclusions, exclusion{v, row.methods})
			}
			continue
		}
		allMethods = allMethods || len(row.methods) == 0
		methods = appendMissing(methods, row.methods...)
	}

	switch {
	case allMethods:
		return []exclusion{{}}
	case len(methods) > 0:
		return []exclusion{{methods: methods}}
	}
	return exclusions
}

// admittedBy yields the excluded visitor's requests that an allow row may let through.
func (e exclusion) admittedBy(row *rule, at sample) iter.Seq[counterexample] {
	return func(yield func(counterexample) bool) {
		methods := e.methods
		if len(methods) == 0 {
			methods = methodsOf(row)
		}

		v, possible := e.visitor.satisfying(row, at.reading)
		for _, method := range methods {
			if possible && row.coversMethod(method) && !yield(counterexample{method: method, at: at, visitor: v}) {
				return
			}
		}
	}
}

// admitting picks allow rows of the pattern that decides a sample: first those
// for everybody and for the people whom the amendment denies, then some others.
func (r *reviewer) admitting(a amendment, at sample) []*rule {
	decider := r.app.rules.decider(at.reading, nil)
	if decider == nil {
		return nil
	}

	rows := slices.Concat(withKey(decider.allow, identity.Anyone), withKey(decider.allow, identity.Authenticated))
	for _, denial := range a.set.deny {
		rows = append(rows, withKey(decider.allow, denial.who.key)...)
	}
	for _, row := range decider.allow {
		if len(rows) >= maxAdmitting {
			return rows[:maxAdmitting]
		}
		if includingRow(a.set.allow, row) == nil {
			rows = appendMissing(rows, row)
		}
	}
	return rows
}

// methodsOf lists the methods to try for a row.
func methodsOf(row *rule) []string {
	if len(row.methods) == 0 {
		return []string{http.MethodGet, http.MethodPost}
	}
	return row.methods
}
