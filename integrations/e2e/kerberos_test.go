package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const kerberosConfig = `[libdefaults]
default_realm = %s
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
rdns = false
[realms]
%[1]s = {
kdc = %s
}
`

// A kerberosClient runs programs in a Samba's realm, with a ticket cache of its own.
type kerberosClient struct {
	t   *testing.T
	env []string
}

func newKerberosClient(t *testing.T, samba *testbed.Samba) kerberosClient {
	folder := testbed.Folder(t)
	config := testbed.Write(t, folder, "krb5.conf", fmt.Sprintf(kerberosConfig, testbed.Realm, samba.IP))
	return kerberosClient{t, []string{"KRB5_CONFIG=" + config, "KRB5CCNAME=FILE:" + folder + "/tickets"}}
}

func (k kerberosClient) in(t *testing.T) kerberosClient { return kerberosClient{t, k.env} }

func (k kerberosClient) run(input, program string, args ...string) string {
	k.t.Helper()
	return testbed.Run(k.t, input, "env", slices.Concat(k.env, []string{testbed.Program(k.t, program)}, args)...)
}

// curl negotiates with a proxy, and returns all headers in both directions, and the body.
func (k kerberosClient) curl(f *front, args ...string) string {
	k.t.Helper()
	port := testbed.Port(f.Address)
	return k.run("", "curl", append(args, "-skv", "--noproxy", "*", "--negotiate", "-u", ":",
		"--resolve", wiki+":"+port+":127.0.0.1", "--resolve", authHost+":"+port+":127.0.0.1")...)
}

// deployWithKerberos makes a domain with the user ann, and a deployment with keys for the wiki and the sign-in page.
func deployWithKerberos(t *testing.T, samba *testbed.Samba, kerberos kerberosClient) *deployment {
	samba.Modify(t, testbed.DomainUserLDIF("ann")+testbed.DomainGroupLDIF("admins", "ann")+
		testbed.DomainUserLDIF("web", "servicePrincipalName: HTTP/"+wiki, "servicePrincipalName: HTTP/"+authHost))

	keytab := filepath.Join(testbed.Folder(t), "http.keytab")
	for _, host := range []string{wiki, authHost} {
		samba.Tool(t, "domain", "exportkeytab", keytab, "--principal=HTTP/"+host)
	}

	d := deploy(t, &testbed.Slapd{URL: samba.URL}, testbed.SQLite(t),
		"POSTERN_KERBEROS_KEYTAB="+keytab,
		"POSTERN_CACHE_TTL=200ms",
		"POSTERN_LDAP_CA_FILE="+samba.Certificate.File,
		"POSTERN_LDAP_BIND_DN="+testbed.AdminDN,
		"POSTERN_LDAP_BIND_PASSWORD="+testbed.AdminPassword,
	)
	d.env = append(d.env, kerberos.env...)
	return d.apply(testbed.PolicyYAML)
}

func TestKerberos(t *testing.T) {
	t.Parallel()

	samba := testbed.StartSamba(t)
	kerberos := newKerberosClient(t, samba)
	d := deployWithKerberos(t, samba, kerberos)
	contains(t, d.run("doctor", `CAMPUS\ann`), "Active Directory", "keys for HTTP/"+wiki, "Domain Users", "admins")
	upstream := startUpstream(t)
	postern, nginx := d.serveBehind("nginx", upstream)

	// Without a ticket, a password still works.
	contains(t, kerberos.curl(nginx, nginx.url(wiki, "/")), "HTTP/1.1 401")
	nginx.send("GET /", as("ann")).is(200)
	postern.ask("", wiki, "/").has("Www-Authenticate", `Negotiate, Basic realm="Postern", charset="UTF-8"`)
	b := openChromium(t, kerberos.env...).open(nginx.url(wiki, "/"))
	b.sees("Sign in").signIn("ann", "ann-pw").sees(`"Remote-User":["ann"]`)

	kerberos.run("ann-pw\n", "kinit", "ann")
	eachProxy(t, func(t *testing.T, name string) {
		_, f := d.in(t).serveBehind(name, upstream)
		verifyTicketWasTaken(t, kerberos.in(t).curl(f, f.url(wiki, "/admin/users")), "Domain Users")
		contains(t, strings.Join(f.send("GET /").header["Www-Authenticate"], "|"), "Negotiate", "Basic realm")
	})

	// At the sign-in page, a ticket earns a cookie.
	signInPage := nginx.url(authHost, "/postern/signin?return="+nginx.url(wiki, "/page"))
	verifyTicketWasTaken(t, kerberos.curl(nginx, "--location-trusted", "-b", "", signInPage), "> Cookie: __Host-postern")

	// A ticket is good again for the same request, as after an internal redirect, but for no other.
	ticket := regexp.MustCompile(`Authorization: Negotiate \S+`).FindString(kerberos.curl(nginx, nginx.url(wiki, "/page")))
	postern.askFrom("127.0.0.1", wiki+":"+testbed.Port(nginx.Address), "/page", ticket).is(200)
	nginx.send("GET /admin/users", ticket).is(401)
	contains(t, postern.Log(), "was used before")

	_, foreign := d.serveBehind("nginx", upstream, "POSTERN_KERBEROS_REALMS=OTHER.TEST")
	contains(t, kerberos.curl(foreign, foreign.url(wiki, "/")), "401 Authorization Required")

	samba.Replace(t, "ann", "userAccountControl", "514")
	testbed.Eventually(t, "a disabled account's ticket is rejected", func() bool {
		return !strings.Contains(kerberos.curl(nginx, nginx.url(wiki, "/")), "Remote-User")
	})
	contains(t, postern.Log(), "the account is disabled")
}

// verifyTicketWasTaken asserts that the application saw ann but not her ticket, and that curl printed a text.
func verifyTicketWasTaken(t *testing.T, printed, text string) {
	t.Helper()
	contains(t, printed, `"Remote-User":["ann"]`, text)
	if strings.Contains(printed, `"Authorization"`) {
		t.Error("the ticket was passed on")
	}
}
