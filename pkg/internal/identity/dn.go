package identity

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
)

// CanonicalDN returns the one spelling that all spellings of a distinguished
// name share. It is for comparing, never for sending to a server.
func CanonicalDN(dn string) (string, bool) { return respelledDN(dn, asWritten) }

// respelledDN is CanonicalDN with each value spelled another way.
func respelledDN(dn string, respell func(string) string) (string, bool) {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 {
		return "", false
	}

	rdns := make([]string, len(parsed.RDNs))
	for i, rdn := range parsed.RDNs {
		rdns[i] = canonicalRDN(rdn, respell)
	}
	return strings.Join(rdns, ","), true
}

// canonicalRDN folds one part of a DN. Its pairs, as in "cn=Ann+uid=ann", may come in any order.
func canonicalRDN(rdn *ldap.RelativeDN, respell func(string) string) string {
	pairs := make([]string, len(rdn.Attributes))
	for i, pair := range rdn.Attributes {
		pairs[i] = caseless.Fold(pair.Type + "=" + EscapeDNValue(respell(pair.Value)))
	}

	slices.Sort(pairs)
	return strings.Join(pairs, "+")
}

var dnEscaper = strings.NewReplacer(`\`, `\\`, ",", `\,`, "+", `\+`)

// EscapeDNValue escapes an attribute value as CanonicalDN does.
func EscapeDNValue(value string) string { return dnEscaper.Replace(value) }

// RDNValue returns the value that an entry's own name gives an attribute, if any.
func RDNValue(dn, attribute string) string {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 {
		return ""
	}

	for _, pair := range parsed.RDNs[0].Attributes {
		if strings.EqualFold(pair.Type, attribute) {
			return pair.Value
		}
	}
	return ""
}
