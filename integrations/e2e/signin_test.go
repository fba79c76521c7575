package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// A signInFixture is two instances that share a Redis, and have a sign-in page.
type signInFixture struct {
	d             *deployment
	redis         *testbed.Redis
	first, second *instance
}

func startSignInFixture(t *testing.T) signInFixture {
	redis := testbed.StartRedis(t)
	d := newDeployment(t, "POSTERN_REDIS="+redis.URL, withSignInPage).apply(testbed.PolicyYAML + shopApplication)
	return signInFixture{d: d, redis: redis, first: d.serve(), second: d.serve()}
}

func (s signInFixture) in(t *testing.T) signInFixture {
	return signInFixture{d: s.d.in(t), redis: s.redis, first: s.first.in(t), second: s.second.in(t)}
}

func TestSignInByHand(t *testing.T) {
	t.Parallel()

	s := startSignInFixture(t)
	for _, c := range []struct {
		name   string
		verify func(*testing.T, signInFixture)
	}{
		{"only navigations are sent to the page", verifyNavigations},
		{"the return URL comes back byte for byte", verifyReturnURL},
		{"the return URL leads only to a known site", verifyKnownSitesOnly},
		{"a code works once, in one browser, at one host", verifyCodeWorksOnce},
		{"a cookie is good at one host, and wins over Authorization", verifyCookieScope},
		{"forms from other sites are refused", verifyCrossSiteForms},
		{"signing out and revoking reach every instance", verifySignOutAndRevoke},
		{"a loop is explained", verifyLoops},
		{"preflights", verifyPreflights},
		{"the form is throttled like Basic", verifyFormThrottling},
		{"signing out needs no directory", verifySignOutWithoutDirectory},
		{"without Redis a sign-in cannot be read", verifyWithoutRedis}, // last, since it kills Redis
	} {
		t.Run(c.name, func(t *testing.T) { c.verify(t, s.in(t)) })
	}
}

func verifyNavigations(_ *testing.T, s signInFixture) {
	page := signInPagePrefix + url.QueryEscape("https://"+wiki+":8443/a?b")
	c := testbed.Case{Method: "GET", Host: wiki + ":8443", Target: "/a?b", Client: "192.0.2.7"}
	s.first.askVia("nginx", c, navigation).is(401).has("Location", page).has("Www-Authenticate", "")
	s.first.askVia("traefik", c, "Sec-Fetch-Mode: navigate", "X-Forwarded-Proto: wss").is(302).has("Location", page)

	for _, header := range []string{
		"Accept: */*", navigation + "\r\nSec-Fetch-Mode: cors", "Accept: text/html, image/gif, image/jpeg, *; q=.2",
	} {
		s.first.askVia("traefik", c, header).is(401).has("Location", "")
	}

	c.Method = "PROPFIND"
	s.first.askVia("traefik", c, navigation).is(401)
}

func verifyReturnURL(t *testing.T, s signInFixture) {
	v := s.first.visitor().signIn("bob", wiki)
	for _, target := range []string{"/caf\xe9//x;y?\"a\"=%zz&b=+%20'", "//evil.test/", "/?" + strings.Repeat("\xff", 15000)} {
		r := s.first.ask("", wiki, target, navigation)
		if got := v.followToEnd(r); got != "https://"+wiki+target || len(r.header.Get("Location")) > 3000 {
			t.Errorf("%.60q came back as %.60q", target, got)
		}
	}
}

func verifyKnownSitesOnly(t *testing.T, s signInFixture) {
	v := s.first.visitor().signIn("bob", wiki)
	for _, link := range []string{
		"https://evil.test/", "https://" + wiki + "@evil.test/",
		"https://" + wiki + ".evil.test/", `https://evil.test\@` + wiki + "/",
		"javascript://" + wiki + "/%0aalert(1)", "https://" + wiki + "/\r\nSet-Cookie: x",
		"evil.test", "https://evil.test?." + wiki + "/",
	} {
		v.send("GET", signInPagePrefix+url.QueryEscape(link), "").is(400).has("Location", "")
	}

	if got := v.followToEnd(v.send("GET", signInPagePrefix+"//evil.test/", "")); got != "https://"+authHost+"//evil.test/" {
		t.Error(got)
	}
}

