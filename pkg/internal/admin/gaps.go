package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

const (
	// maxGaps bounds the gaps that one edit warns of.
	maxGaps = 100
	// fewPaths is how many paths are reviewed one by one; with more, the whole application is.
	fewPaths = 20
	// lookUpTime bounds each round of asking the directory about names.
	lookUpTime = 2 * time.Second
)

// A placedGap is a gap with the items that say where in the caller's input it is.
type placedGap struct {
	policy.Gap
	items []any
}

// findGaps gathers the gaps in what the caller wrote, and those that the edit brings about elsewhere.
func (e *edit) findGaps(after *policy.Policy) {
	now := time.Now()
	written := map[policy.Rule]bool{}
	var members []policy.Member
	var holderGaps []policy.Gap
	for _, n := range e.mentions {
		switch row := n.item.(type) {
		case policy.Rule:
			written[row] = true
		case policy.Permit:
			holderGaps = append(holderGaps, row.Gaps()...)
		case policy.Member:
			members = append(members, row)
		}
	}

	reviews := e.reviews(after, written)
	for _, name := range slices.Sorted(maps.Keys(reviews)) {
		e.findRuleGaps(after, name, reviews[name], written, now)
	}
	for _, gap := range append(holderGaps, after.MemberGaps(members, now)...) {
		e.gaps = append(e.gaps, placedGap{gap, []any{gap.Row}})
	}
}

// reviews lists, by application, the paths at which the edit may have made a gap.
func (e *edit) reviews(after *policy.Policy, written map[policy.Rule]bool) map[string][]string {
	const everywhere = "/**"
	paths := map[string][]string{}
	for name, changed := range e.rulePaths {
		paths[name] = slices.Clone(changed)
		if changed == nil {
			paths[name] = []string{everywhere}
		}
	}
	for rule := range written {
		paths[rule.Application] = append(paths[rule.Application], rule.Path)
	}

	for _, app := range e.redefined {
		paths[app.Name] = append(paths[app.Name], everywhere)

		// A site with a prefix takes its paths away from the host's other applications.
		for _, site := range app.Sites {
			host, prefix, _ := strings.Cut(strings.TrimSuffix(site, "/"), "/")
			if prefix == "" {
				continue
			}
			for _, other := range after.ApplicationsAt(strings.Replace(host, "*", "any", 1)) {
				paths[other] = append(paths[other], "/"+prefix+everywhere)
			}
		}
	}

	for name, some := range paths {
		if len(some) > fewPaths || slices.Contains(some, everywhere) {
			paths[name] = nil
		}
	}
	return paths
}

// findRuleGaps leaves out an old gap in rows that the caller did not write, unless a file has the application.
func (e *edit) findRuleGaps(after *policy.Policy, name string, paths []string, written map[policy.Rule]bool, now time.Time) {
	gaps := after.Gaps(name, now, paths...)
	changed, tracked := e.rulePaths[name]
	inFile := tracked && changed == nil

	old := map[string]bool{}
	if len(gaps) > 0 && !inFile {
		for _, gap := range e.before.Gaps(name, now, paths...) {
			old[gap.Message] = true
		}
	}

	for _, gap := range gaps {
		items := []any{policyfile.Part{Application: name, Kind: policyfile.Site, Name: gap.Site}, policyfile.Part{Application: name}}
		own := slices.IndexFunc(gap.Rules, func(rule policy.Rule) bool { return written[rule.Normalized()] })
		switch {
		case own >= 0:
			items[0] = gap.Rules[own].Normalized()
		case old[gap.Message]:
			continue
		}
		e.gaps = append(e.gaps, placedGap{gap, items})
	}
}

// warnOfGaps puts an edit's gaps before its other warnings. It returns the
// principals that it warned of, which need no word about their spelling too.
func (s *Service) warnOfGaps(e *edit) (explained map[string]bool) {
	others := e.Warnings
	e.Warnings = []string{}

	explained = map[string]bool{}
	exists := s.nameChecker(e.ctx, e.groups)
	count := 0
	for _, gap := range e.gaps {
		if exists(gap.Principal) {
			continue
		}
		explained[gap.Principal] = true
		count++
		if count <= maxGaps {
			e.warn(gap.Message, gap.items...)
		}
	}
	if count > maxGaps {
		e.warn(fmt.Sprintf("%d more rows do not do what they seem to; correct these, and check again", count-maxGaps))
	}

	e.Warnings = append(e.Warnings, others...)
	return explained
}

// storedGaps reviews an application as it is stored.
func (s *Service) storedGaps(ctx context.Context, current *policy.Policy, application string, localGroups []string) []policy.Gap {
	now := time.Now()
	exists := s.nameChecker(ctx, localGroups)
	gaps := append(current.Gaps(application, now), current.HolderGaps(application, now)...)
	return slices.DeleteFunc(gaps, func(gap policy.Gap) bool { return exists(gap.Principal) })
}

// nameChecker returns a function that reports whether a person or group bears exactly a
// principal's name, such as "Sales, Europe". If the directory is away or slow, it says no.
func (s *Service) nameChecker(ctx context.Context, localGroups []string) func(principal string) bool {
	known := map[string]bool{"": false}
	for _, name := range localGroups {
		known[caseless.Fold(identity.GroupPrefix+name)] = true
	}

	deadline := time.Now().Add(lookUpTime)
	canAsk := s.Directory != nil
	return func(principal string) bool {
		key := caseless.Fold(principal)
		if _, asked := known[key]; !asked && canAsk {
			exists, err := s.bearsExactly(ctx, principal)
			known[key] = exists
			canAsk = err == nil && time.Now().Before(deadline)
		}
		return known[key]
	}
}

// bearsExactly compares the names itself, since directories also find a name by spellings that rules do not match.
func (s *Service) bearsExactly(ctx context.Context, principal string) (bool, error) {
	user, group := policy.Named(principal)
	if user != "" {
		account, err := s.Directory.Find(ctx, user)
		if _, refused := errors.AsType[*identity.Rejection](err); refused {
			return false, nil
		}
		return err == nil && caseless.Equal(account.User, user), err
	}
	if group == "" {
		return false, nil
	}

	dns, err := s.Directory.GroupsNamed(ctx, group)
	asDN, isDN := identity.CanonicalDN(group)
	return slices.ContainsFunc(dns, func(dn string) bool {
		canonical, _ := identity.CanonicalDN(dn)
		return (isDN && canonical == asDN) || caseless.Equal(identity.RDNValue(dn, "cn"), group)
	}), err
}
