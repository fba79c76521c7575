package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// maxDenials bounds the deny rows that are tried for one local group.
const maxDenials = 8

// Gaps reviews a permit's principal and scope.
func (p Permit) Gaps() []Gap {
	var gaps []Gap
	if name, isMisnamed := misnamed(p.Principal); isMisnamed {
		message := fmt.Sprintf("%s, so the permit reaches nobody; %s", name.cause(p.Principal), name.advice(""))
		gaps = append(gaps, Gap{Message: message, Kind: gapHolder, Row: p, Principal: p.Principal})
	}

	if meant, flaw := retyped(p.Scope); flaw != "" {
		message := fmt.Sprintf("the scope %+q %s; write %q instead", p.Scope, flaw, meant)
		gaps = append(gaps, Gap{Message: message, Kind: gapScope, Row: p})
	}
	if hasDotSegment(p.Scope) {
		message := fmt.Sprintf("the scope %q has a . or .. segment, so no application can ask about it; "+
			"name the scope itself", p.Scope)
		gaps = append(gaps, Gap{Message: message, Kind: gapScope, Row: p})
	}
	return gaps
}

// GroupGaps reviews the name of a local group.
func GroupGaps(name string) []Gap {
	meant, flaw := retyped(name)
	if flaw == "" {
		return nil
	}
	message := fmt.Sprintf("the group %+q %s; write %q instead, here and wherever it is named", name, flaw, meant)
	return []Gap{{Message: message, Kind: gapHolder}}
}

// MemberGaps reviews the names of some members of local groups.
func (p *Policy) MemberGaps(members []Member, now time.Time) []Gap {
	var gaps []Gap
	var denials map[string][]groupDenial
	b := newBudget() // if it runs out, a warning only lacks its example
	for _, member := range members {
		principal := identity.UserPrefix + member.User
		name, isMisnamed := misnamed(principal)
		if !isMisnamed || slices.ContainsFunc(name.meant, func(meant string) bool { return !isUserKey(meant) }) {
			continue
		}
		if denials == nil {
			denials = p.groupDenials(now, b)
		}

		b.begin(1)
		effect := ", so it puts nobody in " + member.Group
		if c := missedDenial(name.meant, denials[identity.GroupKey(member.Group)]); c != nil {
			effect += ": " + c.String()
		}
		message := fmt.Sprintf("the member %s%s; %s", name.cause(member.User), effect, name.advice(identity.UserPrefix))
		gaps = append(gaps, Gap{Message: message, Kind: gapMember, Row: member, Principal: principal})
	}
	return gaps
}

// A groupDenial is a deny row that names a group.
type groupDenial struct {
	reviewer *reviewer
	pattern  pattern
	row      Rule
}

// groupDenials lists some deny rows for each group key.
func (p *Policy) groupDenials(now time.Time, b *budget) map[string][]groupDenial {
	denials := map[string][]groupDenial{}
	for _, name := range slices.Sorted(maps.Keys(p.applications)) {
		r := p.newReviewer(name, now, b)
		if r == nil {
			continue
		}
		sets := slices.DeleteFunc(r.app.rules.around(nil), func(set *ruleSet) bool { return len(set.deny) == 0 })
		sortByPath(sets)
		for _, set := range sets {
			for _, row := range set.deny {
				if key := row.who.key; strings.HasPrefix(key, identity.GroupPrefix) && len(denials[key]) < maxDenials {
					denials[key] = append(denials[key], groupDenial{reviewer: r, pattern: set.pattern, row: row.Rule})
				}
			}
		}
	}
	return denials
}

// missedDenial returns a request by one of some users that a group's deny rows would stop if they
// were members, or nil.
func missedDenial(users []string, denials []groupDenial) *counterexample {
	for _, d := range denials {
		rows := make([]Rule, len(users))
		for i, user := range users {
			rows[i] = d.row
			rows[i].Principal = user
		}
		if c := d.reviewer.tryRows(rows, d.reviewer.samplesFor(d.pattern, Deny)); c != nil {
			return c
		}
	}
	return nil
}

// HolderGaps reviews an application's permits, and the members of the local groups that it names.
func (p *Policy) HolderGaps(application string, now time.Time) []Gap {
	app := p.applications[application]
	if app == nil {
		return nil
	}

	var gaps []Gap
	for _, grants := range app.grants.all() {
		for i := range grants {
			gaps = append(gaps, grants[i].row(application).Gaps()...)
		}
	}

	var members []Member
	for _, memberships := range p.members.all() {
		for _, m := range memberships {
			if p.NamesGroup(application, identity.Group{Name: m.Group}) {
				members = append(members, m.Member)
			}
		}
	}
	gaps = append(gaps, p.MemberGaps(members, now)...)

	slices.SortFunc(gaps, func(a, b Gap) int { return strings.Compare(a.Message, b.Message) })
	return slices.CompactFunc(gaps, func(a, b Gap) bool { return a.Message == b.Message })
}
