package identity

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
)

// CanonicalDN returns the one spelling that all spellings of a distinguished
// name share. It is for comparing, never for sending to a server.
func CanonicalDN(dn string) (string, bool) {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 {
		return "", false
	}
	rdns := make([]string, len(parsed.RDNs))
	for i, rdn := range parsed.RDNs {
		pairs := make([]string, len(rdn.Attributes))
		for j, pair := range rdn.Attributes {
			pairs[j] = caseless.Fold(pair.Type + "=" + EscapeDNValue(pair.Value))
		}
		slices.Sort(pairs)
		rdns[i] = strings.Join(pairs, "+")
	}
	return strings.Join(rdns, ","), true
}

// EscapeDNValue escapes an attribute value as CanonicalDN does.
func EscapeDNValue(value string) string { return dnEscaper.Replace(value) }

var dnEscaper = strings.NewReplacer(`\`, `\\`, ",", `\,`, "+", `\+`)

// RDNValue returns the value that an entry's own name gives an attribute, if any.
func RDNValue(dn, attribute string) string {
	if parsed, err := ldap.ParseDN(dn); err == nil && len(parsed.RDNs) > 0 {
		for _, pair := range parsed.RDNs[0].Attributes {
			if strings.EqualFold(pair.Type, attribute) {
				return pair.Value
			}
		}
	}
	return ""
}
