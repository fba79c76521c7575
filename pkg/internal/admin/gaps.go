package admin

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

const (
	// fewPaths is how many paths are reviewed one by one; with more, the whole application is.
	fewPaths = 20
	// everywhere is the path that stands for a whole application.
	everywhere = "/**"
)

// A placedGap is a gap with the items that say where in the caller's input it is.
type placedGap struct {
	policy.Gap
	items []any
	isOld bool // the policy before has it too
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
	}

	// A site with a prefix takes its paths away from the host's other applications.
	for host, taken := range prefixesByHost(e.redefined) {
		for _, other := range slices.Compact(after.ApplicationsAt(host)) {
			paths[other] = append(paths[other], taken[:min(len(taken), fewPaths+1)]...)
		}
	}

	for name, some := range paths {
		if len(some) > fewPaths || slices.Contains(some, everywhere) {
			paths[name] = nil
		}
	}
	return paths
}

// prefixesByHost lists the patterns of some applications' sites with a prefix, by a host that they cover.
func prefixesByHost(applications []policy.Application) map[string][]string {
	patterns := map[string][]string{}
	for _, app := range applications {
		for _, site := range app.Sites {
			host, prefix, _ := strings.Cut(strings.TrimSuffix(site, "/"), "/")
			if prefix != "" {
				host = strings.Replace(host, "*", "any", 1)
				patterns[host] = append(patterns[host], "/"+prefix+everywhere)
			}
		}
	}
	return patterns
}

// findRuleGaps gathers the gaps at some of an application's paths. It leaves out an old gap in rows
// that the caller did not write, unless a file has the application.
func (e *edit) findRuleGaps(after *policy.Policy, name string, paths []string, written map[policy.Rule]bool, now time.Time) {
	gaps := after.Gaps(name, now, paths...)
	if len(gaps) == 0 {
		return
	}

	isOld := map[string]bool{}
	for _, gap := range e.before.Gaps(name, now, paths...) {
		isOld[gap.Message] = gap.Kind != policy.GapUnfinished // an edit must know if its review was cut short
	}

	app := policyfile.Part{Application: name}
	for _, gap := range gaps {
		placed := placedGap{Gap: gap, isOld: isOld[gap.Message]}
		own := slices.IndexFunc(gap.Rules, func(rule policy.Rule) bool { return written[rule.Normalized()] })

		switch {
		case own >= 0:
			placed.items = []any{gap.Rules[own].Normalized(), app}
		case e.isInFile(name) || !placed.isOld:
			placed.items = []any{policyfile.Part{Application: name, Kind: policyfile.Site, Name: gap.Site}, app}
		default:
			continue
		}
		e.gaps = append(e.gaps, placed)
	}
}

// warnOfGaps puts an edit's gaps before its other warnings. It returns the
// principals that it warned of, which need no word about their spelling too.
func (s *Service) warnOfGaps(e *edit) (explained map[string]bool) {
	others := e.Warnings
	e.Warnings = []string{}

	explained = map[string]bool{}
	exists := s.exactNameFinder(e.ctx, e.groups.names)
	gaps := slices.DeleteFunc(e.gaps, func(gap placedGap) bool { return exists(gap.Principal) })
	for _, gap := range gaps {
		explained[gap.Principal] = true
	}
	for _, gap := range summariseGaps(gaps) {
		e.warn(gap.Message, gap.items...)
	}

	e.Warnings = append(e.Warnings, others...)
	return explained
}
