package policy

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// An Authority is what a person's own permits let them grant and revoke in one
// application. Superadmins are not its concern, and what a hook would give does not count.
//
// It keeps what it has worked out, so it is for one goroutine.
type Authority struct {
	app *application
	who subject
	now time.Time

	// These are made on first use.
	indexes map[ScopeMatch]*heldIndex
	given   map[reference][]string // the privileges of each role or privilege, in order
}

// Authority returns nil unless the person holds manage somewhere in the application.
func (p *Policy) Authority(application string, who *identity.Identity, now time.Time) *Authority {
	app := p.applications[application]
	if who == nil || app == nil || app.settings == nil {
		return nil
	}

	a := &Authority{app: app, who: p.subject(who), now: now}
	for range a.grants(Manage) {
		return a
	}
	return nil
}

// inForce yields the person's permits that have not expired.
func (a *Authority) inForce(yield func(*grant) bool) {
	for i := range a.who.keyCount() {
		grants := a.app.grants.get(a.who.key(i))
		for j := range grants {
			if !grants[j].terms.Value().expires.passed(a.now) && !yield(&grants[j]) {
				return
			}
		}
	}
}

// grants yields the person's permits that give a privilege, on any scope.
func (a *Authority) grants(privilege string) iter.Seq[*grant] {
	return func(yield func(*grant) bool) {
		wanted := a.app.privileges[privilege]
		for g := range a.inForce {
			if wanted.givenBy(g, a.now) && !yield(g) {
				return
			}
		}
	}
}

// index returns the person's permits, with scopes that compare in one way.
func (a *Authority) index(match ScopeMatch) *heldIndex {
	if a.indexes == nil {
		a.indexes = map[ScopeMatch]*heldIndex{}
	}
	if a.indexes[match] == nil {
		a.indexes[match] = newHeldIndex(match, a.inForce)
	}
	return a.indexes[match]
}

// Scopes returns where the person holds manage.
func (a *Authority) Scopes() Holdings { return holdingsOf(a.grants(Manage)) }

// needs lists the privileges that one must hold to give or take a permit.
func (a *Authority) needs(row Permit) []string {
	return append([]string{Manage}, a.privilegesOf(row)...)
}

// privilegesOf lists the privileges that a permit gives.
func (a *Authority) privilegesOf(row Permit) []string {
	if a.given == nil {
		a.given = map[reference][]string{}
		for _, name := range slices.Sorted(maps.Keys(a.app.privileges)) {
			for _, source := range a.app.privileges[name].sources {
				a.given[source] = append(a.given[source], name)
			}
		}
	}
	return a.given[givenBy(row)]
}

// heldUntil returns how long the person holds all that a permit needs, as the terms of their own
// permit that ends first. Its error says what they lack.
func (a *Authority) heldUntil(row Permit) (terms, error) {
	limit := terms{expires: never}
	for _, name := range a.needs(row) {
		longest, held := a.longestHeld(name, row.Scope)
		if !held {
			return terms{}, fmt.Errorf("you do not hold %s on %s", name, cmp.Or(row.Scope, "all scopes"))
		}
		if longest.expires < limit.expires {
			limit = longest
		}
	}
	return limit, nil
}

// longestHeld returns the terms of the person's permit for a privilege on a scope that ends last.
func (a *Authority) longestHeld(privilege, scope string) (longest terms, held bool) {
	wanted := a.app.privileges[privilege]
	return a.index(wanted.match).longest(wanted, scope)
}

// MayRevoke says why not, unless the person holds manage and all that the permit gives, on its scope.
func (a *Authority) MayRevoke(row Permit) error {
	_, err := a.heldUntil(row)
	if err != nil && a.mayRevokeRespelled(row) {
		return nil
	}
	return err
}

// mayRevokeRespelled reports whether the person could revoke a permit if its scope were spelled as
// their own is, and that would change nothing for any privilege that it gives.
//
// Its privileges must all compare in one way, since no two ways agree on a second spelling.
func (a *Authority) mayRevokeRespelled(row Permit) bool {
	given := a.privilegesOf(row)
	if len(given) == 0 || row.Scope == "" {
		return false
	}

	match := a.app.privileges[given[0]].match
	for _, name := range given {
		if _, held := a.longestHeld(name, row.Scope); !held || a.app.privileges[name].match != match {
			return false
		}
	}

	_, manages := a.index(match).longest(a.app.privileges[Manage], row.Scope)
	return manages
}

// MayGrant says why not, unless the person may revoke the permit and it would not outlast their own.
func (a *Authority) MayGrant(row Permit) error {
	compiled, holder, err := compilePermit(row)
	if err != nil {
		return err
	}
	if holder == hookPrefix {
		return fmt.Errorf("only a superadmin may grant to a hook, such as %s", row.Principal)
	}

	limit, err := a.heldUntil(row)
	if err != nil {
		return err
	}
	if compiled.terms.Value().expires > limit.expires {
		return fmt.Errorf("your own permit runs until %s, so this one must end by then", limit.until)
	}
	return nil
}

// MayGiveSomewhere reports whether the person holds, on any scopes, all that a role or privilege needs.
func (a *Authority) MayGiveSomewhere(row Permit) bool {
	for _, name := range a.needs(row) {
		if !a.index(Exact).hasAnywhere(a.app.privileges[name]) {
			return false
		}
	}
	return true
}

// HasPermitIn reports whether a person has any permit in force in an application.
func (p *Policy) HasPermitIn(application string, id *identity.Identity, now time.Time) bool {
	app := p.applications[application]
	if app == nil {
		return false
	}

	own := Authority{app: app, who: p.subject(id), now: now}
	for range own.inForce {
		return true
	}
	return false
}

// PermitsOf lists up to limit of a person's permits that are in force, in all applications.
func (p *Policy) PermitsOf(id *identity.Identity, now time.Time, limit int) []Permit {
	who := p.subject(id)
	permits := []Permit{}
	for _, app := range p.Applications() {
		for i := range who.keyCount() {
			for _, g := range p.applications[app.Name].grants.get(who.key(i)) {
				if len(permits) < limit && !g.terms.Value().expires.passed(now) {
					permits = append(permits, g.row(app.Name))
				}
			}
		}
	}

	slices.SortFunc(permits, func(a, b Permit) int {
		return cmp.Or(
			strings.Compare(a.Application, b.Application),
			strings.Compare(a.Scope, b.Scope),
			strings.Compare(a.String(), b.String()),
		)
	})
	return slices.Compact(permits)
}
