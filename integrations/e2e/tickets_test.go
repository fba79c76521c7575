package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// noPACHost's account has UF_NO_AUTH_DATA_REQUIRED, and rc4Host's has no list of encryption types.
const (
	noPACHost = "nopac.example.test"
	rc4Host   = "rc4.example.test"
)

// A realm is a population on Samba, with Kerberos on.
type realm struct {
	population
	samba *testbed.Samba
}

// followKeytabRecipe runs the manual's commands for Samba, and returns the keytab.
func followKeytabRecipe(t *testing.T, samba *testbed.Samba) string {
	keytab := filepath.Join(testbed.Folder(t), "http.keytab")
	manual := testbed.Shipped(t, "docs/sign-in.md",
		"ldaps://dc.example.org", samba.URL+" -o TLS_CACERT="+samba.Certificate.File,
		" -W ", " -w "+testbed.AdminPassword+" ",
		"/etc/postern/http.keytab", keytab,
		"example.org", "example.test",
		"DC=org", "DC=test",
	)

	recipe := regexp.MustCompile("(?s)```sh\n(samba-tool.*?)```").FindStringSubmatch(manual)[1]
	testbed.Run(t, recipe, "env", "SMB_CONF_PATH="+samba.Config(), "sh", "-e")
	return keytab
}

// kinit signs in with a ticket cache of its own, and gets tickets for all hosts at once.
func (r realm) kinit(password string, args ...string) kerberosClient {
	r.t.Helper()
	client := newKerberosClient(r.t, r.samba)
	client.run(password+"\n", "kinit", args...)
	client.run("", "kvno", "HTTP/"+authHost, "HTTP/"+noPACHost, "HTTP/"+rc4Host)
	return client
}

var remoteUser = regexp.MustCompile(`< Remote-User: (\S+)`)

// signedInAs returns whom a ticket for a host signs in, or nothing.
func signedInAs(postern *instance, client kerberosClient, host string) string {
	port := testbed.Port(postern.Address)
	printed := client.run("", "curl", "-sv", "--noproxy", "*", "--negotiate", "-u", ":", "--resolve", host+":"+port+":127.0.0.1",
		"-H", "X-Original-Method: GET", "-H", "X-Forwarded-Host: "+wiki, "-H", "X-Original-URI: /", "-H", "X-Real-IP: 192.0.2.7",
		"http://"+host+":"+port+"/auth/nginx")

	if !strings.Contains(printed, "Authorization: Negotiate") || strings.Contains(printed, "HTTP/1.1 503") {
		postern.t.Fatalf("no ticket was judged: %s", printed)
	}
	if found := remoteUser.FindStringSubmatch(printed); found != nil {
		return found[1]
	}
	return ""
}

// expectTickets waits until a client's tickets, with and without a PAC, sign a user in; or nobody.
func (r realm) expectTickets(client kerberosClient, user string) {
	r.t.Helper()
	for _, host := range []string{authHost, noPACHost, rc4Host} {
		testbed.Eventually(r.t, fmt.Sprintf("the ticket for %s signs %q in", host, user), func() bool {
			return signedInAs(r.here, client, host) == user
		})
	}
}

func (r realm) subtest(name string, test func(realm)) {
	r.population.subtest(name, func(p population) { test(realm{p, r.samba}) })
}

func TestAccountsInActiveDirectory(t *testing.T) {
	t.Parallel()

	samba := testbed.StartSamba(t)
	keytab := followKeytabRecipe(t, samba)
	p := population{modify: samba.Modify, dn: testbed.DomainDN, ldif: testbed.DomainUserLDIF}.start(t, samba.URL,
		"POSTERN_LDAP_CA_FILE="+samba.Certificate.File,
		"POSTERN_LDAP_BIND_DN="+testbed.AdminDN,
		"POSTERN_LDAP_BIND_PASSWORD="+testbed.AdminPassword,
	)

	p.testNamesakes()
	p.testRevokingAfterARename(false)

	p.env = append(p.env, "POSTERN_KERBEROS_KEYTAB="+keytab)
	if report := p.run("doctor"); strings.Contains(report, "AES") || strings.Contains(report, "later account") {
		t.Errorf("after the manual's recipe: %s", report)
	}

	p.add("nopac", "servicePrincipalName: HTTP/"+noPACHost)
	samba.Replace(t, "nopac", "userAccountControl", fmt.Sprint(0x2000200))
	p.add("rc4", "servicePrincipalName: HTTP/"+rc4Host)
	for _, host := range []string{noPACHost, rc4Host} {
		samba.Tool(t, "domain", "exportkeytab", keytab, "--principal=HTTP/"+host)
	}

	p.here = p.serve()
	r := realm{p, samba}
	r.testTicketNames()
	r.testOldTickets()
	r.testKeytabs(keytab)
}

