package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const accountsPolicy = `version: 1
applications:
  wiki:
    sites: ` + wiki + `
    rules:
      - {path: "/**", allow: authenticated}
`

// A population is a directory whose accounts a test adds, replaces and renames, and two instances that use it.
type population struct {
	*deployment
	here, there *instance

	modify func(testing.TB, string)
	dn     func(user string) string
	ldif   func(user string, lines ...string) string
}

// start gives the population a deployment on a directory.
func (p population) start(t *testing.T, url string, settings ...string) population {
	settings = append(settings, withSignInPage, "POSTERN_CACHE_TTL=200ms", "POSTERN_REDIS="+testbed.StartRedis(t).URL)
	p.deployment = deploy(t, &testbed.Slapd{URL: url}, testbed.SQLite(t), settings...).apply(accountsPolicy)
	p.here = p.serve()
	p.there = p.serve()
	return p
}

func (p population) subtest(name string, test func(population)) {
	p.t.Run(name, func(t *testing.T) {
		p.deployment = p.in(t)
		p.here = p.here.in(t)
		p.there = p.there.in(t)
		test(p)
	})
}

func (p population) add(user string, lines ...string) { p.modify(p.t, p.ldif(user, lines...)) }

// replace deletes an account and makes another of its name, in a later second.
func (p population) replace(user string) {
	awaitNextSecond()
	p.modify(p.t, "dn: "+p.dn(user)+"\nchangetype: delete\n\n"+p.ldif(user))
}

// rename changes an entry's uid, or in a domain its sAMAccountName.
func (p population) rename(from, to string, keepsOldName bool) {
	ldif := fmt.Sprintf("dn: %s\nchangetype: modrdn\nnewrdn: uid=%s\ndeleteoldrdn: 1\n", p.dn(from), to)
	if keepsOldName {
		ldif = strings.Replace(ldif, "deleteoldrdn: 1", "deleteoldrdn: 0", 1)
	}
	if strings.HasPrefix(p.dn(from), "CN=") {
		ldif = strings.Replace(ldif, "uid=", "CN=", 1)
		ldif += "\ndn: " + p.dn(to) + "\nchangetype: modify\nreplace: sAMAccountName\nsAMAccountName: " + to + "\n"
	}
	p.modify(p.t, ldif)
}

// awaitNextSecond is for the times that servers keep in whole seconds, by clocks that no test can set.
func awaitNextSecond() {
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(1050 * time.Millisecond)))
}

// held is a person's token and browser.
type held struct {
	token   string
	browser *visitor
}

// give makes a token with a label, and signs in with the password that the account was made with.
func (p population) give(user, madeAs, label string) held {
	p.t.Helper()
	h := held{token: p.token("--user", user, "--application", "wiki", "--label", label), browser: p.here.visitor()}
	p.here.awaitToken(200, h.token)

	// The cache may still have an earlier account with this password.
	testbed.Eventually(p.t, user+" signs in", func() bool {
		time.Sleep(200 * time.Millisecond)
		return p.here.ask("", wiki, "/", basic(user, madeAs+"-pw")).status == 200
	})
	form := "username=" + user + "&password=" + madeAs + "-pw"
	page := signInPagePrefix + "https://" + wiki + "/"
	posted := h.browser.send("POST", page, form, "Content-Type: application/x-www-form-urlencoded")
	h.browser.followToEnd(posted)

	p.expect(200, h)
	return h
}

// expect waits until a token and a cookie get a status at both instances.
func (p population) expect(status int, h held) {
	p.t.Helper()
	for _, postern := range []*instance{p.here, p.there} {
		postern.awaitToken(status, h.token)
		testbed.Eventually(p.t, fmt.Sprint("the cookie gets ", status), func() bool {
			return postern.ask("", wiki, "/", h.browser.cookie(wiki)).status == status
		})
	}
}

// expectLists checks how many sign-ins and tokens a browser is shown as its own.
func (p population) expectLists(h held, want int) {
	p.t.Helper()
	for _, list := range []string{"/signins", "/tokens"} { //nolint:misspell // the route
		body := h.browser.send("GET", "https://"+authHost+"/postern/api/v1"+list, "").is(200).body
		if got := strings.Count(body, `"id"`); got != want {
			p.t.Errorf("%d %s, want %d: %s", got, list, want, body)
		}
	}
}

