package identity

import (
	"strings"
	"time"
)

// inUsualNotation rewrites a case-folded value that is a DN or a time, as either can be written in
// several ways. It goes by the value's shape. What it rewrites it copies first, so that other
// values can stay on the caller's stack.
func inUsualNotation(value string) string {
	if !strings.Contains(value, "=") {
		return inUTC(value)
	}

	if strings.ContainsAny(value, `\+;`) {
		if dn, ok := CanonicalDN(strings.Clone(value)); ok {
			value = dn
		}
	}
	return withShortTypes(value)
}

// longTypes pairs the other names of the attributes that DNs are made of with their usual ones.
var longTypes = [][2]string{
	{"commonname=", "cn="}, {"2.5.4.3=", "cn="},
	{"surname=", "sn="}, {"2.5.4.4=", "sn="},
	{"countryname=", "c="}, {"2.5.4.6=", "c="},
	{"localityname=", "l="}, {"2.5.4.7=", "l="},
	{"stateorprovincename=", "st="}, {"2.5.4.8=", "st="},
	{"organizationname=", "o="}, {"2.5.4.10=", "o="},
	{"organizationalunitname=", "ou="}, {"2.5.4.11=", "ou="},
	{"userid=", "uid="}, {"0.9.2342.19200300.100.1.1=", "uid="},
	{"domaincomponent=", "dc="}, {"0.9.2342.19200300.100.1.25=", "dc="},
}

func withShortTypes(dn string) string {
	for strings.Contains(dn, " =") {
		dn = strings.ReplaceAll(dn, " =", "=")
	}

	for _, names := range longTypes {
		dn = strings.ReplaceAll(dn, names[0], names[1])
	}
	return dn
}

// timeLayouts are the forms of LDAP's generalized time. The first takes a fraction of a second too.
var timeLayouts = []string{"20060102150405Z0700", "200601021504Z0700", "2006010215Z"}

func inUTC(value string) string {
	rest := strings.TrimLeft(value, "0123456789")
	if len(value)-len(rest) < len("2006010215") || !strings.ContainsAny(rest, "z+-") {
		return value
	}

	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, strings.ToUpper(strings.Clone(value))); err == nil {
			return moment.UTC().Format("20060102150405.999999999") + "z"
		}
	}
	return value
}
