package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestPersonalTokens(t *testing.T) {
	t.Parallel()

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		slapd := testbed.StartSlapd(t, testbed.PasswordPolicyLDIF, testbed.PasswordPolicy)
		d := deploy(t, slapd, db, "POSTERN_CACHE_TTL=200ms").apply(testbed.PolicyYAML)
		postern := d.serve()
		await := func(status int, secret string) {
			t.Helper()
			testbed.Eventually(t, fmt.Sprint("the token gets ", status), func() bool { return postern.ask("", wiki, "/", bearer(secret)).status == status })
		}
		secret := d.token("--user", "BOB", "--application", "wiki,calendar", "--label", "laptop")
		await(200, secret)
		postern.ask("", wiki, "/", basic("anything", secret)).is(200).has("Remote-User", "bob").has("Postern-Authorization", "")
		postern.ask("", wiki, "/public/a", bearer(secret)).is(200).has("Postern-Authorization", "")
		postern.ask("", wiki, "/admin", bearer(secret)).is(403)
		postern.ask("", "media.example.test", "/2026F/CISC181/010/a", bearer(secret)).is(403)
		postern.ask("", wiki, "/", basic("bob", secret[:len(secret)-1]+"0")).is(401)
		await(403, d.token("--application", "wiki")) // an application's own token is no one
		await(401, d.token("--user", "alice", "--application", "wiki", "--expires", "1ms"))

		var listed []struct{ ID, Label string }
		list := d.run("token", "list", "--json", "--user", "bob")
		testbed.Must(t, json.Unmarshal([]byte(list), &listed))
		stored := db.Count(t, "SELECT count(*) FROM history WHERE CAST(after AS text) LIKE '%"+secret[8:]+"%'")
		if len(listed) != 1 || stored > 0 || strings.Contains(list+postern.Log(), secret) || slapd.Binds(testbed.PersonDN("bob")) > 0 {
			t.Fatalf("the secret got out, or the list is wrong: %s", list)
		}
		d.run("token", "revoke", listed[0].ID)
		await(401, secret)

		for user, end := range map[string]func(){
			"carol": func() { slapd.Replace(t, "carol", "pwdAccountLockedTime", "000001010000Z") },
			"dana":  func() { d.run("user", "revoke", "dana") },
			"erin": func() {
				slapd.Modify(t, "dn: "+testbed.PersonDN("erin")+"\nchangetype: delete\n\n"+testbed.PersonLDIF("erin"))
			},
		} {
			secret := d.token("--user", user, "--application", "wiki")
			await(200, secret)
			end()
			await(401, secret)
		}
	})
}

func TestRevokingNeedsNoRedis(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_CACHE_TTL=1h").apply(testbed.PolicyYAML)
	postern := d.serve()
	postern.ask("bob", wiki, "/").is(200)
	d.slapd.Replace(t, "bob", "userPassword", "new")
	postern.ask("bob", wiki, "/").is(200)
	d.run("user", "revoke", "bob")
	postern.await(401, "bob", wiki, "/")
}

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

func (k kerberosClient) run(input, program string, args ...string) string {
	k.t.Helper()
	return testbed.Run(k.t, input, "env", slices.Concat(k.env, []string{testbed.Program(k.t, program)}, args)...)
}

// curl negotiates with a proxy, and returns all headers in both directions, and the body.
func (k kerberosClient) curl(f *front, args ...string) string {
	k.t.Helper()
	port := testbed.Port(f.Address)
	return k.run("", "curl", append(args, "-skv", "--noproxy", "*", "--negotiate",
		"--resolve", wiki+":"+port+":127.0.0.1", "--resolve", authHost+":"+port+":127.0.0.1")...)
}

func TestKerberos(t *testing.T) {
	t.Parallel()

	samba, folder := testbed.StartSamba(t), testbed.Folder(t)
	samba.Modify(t, testbed.DomainUserLDIF("ann")+testbed.DomainGroupLDIF("admins", "ann")+
		testbed.DomainUserLDIF("web", "servicePrincipalName: HTTP/"+wiki, "servicePrincipalName: HTTP/"+authHost))
	keytab := filepath.Join(folder, "http.keytab")
	for _, host := range []string{wiki, authHost} {
		samba.Tool(t, "domain", "exportkeytab", keytab, "--principal=HTTP/"+host)
	}
	kerberos := newKerberosClient(t, samba)
	d := deploy(t, &testbed.Slapd{URL: samba.URL}, testbed.SQLite(t), "POSTERN_KERBEROS_KEYTAB="+keytab, "POSTERN_CACHE_TTL=200ms",
		"POSTERN_LDAP_CA_FILE="+samba.Certificate.File, "POSTERN_LDAP_BIND_DN="+testbed.AdminDN, "POSTERN_LDAP_BIND_PASSWORD="+testbed.AdminPassword)
	d.env = append(d.env, kerberos.env...)
	d.apply(testbed.PolicyYAML)
	contains(t, d.run("doctor", `CAMPUS\ann`), "Active Directory", "keys for HTTP/"+wiki, "Domain Users", "admins")
	upstream := startUpstream(t)
	postern, nginx := d.serveBehind("nginx", upstream)

	contains(t, kerberos.curl(nginx, "-u", ":", nginx.url(wiki, "/")), "HTTP/1.1 401")
	nginx.send("GET /", as("ann")).is(200)
	postern.ask("", wiki, "/").has("Www-Authenticate", `Negotiate, Basic realm="Postern", charset="UTF-8"`)
	openChromium(t, kerberos.env...).open(nginx.url(wiki, "/")).sees("Sign in").signIn("ann", "ann-pw").sees(`"Remote-User":["ann"]`)

	kerberos.run("ann-pw\n", "kinit", "ann")
	for name := range proxies {
		_, f := d.serveBehind(name, upstream)
		seen := kerberos.curl(f, "-u", ":", f.url(wiki, "/admin/users"))
		if contains(t, seen, `"Remote-User":["ann"]`, "Domain Users"); strings.Contains(seen, `"Authorization"`) {
			t.Errorf("%s passes the ticket on", name)
		}
		contains(t, strings.Join(f.send("GET /").header["Www-Authenticate"], "|"), "Negotiate", "Basic realm")
		f.Kill()
	}
	seen := kerberos.curl(nginx, "-u", ":", "--location-trusted", "-b", "", nginx.url(authHost, "/postern/signin?return="+nginx.url(wiki, "/page")))
	if contains(t, seen, `"Remote-User":["ann"]`, "> Cookie: __Host-postern"); strings.Contains(seen, `"Authorization"`) {
		t.Error("the ticket was passed on")
	}

	ticket := regexp.MustCompile(`Authorization: Negotiate \S+`).FindString(kerberos.curl(nginx, "-u", ":", nginx.url(wiki, "/page")))
	postern.askFrom("127.0.0.1", wiki+":"+testbed.Port(nginx.Address), "/page", ticket).is(200) // as after an internal redirect
	nginx.send("GET /admin/users", ticket).is(401)
	contains(t, postern.Log(), "was used before")

	_, foreign := d.serveBehind("nginx", upstream, "POSTERN_KERBEROS_REALMS=OTHER.TEST")
	contains(t, kerberos.curl(foreign, "-u", ":", foreign.url(wiki, "/")), "401 Authorization Required")
	samba.Replace(t, "ann", "userAccountControl", "514")
	testbed.Eventually(t, "a disabled account's ticket is refused", func() bool {
		return !strings.Contains(kerberos.curl(nginx, "-u", ":", nginx.url(wiki, "/")), "Remote-User")
	})
	contains(t, postern.Log(), "the account is disabled")
}
