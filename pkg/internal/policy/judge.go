package policy

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A judge applies an application's rows to one reading at a time. The reading
// is always an argument: as a field it would escape to the heap.
type judge struct {
	policy *Policy
	app    *application
	who    subject
	host   string
	client netip.Addr
	now    time.Time
	trace  *Trace // may be nil
	hooks  hookState

	// These change from one judging to the next.
	method   string // in upper case
	caseMode caseMode
}

// A finding is a row that applies and holds, or a way in which a privilege is held.
// The zero finding says that there is none.
type finding struct {
	rule  *rule
	grant *grant // the permit that gives the privilege, if one does
	how   string // how the privilege is held, in the words of a Reason
}

// decideAndRecord calls decide, and records how it went: in the trace, if there is one, and in
// the decision, if that had to assume a hook's answer.
func (j *judge) decideAndRecord(matches []spellings, reading []string) Decision {
	var step *ReadingTrace
	if j.trace != nil {
		segments := withWildcards(reading)
		step = &ReadingTrace{
			Path:         urlpath.Format(segments),
			Method:       j.method,
			IgnoringCase: j.caseMode == caseInsensitive,
			segments:     segments,
			caseMode:     j.caseMode,
		}
		j.trace.Readings = append(j.trace.Readings, step)
	}

	j.hooks.assumed = nil
	decision := j.decide(matches, reading)
	decision.assumed = j.hooks.assumed

	if step != nil {
		step.Outcome = decision.Outcome.String()
		step.Reason = decision.Reason
	}
	return decision
}

// decide judges one reading with the judge's method and case mode. It passes if no deny row holds
// and an allow row does.
func (j *judge) decide(matches []spellings, reading []string) Decision {
	var buf [usualMatches]*ruleSet
	denying := j.denySets(buf[:0], matches, reading)
	if found := j.findDenial(denying, reading); found.rule != nil {
		return found.denial()
	}

	allowing := j.allowSets(buf[:0], matches, reading)
	if len(allowing) == 0 {
		return Decision{Outcome: Denied, Reason: "no pattern with an allow row matches"}
	}
	for _, set := range allowing {
		if found := j.find(set.allow, reading); found.rule != nil {
			return found.allowance()
		}
	}
	return Decision{Outcome: Denied, Reason: "no allow row of the most specific pattern applies and holds"}
}

// findDenial returns a deny row that applies and holds. It prefers one that denies anyone, since
// then no credentials can help.
func (j *judge) findDenial(sets []*ruleSet, reading []string) finding {
	var first finding
	for _, set := range sets {
		if first.rule == nil {
			first = j.find(set.deny, reading)
		}
		if first.rule == nil {
			continue
		}

		if first.rule.who.key == identity.Anyone {
			return first
		}
		if forAnyone := j.scan(withKey(set.deny, identity.Anyone), reading); forAnyone.rule != nil {
			return forAnyone
		}
	}
	return first
}

// find returns a row that applies and holds. In a long list it looks up the
// person's keys, so the cost does not grow with the list.
func (j *judge) find(rules []*rule, reading []string) finding {
	const shortList = 16
	if len(rules) <= shortList {
		return j.scan(rules, reading)
	}

	effect := rules[0].Effect
	indexes := j.who.indexCount(effect)
	if len(rules) <= indexes || (effect == Deny && j.who.HidesAny()) {
		return j.scan(rules, reading)
	}

	for i := range indexes {
		if found := j.scan(withKey(rules, j.who.index(effect, i)), reading); found.rule != nil {
			return found
		}
	}
	return j.scan(withKey(rules, ""), reading) // captures, privileges and hooks have no fixed key
}

// withKey returns the rows that are filed under one index, of a list that is ordered by compareRules.
// A key without a name, such as anyone, is its own index.
func withKey(rules []*rule, index string) []*rule {
	start, _ := slices.BinarySearchFunc(rules, index, func(r *rule, index string) int {
		return strings.Compare(r.index, index)
	})

	rest := rules[start:]
	if len(rest) == 0 || rest[0].index != index {
		return nil
	}
	return rest[:sort.Search(len(rest), func(i int) bool { return rest[i].index != index })]
}

// scan tests rows in order, and returns the first that applies and holds.
func (j *judge) scan(rules []*rule, reading []string) finding {
	for _, r := range rules {
		if j.app.budget != nil {
			j.app.budget.spend(1)
		}

		found, result := j.test(r, reading)
		if j.trace != nil {
			step := j.trace.Readings[len(j.trace.Readings)-1]
			step.Rows = append(step.Rows, RowTrace{Rule: r.Rule, Result: result})
		}
		if found.rule != nil {
			return found
		}
	}
	return finding{}
}

// test judges one row, and says in a few words how that went.
func (j *judge) test(r *rule, reading []string) (finding, string) {
	switch {
	case !r.coversMethod(j.method):
		return finding{}, "is for other methods"
	case !r.coversClient(j.client):
		return finding{}, "is for other addresses"
	case r.expires.passed(j.now):
		return finding{}, "has expired"
	case r.who.privilege != "":
		return j.testPrivilege(r, reading)
	case r.who.hook != "":
		return j.testHook(r, reading)
	default:
		return j.testKey(r, reading)
	}
}

func (j *judge) testKey(r *rule, reading []string) (finding, string) {
	if !j.isNamedBy(r, reading) {
		return finding{}, "does not hold"
	}
	return finding{rule: r}, "holds"
}

// isNamedBy reports whether a row's key or template names the person.
func (j *judge) isNamedBy(r *rule, reading []string) bool {
	if r.denial != nil {
		return j.who.meets(r.denial)
	}
	if r.who.key != "" {
		return j.who.holds(r.who.key)
	}

	var buf [128]byte
	key := r.who.template.key(buf[:0], reading)
	if r.Effect == Allow {
		return j.who.holdsCaptured(key)
	}
	return j.who.meetsCaptured(key) || j.mayDeny(key)
}

func (j *judge) testPrivilege(r *rule, reading []string) (finding, string) {
	var buf [128]byte
	found := j.privilege(r.who.privilege, r.who.template.scope(buf[:0], reading))
	if found.how == "" {
		return found, "finds no permit in force"
	}

	found.rule = r
	return found, "holds"
}

func (j *judge) testHook(r *rule, reading []string) (finding, string) {
	call := HookCall{
		Hook:        r.who.hook,
		Value:       r.who.template.value(reading),
		Application: j.app.name,
		Method:      j.method,
		Host:        j.host,
		Path:        urlpath.Format(namedPart(reading)),
	}

	var found finding
	result := "does not hold"
	if j.hookHolds(call, r.Effect) {
		found.rule = r
		result = "holds"
	}
	if _, asked := j.hooks.answers[call]; !asked {
		result = "was not asked, as its answer could not matter"
	}
	return found, result
}

func (f finding) denial() Decision {
	if f.rule.who.key == identity.Anyone {
		return Decision{Outcome: Refused, Reason: "a deny row holds for anyone", Rule: &f.rule.Rule}
	}
	return Decision{Outcome: Denied, Reason: "a deny row holds", Rule: &f.rule.Rule}
}

func (f finding) allowance() Decision {
	return Decision{Outcome: Allowed, Reason: cmp.Or(f.how, "an allow row holds"), Rule: &f.rule.Rule, grant: f.grant}
}
