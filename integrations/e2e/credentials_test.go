package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// awaitToken asks for the wiki with a token until the answer has a status.
func (i *instance) awaitToken(status int, secret string) {
	i.t.Helper()
	testbed.Eventually(i.t, fmt.Sprint("the token gets ", status), func() bool {
		return i.ask("", wiki, "/", bearer(secret)).status == status
	})
}

func TestPersonalTokens(t *testing.T) {
	t.Parallel()

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		slapd := testbed.StartSlapd(t, testbed.PasswordPolicyLDIF, testbed.PasswordPolicy)
		d := deploy(t, slapd, db, "POSTERN_CACHE_TTL=200ms").apply(testbed.PolicyYAML)
		postern := d.serve()

		secret := d.token("--user", "BOB", "--application", "wiki,calendar", "--label", "laptop")
		postern.awaitToken(200, secret)
		postern.ask("", wiki, "/", basic("anything", secret)).is(200).has("Remote-User", "bob").has("Postern-Authorization", "")
		postern.ask("", wiki, "/public/a", bearer(secret)).is(200).has("Postern-Authorization", "")
		postern.ask("", wiki, "/admin", bearer(secret)).is(403)
		postern.ask("", "media.example.test", "/2026F/CISC181/010/a", bearer(secret)).is(403)
		postern.ask("", wiki, "/", basic("bob", secret[:len(secret)-1]+"0")).is(401)
		postern.awaitToken(403, d.token("--application", "wiki")) // an application's own token is no one
		postern.awaitToken(401, d.token("--user", "alice", "--application", "wiki", "--expires", "1ms"))

		var listed []struct{ ID, Label string }
		list := d.run("token", "list", "--json", "--user", "bob")
		testbed.Must(t, json.Unmarshal([]byte(list), &listed))
		stored := db.Count(t, "SELECT count(*) FROM history WHERE CAST(after AS text) LIKE '%"+secret[8:]+"%'")
		gotOut := stored > 0 || strings.Contains(list+postern.Log(), secret) || slapd.Binds(testbed.PersonDN("bob")) > 0
		if len(listed) != 1 || gotOut {
			t.Fatalf("the secret got out, or the list is wrong: %s", list)
		}

		d.run("token", "revoke", listed[0].ID)
		postern.awaitToken(401, secret)

		// Each of these ends a token that worked.
		ends := map[string]func(*testing.T){
			"carol": func(t *testing.T) { slapd.Replace(t, "carol", "pwdAccountLockedTime", "000001010000Z") },
			"dana":  func(t *testing.T) { d.in(t).run("user", "revoke", "dana") },
			"erin": func(t *testing.T) {
				slapd.Modify(t, "dn: "+testbed.PersonDN("erin")+"\nchangetype: delete\n\n"+testbed.PersonLDIF("erin"))
			},
		}
		for user, end := range ends {
			t.Run(user, func(t *testing.T) {
				postern := postern.in(t)
				secret := d.in(t).token("--user", user, "--application", "wiki")
				postern.awaitToken(200, secret)
				end(t)
				postern.awaitToken(401, secret)
			})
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
