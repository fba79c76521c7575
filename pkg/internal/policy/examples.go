package policy

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// An Example is a path that one of an application's patterns matches.
type Example struct {
	Pattern string // as a rule spells it
	Path    string // percent-encoded, with no final slash: the root is empty
	Open    bool   // the pattern ends in **, so it matches all below Path too
}

// Roots lists the prefixes of an application's sites on a host from urlpath.Host,
// in the form of Example.Path.
func (p *Policy) Roots(application, host string) []string {
	var roots []string
	for _, site := range p.sitePatterns(application, host) {
		roots = append(roots, site.examplePath(""))
	}

	slices.Sort(roots)
	return slices.Compact(roots)
}

// Examples returns a path for each of an application's patterns, within each of
// its sites on a host, ordered by path. Filler stands in for wildcards. A path
// may still belong to an application with a longer prefix: Decide tells.
func (p *Policy) Examples(application, host, filler string) []Example {
	found := map[Example]bool{}
	for _, site := range p.sitePatterns(application, host) {
		for _, set := range p.applications[application].rules.overlapping(nil, site) {
			within := site.intersect(set.pattern)
			_, open := within.fixed()
			found[Example{Pattern: set.path(), Path: within.examplePath(filler), Open: open}] = true
		}
	}

	return slices.SortedFunc(maps.Keys(found), func(a, b Example) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), strings.Compare(a.Pattern, b.Pattern))
	})
}

// sitePatterns returns /prefix/** for each site of an application that covers a host.
func (p *Policy) sitePatterns(application, host string) []pattern {
	app := p.applications[application]
	if app == nil {
		return nil
	}

	var patterns []pattern
	for _, s := range app.sites {
		isWildcard := s.host == "" || strings.HasPrefix(s.host, ".")
		if s.host == host || (isWildcard && strings.HasSuffix(host, s.host)) {
			patterns = append(patterns, s.pattern())
		}
	}
	return patterns
}

// examplePath spells the segments before any final **.
func (p pattern) examplePath(filler string) string {
	segments, _ := p.fixed()

	var path strings.Builder
	for _, s := range segments {
		path.WriteByte('/')
		if s.kind != literal {
			path.WriteString(filler)
		}
		path.WriteString(url.PathEscape(s.text))
	}
	return path.String()
}