func (r realm) testTicketNames() {
	r.add("ann", "userPrincipalName: ann.ash@example.test")
	r.add("bea", "userPrincipalName: b.birch@mail.example.test")

	for _, c := range []struct{ user, args string }{
		{"ann", "ANN"},
		{"ann", "ann.ash"},
		{"ann", "--no-request-pac ann.ash"},
		{"ann", "-E ann.ash@example.test"},
		{"ann", "-E ann@example.test"},
		{"bea", "-E b.birch@mail.example.test"},
	} {
		r.subtest("kinit "+c.args, func(r realm) { r.expectTickets(r.kinit(c.user+"-pw", strings.Fields(c.args)...), c.user) })
	}

	r.subtest("the first part of a UPN becomes another's name", func(r realm) {
		client := r.kinit("ann-pw", "ann.ash")
		r.samba.Replace(r.t, "ann", "userPrincipalName", "ann.oak@example.test")
		awaitNextSecond()
		r.add("ann.ash")

		fresh := r.serve("POSTERN_REDIS=")
		with := signedInAs(fresh, client, authHost)
		without := signedInAs(fresh, client, noPACHost)
		if with != "ann" || without != "" {
			r.t.Errorf("it signs in %q with a PAC, and %q without", with, without)
		}
	})
}

func (r realm) testOldTickets() {
	r.subtest("a namesake's ticket", func(r realm) {
		r.add("kim")
		old := r.kinit("kim-pw", "kim")
		r.expectTickets(old, "kim")

		r.replace("kim")
		r.expectTickets(r.kinit("kim-pw", "kim"), "kim")
		r.expectTickets(old, "")
	})

	r.subtest("an older account takes the name", func(r realm) {
		r.add("elder")
		r.add("lou")
		old := r.kinit("lou-pw", "lou")

		r.modify(r.t, "dn: "+r.dn("lou")+"\nchangetype: delete\n")
		r.rename("elder", "lou", false)
		if user := signedInAs(r.here, old, authHost); user != "" {
			r.t.Errorf("it signs in %q", user)
		}
	})

	r.subtest("a ticket from before a revocation", func(r realm) {
		r.add("max")
		old := r.kinit("max-pw", "max")
		r.expectTickets(old, "max")

		r.rename("max", "maxine", false)
		r.run("user", "revoke", "maxine")
		r.expectTickets(r.kinit("max-pw", "maxine"), "maxine")

		r.rename("maxine", "max", false)
		r.expectTickets(r.kinit("max-pw", "max"), "max")
		r.expectTickets(old, "")
	})
}

func (r realm) testKeytabs(keytab string) {
	r.subtest("key version 0, among other keys", func(r realm) {
		const add = "addent -password -p HTTP/" + rc4Host + "@" + testbed.Realm + " -k %d -e arcfour-hmac\n%s\n"
		made := filepath.Join(testbed.Folder(r.t), "made.keytab")
		script := fmt.Sprintf(add, 0, "rc4-pw") + fmt.Sprintf(add, 2, "yesterday") + "wkt " + made + "\n"

		client := r.kinit("bea-pw", "bea")
		client.run(script, "ktutil")
		if user := signedInAs(r.serve("POSTERN_KERBEROS_KEYTAB="+made), client, rc4Host); user != "bea" {
			r.t.Errorf("it signs in %q", user)
		}
	})

	r.subtest("a keytab is read again at SIGHUP", func(r realm) {
		folder := testbed.Folder(r.t)
		replaced := filepath.Join(folder, "replaced.keytab")
		r.samba.Tool(r.t, "domain", "exportkeytab", replaced, "--principal=HTTP/"+noPACHost)

		client := r.kinit("bea-pw", "bea")
		postern := r.serve("POSTERN_KERBEROS_KEYTAB=" + replaced)
		users := []string{signedInAs(postern, client, authHost)}

		for _, content := range []string{string(must(os.ReadFile(keytab))), "damaged"} {
			testbed.Write(r.t, folder, "replaced.keytab", content)
			postern.reload()
			users = append(users, signedInAs(postern, client, authHost))
		}

		if !slices.Equal(users, []string{"", "bea", "bea"}) {
			r.t.Errorf("it signs in %q", users)
		}
	})

	r.subtest("the cure for RC4", func(r realm) {
		contains(r.t, r.run("doctor"), "no AES key for HTTP/"+noPACHost, "msDS-SupportedEncryptionTypes to 24")
		for user, host := range map[string]string{"nopac": noPACHost, "rc4": rc4Host} {
			r.samba.Replace(r.t, user, "msDS-SupportedEncryptionTypes", "24")
			r.samba.Tool(r.t, "domain", "exportkeytab", keytab, "--principal=HTTP/"+host)
		}

		if report := r.run("doctor"); strings.Contains(report, "AES") {
			r.t.Errorf("the cure did not help: %s", report)
		}
		r.here = r.serve()
		r.expectTickets(r.kinit("bea-pw", "bea"), "bea")
	})
}