func (p population) testNamesakes() {
	p.subtest("a namesake inherits nothing", func(p population) {
		p.add("sam")
		old := p.give("sam", "sam", "of the old sam")

		p.replace("sam")
		p.expect(401, old)
		p.expectLists(p.give("sam", "sam", "of the new sam"), 1)
		p.expect(401, old)
		contains(p.t, p.run("token", "list", "--user", "sam"), "of the old sam", "of the new sam")
	})

	p.subtest("a token that 0.1.0 made without an id", func(p population) {
		p.add("tom")
		secret := p.token("--user", "tom", "--application", "wiki")
		p.db.Exec(p.t, "UPDATE tokens SET user_id = '' WHERE user_name = 'tom'")
		upgraded := p.serve()
		upgraded.ask("", wiki, "/", bearer(secret)).is(200)

		p.replace("tom")
		upgraded.awaitToken(401, secret)
		p.serve().ask("", wiki, "/", bearer(secret)).is(401)
	})
}

func (p population) testRevokingAfterARename(keepsOldName bool) {
	for _, which := range []string{"old", "new"} {
		p.subtest(fmt.Sprintf("revoking the %s name, the old being kept: %t", which, keepsOldName), func(p population) {
			stem := fmt.Sprint("-", which, "-", keepsOldName)
			oldName := "old" + stem
			newName := "new" + stem

			p.add(oldName)
			before := p.give(oldName, oldName, "before")
			p.rename(oldName, newName, keepsOldName)
			after := p.give(newName, oldName, "after")
			p.expectLists(after, 2)

			contains(p.t, p.run("user", "revoke", which+stem), " 2 tokens")
			p.expect(401, after)

			p.rename(newName, oldName, keepsOldName)
			again := p.give(oldName, oldName, "again")
			p.expect(401, before)
			p.expectLists(again, 1)
		})
	}
}

func TestAccountsInOpenLDAP(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	p := population{modify: slapd.Modify, dn: testbed.PersonDN, ldif: testbed.PersonLDIF}.start(t, slapd.URL)

	p.testNamesakes()
	p.testRevokingAfterARename(true)
	p.testRevokingAfterARename(false)

	for user, typed := range map[string]string{"val": "valerie", "wes": "wes@mail.example.test"} {
		p.subtest("revoking "+typed, func(p population) {
			p.add(user, "uid: "+user+"erie", "mail: "+user+"@mail.example.test")
			theirs := p.give(user, user, user)

			contains(p.t, p.run("user", "revoke", typed), " 1 tokens of "+user+".")
			p.expect(401, theirs)
		})
	}
}

func TestAccountsWithoutIDs(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "", "access to attrs=entryUUID by * none")
	p := population{modify: slapd.Modify, dn: testbed.PersonDN, ldif: testbed.PersonLDIF}.start(t, slapd.URL)

	contains(t, p.run("doctor"), "shows no stable id", "read entryUUID")
	p.testNamesakes()
}

func TestAccountsIn389(t *testing.T) {
	t.Parallel()

	s := testbed.Start389(t)
	p := population{modify: s.Modify, dn: testbed.PersonDN, ldif: testbed.Person389LDIF}
	p = p.start(t, s.URL, "POSTERN_LDAP_BIND_DN="+s.BindDN)

	p.testNamesakes()
	p.testRevokingAfterARename(true)
	p.testRevokingAfterARename(false)

	const aci = `(targetattr = "%s")(version 3.0; acl "%[1]s"; %s (read) userdn = "ldap:///` + testbed.ServiceDN389 + `";)`
	p.subtest("more becomes readable, and then nothing", func(p population) {
		p.add("uma")
		umas := p.give("uma", "uma", "uma")
		contains(p.t, p.run("doctor"), "shows no time of creation", "read createTimestamp")

		s.AddACI(p.t, fmt.Sprintf(aci, "createTimestamp || entryUUID", "allow"))
		if report := p.run("doctor"); strings.Contains(report, "later account") {
			p.t.Errorf("the cure did not help: %s", report)
		}
		p.expectLists(p.give("uma", "uma", "uma's second"), 2)
		p.expect(200, umas)

		s.AddACI(p.t, fmt.Sprintf(aci, "nsUniqueId || entryUUID", "deny"))
		p.expect(503, umas)
		contains(p.t, p.run("doctor"), "shows no stable id", "read nsUniqueId")
	})
}

func TestAccountsInFreeIPA(t *testing.T) {
	t.Parallel()

	s := testbed.StartFreeIPA(t)
	s.AddACI(t, `(targetattr = "entryUUID || nsUniqueId")(version 3.0; acl "ids"; deny (read) userdn = "ldap:///all";)`)
	withoutCopy := func(user string, lines ...string) string { // which FreeIPA would delete and rename with the entry
		person, _, _ := strings.Cut(testbed.IPAUserLDIF(user, lines...), "\n\n")
		return person + "\n"
	}
	p := population{modify: s.Modify, dn: testbed.IPAUserDN, ldif: withoutCopy}
	p = p.start(t, s.URL, "POSTERN_LDAP_BIND_DN="+s.BindDN)

	p.testNamesakes()
	p.testRevokingAfterARename(false)
}
