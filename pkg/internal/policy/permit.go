package policy

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"
	"strings"
	"time"
	"unique"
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

// Validate reports what makes a permit unreadable in any application.
func (p Permit) Validate() error {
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
		if err := ValidateScope(row.Scope); err != nil {
			return grant{}, "", fmt.Errorf("scope %q: %w", row.Scope, err)
		}
	}
	expires, err := parseUntil(row.Until)
	if err != nil {
		return grant{}, "", err
	}
	if holder == row.Principal {
		holder = row.Principal // keep one copy in memory
	}
	var buf [8]scopeHash
	hashes := ancestry(buf[:0], row.Scope)
	shared := unique.Make(terms{row.Role, row.Privilege, row.Until, givenBy(row), expires})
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

// covering yields those of one holder's permits that give a privilege on a
// scope, whose ancestry is given, or on any scope if that is empty.
func covering(grants []grant, wanted *privilege, scope string, hashes []scopeHash, now time.Time) iter.Seq[*grant] {
	return func(yield func(*grant) bool) {
		for i := 0; scope == "" && i < len(grants); i++ {
			if wanted.givenBy(&grants[i], now) && !yield(&grants[i]) {
				return
			}
		}
		for i := 0; scope != "" && len(grants) > 0 && i < len(hashes); i++ {
			at := sort.Search(len(grants), func(at int) bool { return grants[at].hash >= hashes[i] })
			for ; at < len(grants) && grants[at].hash == hashes[i]; at++ {
				if g := &grants[at]; wanted.givenBy(g, now) && wanted.match.covers(g.scope, scope) && !yield(g) {
					return
				}
			}
		}
	}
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

// holderReference is the hook or attribute, if any, that the settings must declare for a permit.
func holderReference(holder string, g *grant) reference {
	if hook, _ := hookOf(holder, g); hook != "" {
		return reference{hookName, hook}
	}
	return reference{attributeName, attributeOf(holder)}
}
