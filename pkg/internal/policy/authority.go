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
type Authority struct {
	app *application
	who subject
	now time.Time
}

// Authority returns nil unless the person holds manage somewhere in the application.
func (p *Policy) Authority(application string, who *identity.Identity, now time.Time) *Authority {
	app := p.applications[application]
	if who == nil || app == nil || app.settings == nil {
		return nil
	}

	a := &Authority{app: app, who: p.subject(who), now: now}
	if !a.holdsAnywhere(Manage) {
		return nil
	}
	return a
}

// grants yields the person's permits that give a privilege on a scope (empty: on any).
func (a *Authority) grants(privilege, scope string) iter.Seq[*grant] {
	return func(yield func(*grant) bool) {
		wanted := a.app.privileges[privilege]
		hashes := ancestry(nil, scope)
		for i := range a.who.keyCount() {
			for g := range covering(a.app.grants.get(a.who.key(i)), wanted, scope, hashes, a.now) {
				if !yield(g) {
					return
				}
			}
		}
	}
}

func (a *Authority) holdsAnywhere(privilege string) bool {
	for range a.grants(privilege, "") {
		return true
	}
	return false
}

// Scopes returns where the person holds manage.
func (a *Authority) Scopes() Holdings { return holdingsOf(a.grants(Manage, "")) }

// needs lists the privileges that one must hold to give or take a permit.
func (a *Authority) needs(row Permit) []string {
	return append([]string{Manage}, a.privilegesOf(row)...)
}

// privilegesOf lists the privileges that a permit gives.
func (a *Authority) privilegesOf(row Permit) []string {
	gives := givenBy(row)

	var names []string
	for _, name := range slices.Sorted(maps.Keys(a.app.privileges)) {
		if slices.Contains(a.app.privileges[name].sources, gives) {
			names = append(names, name)
		}
	}
	return names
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

// longestHeld returns the terms of the person's permit for a privilege that ends last. As in a
// permit, the empty scope stands for all scopes, so only a permit without a scope covers it.
func (a *Authority) longestHeld(privilege, scope string) (longest terms, held bool) {
	for g := range a.grants(privilege, scope) {
		if scope == "" && g.scope != "" {
			continue
		}
		if t := g.terms.Value(); t.expires > longest.expires {
			longest = t
			held = true
		}
	}
	return longest, held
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
func (a *Authority) mayRevokeRespelled(row Permit) bool {
	given := a.privilegesOf(row)
	if len(given) == 0 || row.Scope == "" {
		return false
	}

	for _, name := range given {
		if _, held := a.longestHeld(name, row.Scope); !held {
			return false
		}
	}

	for own := range a.grants(Manage, "") {
		differs := func(name string) bool { return !a.app.privileges[name].match.covers(own.scope, row.Scope) }
		if !slices.ContainsFunc(given, differs) {
			return true
		}
	}
	return false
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
		if !a.holdsAnywhere(name) {
			return false
		}
	}
	return true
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
