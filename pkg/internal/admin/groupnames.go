package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// warnOfLocalGroups warns of each local group that the edit creates or adds to, if its name gives its
// members more than it seems to. These come first, as an answer holds only so many warnings. Its
// error says why it gave up asking the directory.
func (s *Service) warnOfLocalGroups(e *edit) error {
	firstMember := map[string]any{} // by group; it places the warning
	for _, name := range slices.Concat(e.owners(Added, store.GroupsTable), e.owners(Added, store.Members.Name())) {
		firstMember[name] = nil
	}
	for _, m := range slices.Backward(e.mentions) {
		member, isMember := m.item.(policy.Member)
		if _, grows := firstMember[member.Group]; isMember && grows {
			firstMember[member.Group] = member
		}
	}

	others := e.Warnings
	e.Warnings = []string{}

	names := slices.Sorted(maps.Keys(firstMember))
	for batch := range slices.Chunk(names, batchSize) {
		for _, name := range superadminGroups(s.DB.Empty, batch) {
			e.warn(fmt.Sprintf("the superadmins setting names the local group %q, so each of its members is a superadmin; "+
				"if that is not meant, use a group of another name", name), firstMember[name])
		}
	}
	err := s.lookUpLocalGroups(e.ctx, names, func(name, warning string) { e.warn(warning, firstMember[name]) })

	e.Warnings = append(e.Warnings, others...)
	return err
}

// superadminGroups returns those of some local groups whose members are superadmins. It asks the
// evaluator about a made-up member of each.
func superadminGroups(empty *policy.Policy, names []string) []string {
	memberOf := func(i int) string { return "member of group " + strconv.Itoa(i) }

	editor := empty.Edit()
	for i, name := range names {
		editor.SetMember(policy.Member{Group: name, User: memberOf(i)}, true)
	}
	trial := editor.Done()

	var found []string
	for i, name := range names {
		if trial.IsSuperadmin(identity.New(identity.Profile{User: memberOf(i)})) {
			found = append(found, name)
		}
	}
	return found
}

// lookUpLocalGroups calls warn for each local group that has the name of a directory group. Its error
// says why it gave up.
func (s *Service) lookUpLocalGroups(ctx context.Context, names []string, warn func(name, warning string)) error {
	if s.Directory == nil {
		return nil
	}

	deadline := time.Now().Add(lookUpTime)
	for _, name := range names {
		if time.Now().After(deadline) {
			return errTooManyNames
		}

		dns, err := s.Directory.GroupsNamed(ctx, name)
		if err != nil {
			return errors.New("it does not answer")
		}
		if len(dns) > 0 {
			warn(name, fmt.Sprintf("the local group %q has the name of the directory's %s, so rules and permits for group:%s "+
				"hold for the members of both; if that is not meant, use a group of another name", name, dns[0], name))
		}
	}
	return nil
}

// warnOfTwinGroups warns if the edit takes members from a local group that has a twin: one whose name
// differs only in case or in spaces around it. Plain SQL can make those, and rules take them for one.
func (e *edit) warnOfTwinGroups() {
	shrinking := e.owners(Removed, store.Members.Name())
	if len(shrinking) == 0 {
		return
	}

	keyOf := func(name string) string { return caseless.Fold(strings.TrimSpace(name)) }
	dropped := e.owners(Removed, store.GroupsTable)
	byKey := map[string][]string{}
	for _, name := range e.groups.names {
		if _, isDropped := slices.BinarySearch(dropped, name); !isDropped {
			byKey[keyOf(name)] = append(byKey[keyOf(name)], name)
		}
	}

	for _, name := range shrinking {
		for _, twin := range byKey[keyOf(name)] {
			isInFile := e.describesGroups && caseless.Equal(twin, name) // so it has been changed too
			if twin != name && !isInFile {
				e.warn(fmt.Sprintf("rules take the local group %q for %q too, and its members stay; check those", twin, name))
			}
		}
	}
}

// warnOfLostDenials warns of the deny rules that stay, and name a local group that the edit removes.
func (e *edit) warnOfLostDenials() error {
	dropped := e.owners(Removed, store.GroupsTable)
	if len(dropped) == 0 {
		return nil
	}

	denials, err := e.remainingDenials()
	if err != nil {
		return err
	}

	index := indexPrincipals(denials)
	for _, name := range dropped {
		var rules []string
		for _, i := range index.mayName(name) {
			rules = append(rules, fmt.Sprintf("%q in %s", denials[i], denials[i].Application))
		}

		if len(rules) > 0 {
			e.warn(fmt.Sprintf("without the local group %q, these rules no longer keep its members out: %s; "+
				"keep the group if they should", name, listSome(rules)))
		}
	}
	return nil
}

// remainingDenials returns the stored deny rules that the edit does not remove.
func (e *edit) remainingDenials() ([]policy.Rule, error) {
	isRemoved := map[[2]string]bool{} // by application and rule
	for _, change := range e.Changes {
		if change.Action == Removed && change.Table == store.Rules.Name() {
			isRemoved[[2]string{change.Owner, change.Row}] = true
		}
	}

	denials, err := e.tx.Denials(e.ctx, "")
	return slices.DeleteFunc(denials, func(r policy.Rule) bool { return isRemoved[[2]string{r.Application, r.String()}] }), err
}

var captureSyntax = regexp.MustCompile(`\{[^{}]*\}`)

// A principalIndex finds, by their places in a list, the rules that may name a local group.
type principalIndex struct {
	byLikeness map[string][]int
	byTemplate map[string][]int          // by the expression for a principal with captures
	compiled   map[string]*regexp.Regexp // those expressions
}

func indexPrincipals(rules []policy.Rule) principalIndex {
	index := principalIndex{byLikeness: map[string][]int{}, byTemplate: map[string][]int{}, compiled: map[string]*regexp.Regexp{}}

	for i, rule := range rules {
		literals := captureSyntax.Split(caseless.Fold(rule.Principal), -1)
		if len(literals) == 1 {
			likeness := policy.Likeness(rule.Principal)
			index.byLikeness[likeness] = append(index.byLikeness[likeness], i)
			continue
		}

		for j, literal := range literals {
			literals[j] = regexp.QuoteMeta(literal)
		}
		expression := "^" + strings.Join(literals, ".+") + "$"
		index.byTemplate[expression] = append(index.byTemplate[expression], i)
	}

	delete(index.byLikeness, "")
	for expression := range index.byTemplate {
		if compiled, err := regexp.Compile(expression); err == nil { // it fails only on bad UTF-8
			index.compiled[expression] = compiled
		}
	}
	return index
}

// mayName lists, in order, the rules that name a local group, or do so for some value of their captures.
func (index principalIndex) mayName(group string) []int {
	named := identity.GroupPrefix + strings.TrimSpace(group)

	found := slices.Clone(index.byLikeness[policy.Likeness(named)])
	for expression, compiled := range index.compiled {
		if compiled.MatchString(caseless.Fold(named)) {
			found = append(found, index.byTemplate[expression]...)
		}
	}

	slices.Sort(found)
	return found
}
