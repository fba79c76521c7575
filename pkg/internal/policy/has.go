package policy

import (
	"cmp"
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
	Application, Privilege string
	Scope                  *string // nil for "on any scope"
	Identity               *identity.Identity
	Time                   time.Time
	Ask                    Asker
}

// ErrUnknownApplication is among the faults of a Query.
var ErrUnknownApplication = errors.New("there is no such application")

// ValidateQuery reports what is wrong with a query, whoever it is about.
func (p *Policy) ValidateQuery(q Query) error {
	app := p.applications[q.Application]
	switch {
	case app == nil || app.settings == nil:
		return fmt.Errorf("%w: %q", ErrUnknownApplication, q.Application)
	case app.privileges[caseless.Fold(q.Privilege)] == nil:
		return fmt.Errorf("the application %s has no privilege %q; declare it in the policy or correct the name", app.name, q.Privilege)
	case q.Scope != nil:
		return validateAskedScope(*q.Scope)
	}
	return nil
}

// Has answers a query. One that Check refuses is denied.
func (p *Policy) Has(q Query) Decision {
	if err := p.ValidateQuery(q); err != nil {
		return refused("the question is not valid")
	}
	app, scope := p.applications[q.Application], ""
	if app.closed {
		return app.unavailable()
	} else if q.Scope != nil {
		scope = *q.Scope
	}
	j := judge{policy: p, app: app, who: p.subject(q.Identity), now: q.Time}
	decision := j.withHooks(q.Ask, func() Decision {
		j.hooks.assumed = nil
		if found := j.privilege(caseless.Fold(q.Privilege), scope); found.how != "" {
			return Decision{Outcome: Allowed, Reason: found.how, grant: found.grant}
		}
		return Decision{Reason: "no permit in force covers it", assumed: j.hooks.assumed}
	})
	decision.Application = app.settings
	return decision
}

// privilege finds how the person holds a privilege on a scope (empty: on any).
func (j *judge) privilege(name, scope string) finding {
	wanted := j.app.privileges[name]
	var buf [8]scopeHash
	hashes := ancestry(buf[:0], scope)
	for i := range j.who.keyCount() {
		for g := range covering(j.app.grants.get(j.who.key(i)), wanted, scope, hashes, j.now) {
			return finding{grant: g, how: "a permit grants it"}
		}
	}
	if j.app.settings.HasSuperadmins() && j.policy.isSuperadmin(&j.who) {
		return finding{how: "a superadmin holds every privilege"}
	}
	for g := range covering(j.app.grants.get(hookPrefix), wanted, scope, hashes, j.now) {
		hook, value := hookOf(hookPrefix, g)
		if j.consult(HookCall{Hook: hook, Value: value, Privilege: name, Scope: cmp.Or(strings.Clone(scope), g.scope)}, true) {
			return finding{grant: g, how: "a permit grants it, by a hook"}
		}
	}
	if hook := j.app.settings.FallbackHook; hook != "" && j.consult(HookCall{Hook: caseless.Fold(hook), Privilege: name, Scope: strings.Clone(scope)}, true) {
		return finding{how: "the fallback hook grants it"}
	}
	return finding{}
}

// Holdings are the scopes on which a person holds a privilege.
type Holdings struct {
	All    bool     `json:"all"`
	Scopes []string `json:"scopes"` // each covers those below it; empty if All
	// Complete is false if hooks may grant more, which cannot be listed.
	Complete bool `json:"complete"`
}

// Holdings lists what Has would allow, for a query without a scope that Check accepts.
// It reports false if the application is unavailable.
func (p *Policy) Holdings(q Query) (Holdings, bool) {
	app, who := p.applications[q.Application], p.subject(q.Identity)
	wanted := app.privileges[caseless.Fold(q.Privilege)]
	if app.settings.HasSuperadmins() && p.isSuperadmin(&who) {
		return Everywhere(), !app.closed
	}
	h := holdingsOf((&Authority{app, who, q.Time}).grants(caseless.Fold(q.Privilege), ""))
	h.Scopes = slices.DeleteFunc(h.Scopes, hasDotSegment) // Has would refuse to be asked about them
	h.Complete = h.All || app.settings.FallbackHook == ""
	for range covering(app.grants.get(hookPrefix), wanted, "", nil, q.Time) {
		h.Complete = h.All
	}
	return h, !app.closed
}

// Everywhere is the Holdings of all scopes.
func Everywhere() Holdings { return Holdings{All: true, Scopes: []string{}, Complete: true} }

func holdingsOf(grants iter.Seq[*grant]) Holdings {
	held := map[string]bool{}
	for g := range grants {
		if held[g.scope] = true; g.scope == "" {
			return Everywhere()
		}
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
