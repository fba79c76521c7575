package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// misplacedPassword is a secret that has no form to know it by. It is safe only where Postern keeps nothing as typed.
const misplacedPassword = "hunter2hunter2"

// secretTargets are paths with a secret in each place that is never stored.
func secretTargets(token string) []string {
	return []string{
		"/a?key=" + misplacedPassword,
		"/a#" + misplacedPassword,
		"/a;jsessionid=" + misplacedPassword + "/b",
		"/a%3Bjsessionid=" + misplacedPassword,
		"/a%3bjsessionid%3d" + misplacedPassword,
		"/a%253Bjsessionid=" + misplacedPassword,
		"/a;jsessionid=x%2F" + misplacedPassword,
		"/a;jsessionid=x%3B" + misplacedPassword,
		`/a;jsessionid=x\` + misplacedPassword,
		"//bob:" + misplacedPassword + "@" + wiki + "/a",
		"/feed/" + token + ".xml",
		"/feed/" + strings.ToUpper(token),
		"/feed/" + strings.Replace(token, "_", "%5F", 1),
		"/feed/%70" + token[1:],
	}
}

func TestNoSecretReachesTheTrailTheLogOrTheHistory(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db, withSignInPage).apply(testbed.PolicyYAML)
		token := d.token("--application", "media")
		postern := d.serve()

		sendSecretsAsAProxy(postern, token)
		sendSecretsToSignIn(postern, token)
		sendSecretsInChecks(postern, token)
		sendSecretsToEveryRoute(postern, token)
		d.attempt("user", "revoke", token)
		d.attempt("token", "create", "--application", "media", "--label", token)

		postern.Signal(syscall.SIGTERM) // what is still in memory must be stored
		postern.Wait()

		trail := d.run("audit", "--json", "--limit", "10000")
		contains(t, trail, `/tokens/…"`, `/applications/media/rules"`, "/a;jsessionid=…/b", "/feed/postern_….xml")

		for _, secret := range []string{misplacedPassword, strings.TrimPrefix(token, "postern_")} {
			verifyAbsent(t, "the trail", trail, secret)
			verifyAbsent(t, "the log", postern.Log(), secret)

			const holding = "SELECT count(*) FROM history WHERE lower(CAST(after AS text)) LIKE '%%%s%%'"
			if rows := db.Count(t, fmt.Sprintf(holding, secret)); rows > 0 {
				t.Errorf("%d rows of the history hold %s", rows, secret)
			}
		}
	})
}

func verifyAbsent(t *testing.T, place, text, secret string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if strings.Contains(strings.ToLower(line), secret) {
			t.Errorf("%s holds a secret: %.600s", place, line)
		}
	}
}

func sendSecretsAsAProxy(postern *instance, token string) {
	ask := func(method, host, target string, headers ...string) {
		postern.get("/auth/nginx", append(headers,
			"X-Original-Method: "+method, "X-Forwarded-Host: "+host, "X-Original-URI: "+target, "X-Real-IP: 192.0.2.7")...)
	}

	for _, target := range secretTargets(token) {
		for _, folder := range []string{"", "/public", "/admin"} {
			ask("GET", wiki, folder+target)
			ask("GET", wiki, folder+target, as("bob"))
		}
		ask("MOVE", wiki, "/a", as("bob"), "Destination: "+target)
		ask("MOVE", wiki, "/a", as("bob"), "Destination: https://"+wiki+target)
	}

	ask(token, wiki, "/", as("bob"))
	ask("POST", wiki, "/", as("bob"), "X-HTTP-Method-Override: "+token)
	ask("POST", wiki, "/?_method="+token, as("bob"))
	ask("GET", token, "/")
	ask("GET", "bob:"+misplacedPassword+"@"+wiki, "/")
	ask("GET", wiki, "https://bob:"+misplacedPassword+"@"+wiki+"/")
	ask("MOVE", wiki, "/a", as("bob"), "Destination: https://bob:"+misplacedPassword+"@"+wiki+"/b")
	postern.askFrom(token, wiki, "/")
	postern.askFrom("fe80::1%"+token, wiki, "/")
}

func sendSecretsToSignIn(postern *instance, token string) {
	for _, secret := range []string{misplacedPassword, token} {
		for _, header := range []string{
			basic(secret, "x"), basic("erin", secret), bearer(secret), bearer(secret + "x"),
			"Authorization: " + secret, "Authorization: Negotiate " + secret, "Cookie: __Host-postern=" + secret,
		} {
			postern.ask("", wiki, "/", header)
			postern.api("GET /me", "", header)
		}

		postern.visitor().submit(secret, "/")
		postern.get("/postern/signin?to=" + url.QueryEscape("https://other.test/?key="+secret))
	}
}

func sendSecretsInChecks(postern *instance, token string) {
	const view = `{"application": "media", "privilege": "view", "user": %q%s}`

	for _, caller := range []string{bearer(token), as("alice"), as("bob")} {
		for _, secret := range []string{misplacedPassword, token} {
			check := fmt.Sprintf(view, secret, `, "assert": true`)
			postern.api("POST /check", check, caller)
			postern.api("POST /check/batch", `{"checks": [`+check+`]}`, caller)
			postern.api("POST /scopes", fmt.Sprintf(view, secret, ""), caller)
			postern.api("POST /urls", fmt.Sprintf(`{"user": %q, "urls": [%q]}`, secret, media), caller)
			postern.api("POST /check", fmt.Sprintf(`{"application": %q, "privilege": "view", "user": "bob"}`, secret), caller)
		}

		postern.api("POST /check", fmt.Sprintf(view, "bob", `, "scope": "`+token+`"`), caller)
		postern.api("POST /urls", fmt.Sprintf(`{"user": "bob", "method": %q, "urls": [%q]}`, token, media), caller)
		for _, target := range secretTargets(token) {
			for _, host := range []string{media, wiki, "bob:" + misplacedPassword + "@" + wiki} {
				postern.api("POST /urls", fmt.Sprintf(`{"user": "bob", "urls": [%q]}`, "https://"+host+target), caller)
			}
		}
	}
}

// sendSecretsToEveryRoute puts a secret in each parameter and each text of a body, one at a time.
func sendSecretsToEveryRoute(postern *instance, token string) {
	refused := []string{bearer(token), as("bob")}

	for _, route := range apiRoutes(postern) {
		for _, request := range route.variants(misplacedPassword) {
			if request.isInPath {
				for _, caller := range refused {
					request.send(postern, caller)
				}
			}
		}

		for _, request := range route.variants(token) {
			request.send(postern, bearer(token))
			request.send(postern, as("carol"))
			if route.method != "DELETE" { // which would leave nothing for the other routes
				request.send(postern, as("alice"))
			}
		}
	}
}
