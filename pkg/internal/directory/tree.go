package directory

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// dnKey returns what DNs are compared by. One that cannot be parsed equals only itself.
func dnKey(dn string) string {
	canonical, _ := identity.CanonicalDN(dn)
	return cmp.Or(canonical, dn)
}

// namingContext returns the narrowest context that holds base. If the server
// lists none, that is taken to be base's dc= ending.
func namingContext(base string, contexts []string) string {
	narrowest := ""
	for _, context := range contexts {
		if isWithin(base, context) && len(context) > len(narrowest) {
			narrowest = context
		}
	}
	if narrowest != "" {
		return narrowest
	}
	return domainOf(base)
}

// domainOf returns a DN's dc= ending, or all of it if it has none.
func domainOf(dn string) string {
	for start := range len(dn) - len("dc=") {
		isDC := strings.EqualFold(dn[start:start+len("dc=")], "dc=")
		if isDC && isWithin(dn, dn[start:]) {
			return dn[start:]
		}
	}
	return dn
}

// isWithin reports whether dn is ancestor or lies below it. The empty DN is above all.
func isWithin(dn, ancestor string) bool {
	if ancestor == "" {
		return true
	}

	inner, innerOK := identity.CanonicalDN(dn)
	outer, outerOK := identity.CanonicalDN(ancestor)
	if !innerOK || !outerOK {
		return false
	}

	return inner == outer || strings.HasSuffix(inner, ","+outer)
}

// isDN reports whether a text is a DN of at least two parts, as a rule may name a group.
func isDN(text string) bool {
	startsWithOID := strings.IndexFunc(text, unicode.IsDigit) == 0 // to a rule, that is a plain name
	return depthOf(text) > 1 && !startsWithOID
}

// depthOf returns the number of parts in a DN, or zero if it is none.
func depthOf(dn string) int {
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return 0
	}
	return len(parsed.RDNs)
}

// isWithinAny is isWithin for any of several ancestors.
func isWithinAny(dn string, ancestors []string) bool {
	return slices.ContainsFunc(ancestors, func(ancestor string) bool { return isWithin(dn, ancestor) })
}