func verifyCodeWorksOnce(_ *testing.T, s signInFixture) {
	v := s.first.visitor()
	attacker := s.first.visitor().signIn("erin", wiki)
	code := func(page string) string { return v.follow(v.submit("bob", "https://"+wiki+page), "code=") }
	attacker.send("GET", code("/1"), "").is(400).has("Set-Cookie", "")
	s.first.visitor().send("GET", code("/2"), "").is(400, "needs cookies")

	v.cookies[shop] = v.cookies[wiki]
	v.send("GET", strings.Replace(code("/3"), wiki, shop, 1), "").is(400)

	good := code("/4")
	v.postern = s.second
	v.send("GET", good, "").is(303)
	v.send("GET", good, "").is(400, "expired")
}

func verifyCookieScope(_ *testing.T, s signInFixture) {
	v := s.first.visitor().signIn("bob", wiki)
	s.second.ask("", wiki, "/", v.cookie(wiki), basic("own", "account")).is(200).has("Remote-User", "bob")
	s.second.ask("", wiki, "/admin", v.cookie(wiki), navigation).is(403)
	s.second.ask("", shop, "/", v.cookie(wiki)).is(401)
	s.second.ask("", wiki, "/", v.cookie(authHost)).is(401)
	s.second.ask("", wiki, "/", strings.ReplaceAll(v.cookie(wiki), "__Host-", "")).is(401)
	s.second.ask("alice", wiki, "/", "Cookie: __Host-postern=stale").is(200).has("Remote-User", "alice")

	v.cookies[authHost] = v.cookies[wiki]
	v.send("GET", signInPagePrefix+"https://"+shop+"/", "").is(200, "<form")
}

func verifyCrossSiteForms(_ *testing.T, s signInFixture) {
	s.first.visitor().submit("bob", "/", "Origin: https://evil.test").is(403).has("Set-Cookie", "")
	v := s.first.visitor().signIn("bob", wiki)
	v.send("POST", "https://"+wiki+"/postern/signout", "", "Sec-Fetch-Site: same-site").is(403)
	s.second.ask("", wiki, "/", v.cookie(wiki)).is(200)
}

func verifySignOutAndRevoke(t *testing.T, s signInFixture) {
	for _, end := range []func(*visitor){
		func(v *visitor) { v.send("POST", "https://"+authHost+"/postern/signout", "").is(200, "signed out") },
		func(*visitor) { contains(t, s.d.run("user", "revoke", "DANA"), "of dana") },
	} {
		v := s.first.visitor().signIn("dana", wiki)
		s.second.ask("", wiki, "/", v.cookie(wiki)).is(200)
		end(v)
		testbed.Eventually(t, "the cookie is void", func() bool {
			return s.second.ask("", wiki, "/", v.cookie(wiki)).status == 401 &&
				s.first.ask("", wiki, "/", v.cookie(wiki)).status == 401
		})
	}
	s.second.ask("", wiki, "/", s.first.visitor().signIn("dana", wiki).cookie(wiki)).is(200)
}

func verifyLoops(_ *testing.T, s signInFixture) {
	v := s.first.visitor().signIn("bob", wiki)
	again := func() reply {
		return v.send("GET", s.first.ask("", wiki, "/loop", navigation).header.Get("Location"), "")
	}

	for range 3 { // restored tabs are no loop
		again().is(303)
	}
	v.followToEnd(again())
	v.followToEnd(again())
	again().is(http.StatusLoopDetected, "round in circles")

	s.first.visitor().send("GET", s.first.visitor().submit("bob", "/").header.Get("Location"), "").is(400, "needs cookies")
	v.send("GET", s.first.ask("", wiki, "/postern/callback?code=x", navigation).header.Get("Location"), "").
		is(http.StatusLoopDetected, "guards /postern/")

	// A known person whom denied_status challenges is not sent round either.
	const registry = "npm.pkg.example.test"
	erin := s.first.visitor().signIn("erin", registry).cookie(registry)
	s.first.ask("", registry, "/projects/7/issues", navigation, erin).is(403).has("Location", "")
}

