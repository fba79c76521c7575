package policy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unique"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A grant is a compiled Permit, kept small because there may be millions.
type grant struct {
	hash      scopeHash
	scope     string
	principal string
	terms     unique.Handle[terms]
}

// terms is the part that many permits have in common.
type terms struct {
	role, privilege, until string
	gives                  reference
	expires                expiry
}

// Check reports what makes a permit unreadable in any application.
func (p Permit) Check() error {
	_, _, err := compilePermit(p)
	return err
}

// compilePermit also returns the key of the permit's holder.
func compilePermit(row Permit) (grant, string, error) {
	holder, err := parseKey(row.Principal)
	if err != nil {
		return grant{}, "", fmt.Errorf("principal %q: %w", row.Principal, err)
	}
	if (row.Role == "") == (row.Privilege == "") {
		return grant{}, "", errors.New("give either a role or a privilege")
	}
	if row.Scope != "" {
		if err := checkScope(row.Scope); err != nil {
			return grant{}, "", fmt.Errorf("scope %q: %w", row.Scope, err)
		}
	}
	expires, err := parseUntil(row.Until)
	if err != nil {
		return grant{}, "", err
	}
	gives := reference{roleName, caseless.Fold(row.Role)}
	if row.Role == "" {
		gives = reference{privilegeName, caseless.Fold(row.Privilege)}
	}
	if holder == row.Principal {
		holder = row.Principal // keep one copy in memory
	}
	var buf [8]scopeHash
	hashes := ancestry(buf[:0], row.Scope)
	shared := unique.Make(terms{row.Role, row.Privilege, row.Until, gives, expires})
	return grant{hashes[len(hashes)-1], row.Scope, row.Principal, shared}, holder, nil
}

func compareGrants(a, b grant) int {
	if a.hash != b.hash {
		return cmp.Compare(a.hash, b.hash)
	}
	s, t := a.terms.Value(), b.terms.Value()
	return cmp.Or(
		strings.Compare(a.scope, b.scope), strings.Compare(a.principal, b.principal),
		strings.Compare(s.role, t.role), strings.Compare(s.privilege, t.privilege), strings.Compare(s.until, t.until),
	)
}

func (g *grant) row(application string) Permit {
	t := g.terms.Value()
	return Permit{application, g.principal, t.role, t.privilege, g.scope, t.until}
}

// findGrant returns a permit that gives who the privilege on scope (on any
// scope if that is empty), or nil.
func (a *application) findGrant(who *subject, wanted *privilege, scope string, now time.Time) *grant {
	var buf [8]scopeHash
	hashes := ancestry(buf[:0], scope)
	for i := range who.keyCount() {
		grants := a.grants.get(who.key(i))
		if len(grants) == 0 {
			continue
		}
		if scope == "" {
			if at := slices.IndexFunc(grants, func(g grant) bool { return wanted.givenBy(&g, now) }); at >= 0 {
				return &grants[at]
			}
			continue
		}
		for _, hash := range hashes {
			at, _ := slices.BinarySearchFunc(grants, hash, func(g grant, hash scopeHash) int { return cmp.Compare(g.hash, hash) })
			for ; at < len(grants) && grants[at].hash == hash; at++ {
				if g := &grants[at]; wanted.givenBy(g, now) && wanted.match.covers(g.scope, scope) {
					return g
				}
			}
		}
	}
	return nil
}

// A privilege is a compiled Privilege.
type privilege struct {
	match   ScopeMatch
	sources []reference // itself, and the roles that include it
}

func (p *privilege) givenBy(g *grant, now time.Time) bool {
	t := g.terms.Value()
	return !t.expires.passed(now) && slices.Contains(p.sources, t.gives)
}
