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

// Validate reports what makes a permit unreadable in any application.
func (p Permit) Validate() error {
	if err := ValidateText(p.Role + p.Privilege); err != nil { // PostgreSQL cannot even look for a NUL
		return fmt.Errorf("the role or privilege is no name: %w", err)
	}

	_, _, err := compilePermit(p)
	return err
}

// ValidatePermit reports why a permit would grant nothing in this policy.
func (p *Policy) ValidatePermit(row Permit) error {
	if _, _, err := compilePermit(row); err != nil {
		return err
	}

	app := p.applications[row.Application]
	if app == nil {
		return fmt.Errorf("there is no application %q", row.Application)
	}
	return p.validateDeclared(app, givenBy(row))
}

// compilePermit validates a stored permit and turns it into a grant. It also returns the key of its holder.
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

	var buf [8]scopeHash
	hashes := ancestry(buf[:0], row.Scope)
	compiled := grant{
		hash:      hashes[len(hashes)-1],
		scope:     row.Scope,
		principal: row.Principal,
		terms: unique.Make(terms{
			role:      row.Role,
			privilege: row.Privilege,
			until:     row.Until,
			gives:     givenBy(row),
			expires:   expires,
		}),
	}
	return compiled, shareMemory(holder, row.Principal), nil
}

// shareMemory returns text, in the memory of kept if the two are equal. With millions of permits,
// a second copy of each name counts.
func shareMemory(text, kept string) string {
	if text == kept {
		return kept
	}
	return text
}

// packText moves the scopes of a holder's grants into one string, so that the collector has one
// object to mark for them all. No policy may have the list yet.
func packText(grants []grant, holder string) {
	scopes := make([]string, 0, fewGrants)
	for _, g := range grants {
		scopes = append(scopes, g.scope)
	}

	packed := strings.Join(scopes, "")
	for i := range grants {
		g := &grants[i]
		g.principal = shareMemory(g.principal, holder)
		g.scope = packed[:len(g.scope)]
		packed = packed[len(g.scope):]
	}
}

// givenBy returns the role or the privilege that a permit gives.
func givenBy(row Permit) reference {
	if row.Role == "" {
		return reference{privilegeName, caseless.Fold(row.Privilege)}
	}
	return reference{roleName, caseless.Fold(row.Role)}
}

// Expired reports whether a permit's time is up.
func (p Permit) Expired(now time.Time) bool {
	expires, err := parseUntil(p.Until)
	return err == nil && expires.passed(now)
}

// compareGrants orders one holder's grants by the hash of their scope, by which covering searches them.
func compareGrants(a, b grant) int {
	if a.hash != b.hash {
		return cmp.Compare(a.hash, b.hash)
	}

	aTerms := a.terms.Value()
	bTerms := b.terms.Value()
	return cmp.Or(
		strings.Compare(a.scope, b.scope),
		strings.Compare(a.principal, b.principal),
		strings.Compare(aTerms.role, bTerms.role),
		strings.Compare(aTerms.privilege, bTerms.privilege),
		strings.Compare(aTerms.until, bTerms.until),
	)
}

// row returns the permit that the grant was compiled from.
func (g *grant) row(application string) Permit {
	t := g.terms.Value()
	return Permit{
		Application: application,
		Principal:   g.principal,
		Role:        t.role,
		Privilege:   t.privilege,
		Scope:       g.scope,
		Until:       t.until,
	}
}

// covering yields those of one holder's grants that give a privilege on a scope, or on any scope if
// that is empty. Hashes are the scope's ancestry.
//
// Only a permit on the scope, on one above it or on none can cover it. So 2026F/CISC181 takes three
// binary searches, however many permits the holder has. Equal hashes only make a candidate: the
// privilege's ScopeMatch has the last word.
func covering(grants []grant, wanted *privilege, scope string, hashes []scopeHash, now time.Time) iter.Seq[*grant] {
	return func(yield func(*grant) bool) {
		if len(grants) == 0 {
			return
		}

		if scope == "" {
			for i := range grants {
				if wanted.givenBy(&grants[i], now) && !yield(&grants[i]) {
					return
				}
			}
			return
		}

		for _, hash := range hashes {
			first := sort.Search(len(grants), func(i int) bool { return grants[i].hash >= hash })
			for i := first; i < len(grants) && grants[i].hash == hash; i++ {
				g := &grants[i]
				covers := wanted.givenBy(g, now) && wanted.match.covers(g.scope, scope)
				if covers && !yield(g) {
					return
				}
			}
		}
	}
}

// A privilege is a compiled Privilege.
type privilege struct {
	match    ScopeMatch
	sources  []reference        // itself, and the roles that include it
	isSource map[reference]bool // the same, if they are many
}

// comesFrom reports whether a role or a privilege gives this one.
func (p *privilege) comesFrom(source reference) bool {
	if p.isSource != nil {
		return p.isSource[source]
	}
	return slices.Contains(p.sources, source)
}

// givenBy reports whether a grant is in force and gives the privilege, on whatever scope.
func (p *privilege) givenBy(g *grant, now time.Time) bool {
	t := g.terms.Value()
	return !t.expires.passed(now) && p.comesFrom(t.gives)
}

// holderReference is the hook or attribute, if any, that the settings must declare for a permit.
func holderReference(holder string, g *grant) reference {
	if hook, _ := hookOf(holder, g); hook != "" {
		return reference{hookName, hook}
	}
	return reference{attributeName, attributeOf(holder)}
}
