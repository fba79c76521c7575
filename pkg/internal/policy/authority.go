package policy

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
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
	a := &Authority{p.applications[application], p.subject(who), now}
	if who == nil || a.app == nil || a.app.settings == nil || !a.holdsAnywhere(Manage) {
		return nil
	}
	return a
}

func (a *Authority) grants(privilege, scope string) iter.Seq[*grant] {
	return func(yield func(*grant) bool) {
		for i := range a.who.keyCount() {
			for g := range covering(a.app.grants.get(a.who.key(i)), a.app.privileges[privilege], scope, ancestry(nil, scope), a.now) {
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
	gives, names := givenBy(row), []string{Manage}
	for _, name := range slices.Sorted(maps.Keys(a.app.privileges)) {
		if slices.Contains(a.app.privileges[name].sources, gives) {
			names = append(names, name)
		}
	}
	return names
}

// heldUntil returns how long the person holds all that a permit needs, or what they lack.
func (a *Authority) heldUntil(row Permit) (limit terms, err error) {
	limit.expires = never
	for _, name := range a.needs(row) {
		var longest terms
		for g := range a.grants(name, row.Scope) {
			if t := g.terms.Value(); t.expires > longest.expires && (row.Scope != "" || g.scope == "") {
				longest = t
			}
		}
		if longest.expires == 0 {
			return limit, fmt.Errorf("you do not hold %s on %s", name, cmp.Or(row.Scope, "all scopes"))
		} else if longest.expires < limit.expires {
			limit = longest
		}
	}
	return limit, nil
}

// MayRevoke says why not, unless the person holds manage and all that the permit gives, on its scope.
func (a *Authority) MayRevoke(row Permit) error {
	_, err := a.heldUntil(row)
	return err
}

// MayGrant is MayRevoke, and also refuses a permit that would outlast the person's own.
func (a *Authority) MayGrant(row Permit) error {
	compiled, holder, err := compilePermit(row)
	if err != nil {
		return err
	} else if holder == hookPrefix {
		return fmt.Errorf("only a superadmin may grant to a hook, such as %s", row.Principal)
	}
	limit, err := a.heldUntil(row)
	if err == nil && compiled.terms.Value().expires > limit.expires {
		return fmt.Errorf("your own permit runs until %s, so this one must end by then", limit.until)
	}
	return err
}

// MayGiveSomewhere reports whether the person holds, on any scopes, all that a role or privilege needs.
func (a *Authority) MayGiveSomewhere(row Permit) bool {
	return !slices.ContainsFunc(a.needs(row), func(name string) bool { return !a.holdsAnywhere(name) })
}

// PermitsOf lists up to limit of a person's permits that are in force, in all applications.
func (p *Policy) PermitsOf(id *identity.Identity, now time.Time, limit int) []Permit {
	permits, who := []Permit{}, p.subject(id)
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
		return cmp.Or(strings.Compare(a.Application, b.Application), strings.Compare(a.Scope, b.Scope), strings.Compare(a.String(), b.String()))
	})
	return slices.Compact(permits)
}

// Expired reports whether a permit's time is up.
func (p Permit) Expired(now time.Time) bool {
	expires, err := parseUntil(p.Until)
	return err == nil && expires.passed(now)
}

func givenBy(row Permit) reference {
	if row.Role == "" {
		return reference{privilegeName, caseless.Fold(row.Privilege)}
	}
	return reference{roleName, caseless.Fold(row.Role)}
}
