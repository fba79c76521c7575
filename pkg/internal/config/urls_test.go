package config

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// describeLDAP puts in one line what an AuthLDAPURL can set, and leaves out what is empty.
func describeLDAP(c *Config) string {
	text := strings.Join(c.LDAP.URLs, " ")
	if c.LDAP.StartTLS {
		text += " +tls"
	}

	text += fmt.Sprintf(" <%s> %s %s", c.LDAP.BaseDN, c.LDAP.UserAttribute, strings.Join(c.LDAP.Attributes, " "))
	return strings.Join(strings.Fields(text+" "+c.LDAP.UserFilter), " ")
}

func TestAnAuthLDAPURLWorksAsItIsPasted(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"NONE", "ldap://localhost/dc=t?uid NONE", "ldap://localhost <dc=t> uid"},
		{"NONE after a filter", "ldap://localhost/dc=t?uid?sub?(a=b c) none", "ldap://localhost <dc=t> uid (a=b c)"},
		{"NONE after a base", "ldap://localhost/o=Acme NONE", "ldap://localhost <o=Acme>"},
		{"TLS after a base", "ldap://a/dc=t TLS", "ldap://a +tls <dc=t>"},
		{"STARTTLS after a scope", "ldap://a/dc=t?uid?SUB\tStartTLS", "ldap://a +tls <dc=t> uid"},
		{"SSL", "ldap://a b:1636/dc=t ssl", "ldaps://a ldaps://b:1636 <dc=t>"},
		{"ldaps wins over NONE", "ldaps://a/dc=t NONE", "ldaps://a <dc=t>"},
		{"ldaps wins over TLS", "ldaps://a/dc=t TLS", "ldaps://a <dc=t>"},
		{"quotes", `"ldaps://a b/ou=my people,dc=t?uid"`, "ldaps://a ldaps://b <ou=my people,dc=t> uid"},
		{"quotes and a mode", `"ldap://a/o=Acme" TLS`, "ldap://a +tls <o=Acme>"},
		{"single quotes and a quoted mode", `'ldap://a/dc=t' "SSL"`, "ldaps://a <dc=t>"},
		{"escapes in quotes", `"ldaps://a/dc=t???(a=\"b\\2a\2a)"`, `ldaps://a <dc=t> (a="b\2a\2a)`},
		{"the whole line", `  AuthLDAPUrl "ldap://a/dc=t" STARTTLS `, "ldap://a +tls <dc=t>"},
		{"a base that ends like a mode", "ldaps://a/o=Acme SSL", "ldaps://a <o=Acme SSL>"},
		{"a filter that ends like a mode", "ldaps://a/dc=t???ou=Team TLS", "ldaps://a <dc=t> (ou=Team TLS)"},
		{"commas between hosts", "ldaps://a:1,b:2/dc=t", "ldaps://a:1 ldaps://b:2 <dc=t>"},
		{"several attributes", "ldaps://a/dc=t?uid,cn, mail,?subtree", "ldaps://a <dc=t> uid cn mail"},
		{"signs in a filter", "ldaps://a/dc=t???(|(a=b?)(c=d,e%20f%3f%c3%a9))", "ldaps://a <dc=t> (|(a=b?)(c=d,e f?é))"},
		{"two filters", "ldaps://a/dc=t???(a=b)(c=d)", "ldaps://a <dc=t> (&(a=b)(c=d))"},
		{"an extension", "ldaps://a/dc=t???(a=b)?x-more", "ldaps://a <dc=t> (a=b)"},
		{"an empty base", "ldaps://a/?uid?sub", "ldaps://a <> uid"},
		{"a Global Catalog", `"ldap://localhost:3268/?userPrincipalName?sub" NONE`, "ldap://localhost:3268 <> userPrincipalName"},
		{"Global Catalogs by their ports", "ldap://a:3268 b:3268 TLS", "ldap://a:3268 ldap://b:3268 +tls <>"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			quoted := strconv.Quote(tc.text)

			wantLDAP(t, tc.want, "ldap: {urls: "+quoted+"}")
			wantLDAP(t, tc.want, "ldap: {urls: ["+quoted+"]}")
			wantLDAP(t, tc.want, "", "POSTERN_LDAP_URLS="+tc.text)
		})
	}
}

