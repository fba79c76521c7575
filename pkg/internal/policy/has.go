package policy

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Query asks whether a person holds a privilege, as has: does in a rule.
type Query struct {
	Application string
	Privilege   string
	Scope       *string // nil for "on any scope"
	Identity    *identity.Identity
	Time        time.Time
	Ask         Asker
}

// ErrUnknownApplication is wrapped by ValidateQuery's error for an application that does not exist.
var ErrUnknownApplication = errors.New("there is no such application")

// ValidateQuery reports what is wrong with a query, whoever it is about.
func (p *Policy) ValidateQuery(q Query) error {
	app := p.applications[q.Application]
	switch {
	case app == nil || app.settings == nil:
		return fmt.Errorf("%w: %q", ErrUnknownApplication, q.Application)
	case app.privileges[caseless.Fold(q.Privilege)] == nil:
		return fmt.Errorf("the application %s has no privilege %q; declare it in the policy or correct the name",
			app.name, q.Privilege)
	case q.Scope != nil:
		return validateAskedScope(*q.Scope)
	}
	return nil
}

// Has answers a query. The outcome is Refused for one that ValidateQuery does not accept.
func (p *Policy) Has(q Query) Decision {
	if err := p.ValidateQuery(q); err != nil {
		return refused("the question is not valid")
	}
	app := p.applications[q.Application]
	if app.closed {
		return app.unavailable()
	}

	scope := ""
	if q.Scope != nil {
		scope = *q.Scope
	}

	j := judge{policy: p, app: app, who: p.subject(q.Identity), now: q.Time}
	decision := j.withHooks(q.Ask, func() Decision {
		j.hooks.assumed = nil
		if found := j.privilege(caseless.Fold(q.Privilege), scope); found.how != "" {
			return Decision{Outcome: Allowed, Reason: found.how, grant: found.grant}
		}
		return Decision{Outcome: Denied, Reason: "no permit in force covers it", assumed: j.hooks.assumed}
	})
	decision.Application = app.settings
	return decision
}

// privilege finds how the person holds a privilege on a scope (empty: on any).
// Hooks come last, so that none is asked about a person who holds it anyway.
func (j *judge) privilege(name, scope string) finding {
	wanted := j.app.privileges[name]
	var buf [8]scopeHash
	hashes := ancestry(buf[:0], scope)

	if g := j.permit(wanted, scope, hashes); g != nil {
		return finding{grant: g, how: "a permit grants it"}
	}
	if j.app.settings.HasSuperadmins() && j.policy.isSuperadmin(&j.who) {
		return finding{how: "a superadmin holds every privilege"}
	}

	for g := range covering(j.app.grants.get(hookPrefix), wanted, scope, hashes, j.now) {
		call := j.privilegeCall(name, scope)
		call.Hook, call.Value = hookOf(hookPrefix, g)
		if scope == "" {
			call.Scope = g.scope
		}
		if j.hookHolds(call, Allow) {
			return finding{grant: g, how: "a permit grants it, by a hook"}
		}
	}

	if hook := j.app.settings.FallbackHook; hook != "" {
		call := j.privilegeCall(name, scope)
		call.Hook = caseless.Fold(hook)
		if j.hookHolds(call, Allow) {
			return finding{how: "the fallback hook grants it"}
		}
	}
	return finding{}
}

// permit returns a permit that gives a privilege on a scope, of the first of the person's keys that has one.
func (j *judge) permit(wanted *privilege, scope string, hashes []scopeHash) *grant {
	try := func(key int) *grant {
		for g := range covering(j.app.candidates(j.who.key(key), scope), wanted, scope, hashes, j.now) {
			return g
		}
		return nil
	}

	searched := 0
	if keys := j.who.Keys(); len(keys) > fewKeys {
		if g := j.app.keyIndexOf(j.who.Identity, wanted).first(scope, hashes, try); g != nil {
			return g
		}
		searched = len(keys) // which leaves the local groups
	}

	for key := searched; key < j.who.keyCount(); key++ {
		if g := try(key); g != nil {
			return g
		}
	}
	return nil
}

// privilegeCall starts a question about a privilege. It copies the scope, which may borrow a
// buffer that the call would outlive.
func (j *judge) privilegeCall(privilege, scope string) HookCall {
	return HookCall{Application: j.app.name, Privilege: privilege, Scope: strings.Clone(scope)}
}

// Holdings are the scopes on which a person holds a privilege.
type Holdings struct {
	All    bool     `json:"all"`
	Scopes []string `json:"scopes"` // each covers those below it; empty if All
	// Complete is false if hooks may grant more, which cannot be listed.
	Complete bool `json:"complete"`
}

// Holdings lists what Has would allow, for a query without a scope that ValidateQuery accepts.
// It reports false if the application is unavailable.
func (p *Policy) Holdings(q Query) (Holdings, bool) {
	app := p.applications[q.Application]
	who := p.subject(q.Identity)
	if app.settings.HasSuperadmins() && p.isSuperadmin(&who) {
		return Everywhere(), !app.closed
	}

	privilege := caseless.Fold(q.Privilege)
	own := Authority{app: app, who: who, now: q.Time}
	h := holdingsOf(own.grants(privilege))
	h.Scopes = slices.DeleteFunc(h.Scopes, hasDotSegment) // Has would refuse to be asked about them
	h.Complete = h.All || !app.hooksMayGrant(privilege, q.Time)
	return h, !app.closed
}

// hooksMayGrant reports whether some hook could give a person a privilege, on any scope.
func (a *application) hooksMayGrant(privilege string, now time.Time) bool {
	for range covering(a.grants.get(hookPrefix), a.privileges[privilege], "", nil, now) {
		return true
	}
	return a.settings.FallbackHook != ""
}

// Everywhere is the Holdings of all scopes.
func Everywhere() Holdings { return Holdings{All: true, Scopes: []string{}, Complete: true} }

// holdingsOf lists the scopes of some grants, leaving out those that lie below another.
func holdingsOf(grants iter.Seq[*grant]) Holdings {
	held := map[string]bool{}
	for g := range grants {
		if g.scope == "" {
			return Everywhere()
		}
		held[g.scope] = true
	}

	h := Holdings{Scopes: []string{}, Complete: true}
	for scope := range held {
		if !hasAncestorIn(held, scope) {
			h.Scopes = append(h.Scopes, scope)
		}
	}
	slices.Sort(h.Scopes)
	return h
}

func hasAncestorIn(scopes map[string]bool, scope string) bool {
	for i := range len(scope) {
		if scope[i] == '/' && scopes[scope[:i]] {
			return true
		}
	}
	return false
}