func verifyPreflights(_ *testing.T, s signInFixture) {
	asks := []string{"Origin: https://" + wiki, "Access-Control-Request-Method: PUT"}
	options := func(host, target string, headers ...string) reply {
		c := testbed.Case{Method: "OPTIONS", Host: host, Target: target, Client: "192.0.2.7"}
		return s.first.askVia("traefik", c, headers...)
	}

	options(shop, "/cart", asks...).is(200).has("Remote-User", "")
	options(shop, "/cart", asks[0]).is(401)
	options(shop, "/cart", append(asks, "X-HTTP-Method-Override: GET")...).is(401)
	options(shop, "/closed", asks...).is(403)
	options(wiki, "/", asks...).is(401)
	s.first.ask("", shop, "/cart", asks...).is(401)
}

func verifyFormThrottling(t *testing.T, s signInFixture) {
	for i := range 5 {
		s.first.askFrom("198.51.100.1", wiki, "/", basic("carol", fmt.Sprint("guess", i))).is(401).has("Retry-After", "")
	}
	if r := s.second.visitor().submit("carol", "/").is(401, "too many wrong passwords"); r.header.Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
}

func verifySignOutWithoutDirectory(t *testing.T, s signInFixture) {
	cut := s.d.serve("POSTERN_LDAP_URLS=ldap://"+testbed.FreeAddress(t), "POSTERN_CACHE_TTL=1ms")
	v := s.first.visitor().signIn("alice", wiki)
	cookie := v.cookie(wiki)
	v.postern = cut
	v.send("POST", "https://"+wiki+"/postern/signout", "").is(200, "signed out")
	s.second.ask("", wiki, "/", cookie).is(401)
}

func verifyWithoutRedis(_ *testing.T, s signInFixture) {
	v := s.first.visitor().signIn("bob", wiki)
	s.first.ask("", wiki, "/", v.cookie(wiki)).is(200)
	s.redis.Kill()
	s.first.ask("", wiki, "/", v.cookie(wiki)).is(200)
	s.second.ask("", wiki, "/", v.cookie(wiki), navigation).is(503).has("Set-Cookie", "")
	s.second.ask("", wiki, "/public/a", v.cookie(wiki)).is(200)
}

// Chromium's timing varies, so the worst orders are also forced here.
func TestTabsInLockstep(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML).serve()
	v := postern.visitor().signIn("bob", media)

	var tabs []string
	for range 6 {
		tabs = append(tabs, postern.ask("", wiki, "/page", navigation).header.Get("Location"))
	}

	for i := range 3 { // each is given a nonce before the browser has stored any
		delete(v.cookies, wiki)
		tabs[i] = v.follow(v.send("GET", tabs[i], ""), "browser=")
	}
	for i, location := range tabs {
		if end := v.followToEnd(v.send("GET", location, "").is(303)); end != "https://"+wiki+"/page" {
			t.Errorf("tab %d ended at %q", i, end)
		}
	}

	// Trying again must not give away the session of a code that was meant for another browser.
	attacker := postern.visitor()
	attacker.send("GET", "https://"+wiki+"/postern/signin?return="+url.QueryEscape("/"), "").is(303)
	again := attacker.send("GET", v.follow(v.submit("bob", "https://"+wiki+"/"), "code="), "").is(303).has("Set-Cookie", "")
	attacker.send("GET", again.header.Get("Location"), "").is(200, "<form")
}
