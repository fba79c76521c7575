package policy

import "slices"

// A Region is some scopes of an application and all below them, compared as the evaluator does.
//
// The comparison belongs to a privilege, so whether cs/10 lies in cs/010 depends on what a permit gives.
type Region struct {
	scopes  []string
	roots   map[ScopeMatch]*scopeSet   // the scopes, under Exact and each of loose
	always  ScopeMatch                 // holds for every permit, whatever it gives
	loose   []ScopeMatch               // those that any privilege has, other than Exact
	matches map[reference][]ScopeMatch // the same, for what each role or privilege gives
}

// Region returns the region of some scopes of an application.
func (p *Policy) Region(application string, scopes ...string) *Region {
	var privileges map[string]*privilege
	if app := p.applications[application]; app != nil {
		privileges = app.privileges
	}
	return newRegion(privileges, Exact, scopes)
}

// Region returns where the person holds manage, given their Scopes. They must not hold it everywhere.
func (a *Authority) Region(held Holdings) *Region {
	return newRegion(a.app.privileges, a.app.privileges[Manage].match, held.Scopes)
}

func newRegion(privileges map[string]*privilege, always ScopeMatch, scopes []string) *Region {
	r := &Region{scopes: scopes, roots: map[ScopeMatch]*scopeSet{}, always: always, matches: map[reference][]ScopeMatch{}}

	for _, p := range privileges {
		if p.match == Exact {
			continue
		}

		r.loose = withMatch(r.loose, p.match)
		for _, source := range p.sources {
			r.matches[source] = withMatch(r.matches[source], p.match)
		}
	}

	r.roots[Exact] = newScopeSet(Exact, scopes)
	for _, match := range r.loose {
		r.roots[match] = newScopeSet(match, scopes)
	}
	return r
}

func withMatch(matches []ScopeMatch, match ScopeMatch) []ScopeMatch {
	if slices.Contains(matches, match) {
		return matches
	}
	return append(matches, match)
}

// IsExact reports whether comparing bytes would do, as no privilege has a scope_match.
func (r *Region) IsExact() bool { return len(r.loose) == 0 }

// HasPermit reports whether a permit's scope lies in the region, for any privilege that it gives.
func (r *Region) HasPermit(permit Permit) bool {
	return r.has(permit.Scope, r.matches[givenBy(permit)])
}

// HasScope reports whether a scope lies in the region, for any of the application's privileges.
func (r *Region) HasScope(scope string) bool { return r.has(scope, r.loose) }

func (r *Region) has(scope string, matches []ScopeMatch) bool {
	hasUnder := func(match ScopeMatch) bool {
		_, found := r.roots[match].outermost(match.canonical(scope))
		return found
	}
	return hasUnder(r.always) || slices.ContainsFunc(matches, hasUnder)
}