func wantLDAP(t *testing.T, want, text string, environ ...string) {
	t.Helper()
	c, err := load(t, text, environ...)
	testbed.Must(t, err)

	if got := describeLDAP(c); got != want {
		t.Errorf("%s%s\ngot  %s\nwant %s", text, environ, got, want)
	}
}

func TestURLsBesideOtherSettings(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"a mode as an item", "urls: [ldap://a/dc=t, STARTTLS]", "ldap://a +tls <dc=t>"},
		{"a mode that agrees", "urls: ldap://a/dc=t TLS, start_tls: true", "ldap://a +tls <dc=t>"},
		{"NONE where it is allowed", "urls: ldap://a/dc=t NONE, allow_plaintext: true", "ldap://a <dc=t>"},
		{"a base beside an empty one", "urls: 'ldaps://a:3269/?uid', base_dn: dc=t", "ldaps://a:3269 <dc=t> uid"},
		{"an empty base for a Global Catalog", "urls: 'ldaps://a:3269', base_dn: ''", "ldaps://a:3269 <>"},
		{"an empty base widens nothing", "urls: 'ldaps://a:3269/dc=t', base_dn: ''", "ldaps://a:3269 <dc=t>"},
	} {
		t.Run(tc.name, func(t *testing.T) { wantLDAP(t, tc.want, "ldap: {"+tc.text+"}") })
	}

	t.Run("two in a variable", func(t *testing.T) {
		wantLDAP(t, "ldap://a ldaps://b +tls <dc=t>", "", `POSTERN_LDAP_URLS="ldap://a/dc=t" TLS,"ldap://b/dc=t" SSL`)
	})
}

func TestFaultsOfURLs(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"NONE waives nothing", "urls: ldap://a/dc=t NONE", "unencrypted; use ldaps://, or write STARTTLS for NONE"},
		{"NONE against start_tls", "urls: ldap://a/dc=t NONE, start_tls: true", "ldap.start_tls is true; remove NONE"},
		{"TLS against start_tls", "urls: ldap://localhost/dc=t TLS, start_tls: false", "false; remove ldap.start_tls"},
		{"two modes", "urls: [ldap://a/dc=t TLS, ldap://b NONE]", "holds for all; remove NONE"},
		{"an unknown mode", `urls: '"ldap://a/dc=t" PLAIN'`, "only NONE, SSL, TLS or STARTTLS may follow"},
		{"a mode alone", "urls: NONE", "write each URL like"},
		{"an open quote", `urls: '"ldap://a/dc=t'`, "is not closed"},
		{"quotes that are no YAML", `urls: "ldap://a/dc=t" NONE`, "put single quotes around"},
		{"commas in a list", "urls: [ldaps://a/dc=t,dc=u]", "in quotes if it has commas"},
		{"a second scheme", "urls: ldaps://a ldaps://b/dc=t", "write the scheme once"},
		{"a forgotten base", "urls: ldaps://a/", "ldap.base_dn must be set"},
		{"an empty base elsewhere", "urls: ldaps://a, base_dn: ''", "ldap.base_dn must be set"},
		{"one server is no Global Catalog", "urls: 'ldaps://a:3269 b:636'", "ldap.base_dn must be set"},
		{"one port for two hosts", "urls: 'ldaps://a b:3269/?uid'", "write the port after each host"},
		{"a percent sign in a base", "urls: ldaps://a/o=100%", "write a percent sign as %25"},
		{"an escaped placeholder", "urls: 'ldaps://a/dc=t???(uid=%25u)'", "and has %u;"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := load(t, "ldap: {"+tc.text+"}")
			wantFault(t, err, tc.want)
		})
	}
}
