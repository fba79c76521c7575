package admin

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

const (
	// maxGaps bounds the gaps that one edit warns of.
	maxGaps = 100
	// fewPaths is how many paths are reviewed one by one; with more, the whole application is.
	fewPaths = 20
)

// A placedGap is a gap with the items that say where in the caller's input it is.
type placedGap struct {
	policy.Gap
	items []any
}

// findGaps gathers the gaps in what the caller wrote, and those that the edit brings about elsewhere.
func (e *edit) findGaps(after *policy.Policy) {
	written := map[policy.Rule]bool{}
	var members []policy.Member
	var holderGaps []policy.Gap
	for _, m := range e.mentions {
		switch row := m.item.(type) {
		case policy.Rule:
			written[row] = true
		case policy.Permit:
			holderGaps = append(holderGaps, row.Gaps()...)
		case policy.Member:
			members = append(members, row)
		}
	}

	now := time.Now()
	paths := e.pathsToReview(after, written)
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		e.findRuleGaps(after, name, paths[name], written, now)
	}
	for _, gap := range append(holderGaps, after.MemberGaps(members, now)...) {
		e.gaps = append(e.gaps, placedGap{Gap: gap, items: []any{gap.Row}})
	}
}

// pathsToReview lists, by application, the paths at which the edit may have made a gap. A nil list
// stands for the whole application.
func (e *edit) pathsToReview(after *policy.Policy, written map[policy.Rule]bool) map[string][]string {
	const everywhere = "/**"
	paths := map[string][]string{}
	for name, changed := range e.rulePaths {
		paths[name] = slices.Clone(changed)
		if e.isInFile(name) {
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

// findRuleGaps gathers the gaps at some of an application's paths. It leaves out an old gap in rows
// that the caller did not write, unless a file has the application.
func (e *edit) findRuleGaps(after *policy.Policy, name string, paths []string, written map[policy.Rule]bool, now time.Time) {
	gaps := after.Gaps(name, now, paths...)

	isOld := map[string]bool{}
	if len(gaps) > 0 && !e.isInFile(name) {
		for _, gap := range e.before.Gaps(name, now, paths...) {
			isOld[gap.Message] = true
		}
	}

	app := policyfile.Part{Application: name}
	for _, gap := range gaps {
		own := slices.IndexFunc(gap.Rules, func(rule policy.Rule) bool { return written[rule.Normalized()] })
		switch {
		case own >= 0:
			e.gaps = append(e.gaps, placedGap{Gap: gap, items: []any{gap.Rules[own].Normalized(), app}})
		case !isOld[gap.Message]:
			site := policyfile.Part{Application: name, Kind: policyfile.Site, Name: gap.Site}
			e.gaps = append(e.gaps, placedGap{Gap: gap, items: []any{site, app}})
		}
	}
}

// warnOfGaps puts an edit's gaps before its other warnings. It returns the
// principals that it warned of, which need no word about their spelling too.
func (s *Service) warnOfGaps(e *edit) (explained map[string]bool) {
	others := e.Warnings
	e.Warnings = []string{}

	explained = map[string]bool{}
	exists := s.exactNameFinder(e.ctx, e.groups.names)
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
