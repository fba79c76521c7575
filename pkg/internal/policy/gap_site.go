package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// maxPrefixes bounds the sites whose prefix is tried in front of one pattern.
const maxPrefixes = 8

// reviewedSites are an application's sites, arranged for the questions that are asked of each pattern.
type reviewedSites struct {
	all      siteList
	prefixed siteList
	hosts    map[string]bool // those with a dot, case-folded
}

func newReviewedSites(sites []site, search *searcher) reviewedSites {
	s := reviewedSites{all: siteList{all: sites, search: search}, prefixed: siteList{search: search}, hosts: map[string]bool{}}
	for _, one := range sites {
		if len(one.prefix) > 0 {
			s.prefixed.all = append(s.prefixed.all, one)
		}
		if strings.Contains(one.host, ".") {
			s.hosts[caseless.Fold(one.host)] = true
		}
	}
	return s
}

// reviewPrefixes finds a pattern that was written as if it started after a site's prefix, as /admin/** on host/cal.
func (r *reviewer) reviewPrefixes(set *ruleSet) {
	prefixed := r.sites.prefixed.all
	if _, overlaps := r.sites.prefixed.first(set.pattern); overlaps || len(prefixed) == 0 {
		return
	}
	missed := prefixed[:min(len(prefixed), maxPrefixes)]
	matchesSomewhere := len(prefixed) < len(r.app.sites)

	r.findIn(set, gapPrefix, func(rows []*rule) *pathGap {
		var gap pathGap
		for _, s := range missed {
			path := s.prefixPath() + rows[0].Path
			c := r.tryPathOn(s, rows, path)
			if c == nil || (matchesSomewhere && !c.open) {
				continue
			}
			if gap.counterexample == nil {
				gap.cause = fmt.Sprintf("%s never matches on the site %s, since a path includes the site's prefix",
					rows[0].Path, s.text)
				gap.counterexample = c
			}
			gap.fix.also = appendMissing(gap.fix.also, path)
		}

		if gap.counterexample == nil {
			return nil
		}
		if !matchesSomewhere {
			gap.fix = fix{instead: gap.fix.also[0], also: gap.fix.also[1:]}
		}
		return &gap
	})
}

// prefixPath is the prefix as written, with a slash before it and none after.
func (s site) prefixPath() string {
	_, prefix, _ := strings.Cut(s.text, "/")
	return "/" + strings.TrimSuffix(prefix, "/")
}

// tryPathOn returns a request to a site whose answer would change if rows were on another path too, or nil.
func (r *reviewer) tryPathOn(s site, rows []*rule, path string) *counterexample {
	amended, valid := r.moved(rows, path)
	if !valid {
		return nil
	}

	samples := slices.Clone(r.samplesFor(amended.set.pattern, rows[0].Effect))
	for i := range samples {
		samples[i].host = s.typicalHost()
	}
	return r.changes(amended, samples)
}

// reviewOwner finds a pattern whose paths all go to another application, whose site has a longer prefix.
func (r *reviewer) reviewOwner(set *ruleSet) {
	first, overlaps := r.sites.all.first(set.pattern)
	if !overlaps || r.locate(set.pattern) != nil {
		return
	}
	at := first.sample(set.pattern)
	owner := r.other(r.ownerOf(at))
	if owner == nil {
		return
	}

	r.findIn(set, gapOwner, func(rows []*rule) *pathGap {
		amended, valid := owner.moved(rows, rows[0].Path)
		if !valid {
			return nil
		}
		c := owner.closes(amended, []sample{at})
		if c == nil {
			return nil
		}
		cause := fmt.Sprintf("%s never matches, since its paths belong to the application %s", rows[0].Path, owner.app.name)
		return &pathGap{cause: cause, counterexample: c, fix: fix{application: owner.app.name}}
	})
}

// reviewSite finds a prefix that browsers spell differently.
func (r *reviewer) reviewSite(s site) {
	path, flaw := retypedPath(s.prefixPath())
	if flaw == "" {
		return
	}
	host, _, _ := strings.Cut(s.text, "/")
	meant, err := parseSite(host + path)
	if err != nil || len(meant.prefix) < len(s.prefix) {
		return
	}

	at := meant.sample(everything)
	if r.ownerOf(at) == r.app.name {
		return
	}

	c := counterexample{method: "GET", at: at}
	c.open = r.passes(r.written, c)
	if !c.open {
		c.visitor = signedInVisitor
		c.open = r.passes(r.written, c)
	}

	message := fmt.Sprintf("the site %s %s: %s; add the site %s, and repeat for it the rules that name the prefix",
		s.text, flaw, &c, meant.text)
	r.gaps = append(r.gaps, Gap{Message: message, Kind: gapSite, Site: s.text})
}
