package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/postern/postern/integrations/testbed"
)

const (
	shop             = "shop.unrelated.test"
	shopApplication  = "\n  shop:\n    sites: " + shop + "\n    preflight: true\n    rules: [{path: '/**', allow: authenticated}, {path: /closed, deny: anyone}]\n"
	navigation       = "Accept: text/html,*/*"
	signInPagePrefix = "https://" + authHost + "/postern/signin?return="
)

func TestChromiumBehindEachProxy(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_REDIS="+testbed.StartRedis(t).URL).apply(testbed.PolicyYAML + shopApplication)
	upstream := startUpstream(t)
	eachProxy(t, func(t *testing.T, name string) {
		d := d.in(t)
		_, f := d.serveBehind(name, upstream)
		const target = "/a%2Fb/caf%C3%A9?x=1&y=%26+z/../%zz"
		b := openChromium(t).open(f.url(wiki, target+"#part")).sees("Sign in", "to continue to "+wiki)
		b.signIn(`"><b>x`, "wrong").sees("is not right").until("username.value", `"><b>x`).until("document.activeElement.id", "password")
		if name == "nginx" {
			b.screenshot("sign-in")
		}
		b.open("about:blank").open(f.url(wiki, target+"#part")).signIn("bob", "bob-pw").sees(`"Remote-User":["bob"]`)
		if got := b.eval("location.href"); got != f.url(wiki, target+"#part") || b.eval("document.cookie") != "" {
			t.Errorf("came back to %s, with the cookies %q open to scripts", got, b.eval("document.cookie"))
		}
		b.open(f.url(wiki, "/public/a")).sees(`"Remote-User":["bob"]`)
		b.until(`fetch("/", {headers: {Authorization: "Bearer own"}}).then(r => r.text())`, "Bearer own")
		long := "/cart?items=" + strings.Repeat("%2F1,", 1200)
		b.open(f.url(shop, long)).sees(`"Remote-User":["bob"]`, long)

		b.open(f.url(shop, "/postern/signout")).sees("signed in as bob").do(chromedp.Click(chromedp.CSS("button"))).sees("You are signed out")
		b.open(f.url(wiki, "/")).sees("Sign in")

		f.send("GET /", "Accept: */*", "User-Agent: git/2.39").is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`)
		preflight := []string{"Host: " + shop, "Origin: https://" + wiki, "Access-Control-Request-Method: PUT"}
		secure := f.tls.Clone()
		secure.ServerName = shop
		exchange(t, f.Address, secure, "OPTIONS /cart", preflight...).is(200, "OPTIONS")
		// The unguarded /postern/ must not be a way to the application.
		for _, target := range []string{"/postern/../admin/users", "/postern/%2e%2e/admin/users", "/postern/../metrics", "/postern/../auth/nginx", "/postern/..%2Fmetrics"} {
			if r := f.send("GET " + target); r.status == 200 {
				t.Errorf("%s: %.100s", target, r.body)
			}
		}
	})
}

func TestDemoShowsTheSignInPage(t *testing.T) {
	t.Parallel()

	_, sites := startDemo(t)
	b := openChromium(t).open("http://"+sites+"/wiki/staff/").sees("Sign in").signIn("carol", "carol-pw").sees("For the group staff", "carol")
	b.open("http://"+sites+"/").sees("Postern demo", "Sign out")
}

// A visitor is a browser played by hand, straight at an instance.
type visitor struct {
	postern *instance
	cookies map[string]map[string]string // by host and name
}

func (i *instance) visitor() *visitor { return &visitor{i, map[string]map[string]string{}} }

func (v *visitor) cookie(host string) string {
	line := "Cookie: other=1"
	for name, value := range v.cookies[host] {
		line += "; " + name + "=" + value
	}
	return line
}

func (v *visitor) send(method, address, body string, headers ...string) reply {
	t := v.postern.t
	t.Helper()
	host, target, _ := strings.Cut(strings.TrimPrefix(address, "https://"), "/")
	r := exchange(t, v.postern.Address, nil, method+" /"+target, append(headers, "Host: "+host, v.cookie(host), "X-Forwarded-Proto: https", withBody(body))...)
	for _, line := range r.header["Set-Cookie"] {
		cookie, err := http.ParseSetCookie(line)
		if err != nil || cookie.Domain != "" || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || !strings.HasPrefix(cookie.Name, "__Host-") {
			t.Fatalf("an unsafe cookie: %s", line)
		}
		if v.cookies[host] == nil {
			v.cookies[host] = map[string]string{}
		}
		v.cookies[host][cookie.Name] = cookie.Value
	}
	return r
}

// follow goes through Postern's redirects until a URL holds a text, or leaves its pages.
func (v *visitor) follow(r reply, until string) string {
	v.postern.t.Helper()
	location := r.header.Get("Location")
	for strings.Contains(location, "/postern/") && !strings.Contains(location, until) {
		location = v.send("GET", location, "").is(http.StatusSeeOther).header.Get("Location")
	}
	return location
}

func (v *visitor) submit(user, destination string, headers ...string) reply {
	return v.send("POST", signInPagePrefix+url.QueryEscape(destination), "username="+user+"&password="+user+"-pw",
		append(headers, "Content-Type: application/x-www-form-urlencoded")...)
}

func (v *visitor) signIn(user, host string) *visitor {
	v.follow(v.submit(user, "https://"+host+"/"), "nowhere")
	return v
}

func TestSignInByHand(t *testing.T) {
	t.Parallel()

	redis := testbed.StartRedis(t)
	d := newDeployment(t, "POSTERN_REDIS="+redis.URL, withSignInPage).
		apply(testbed.PolicyYAML + shopApplication)
	postern, second := d.serve(), d.serve()

	t.Run("only navigations are sent to the page", func(t *testing.T) {
		postern := postern.in(t)
		page := signInPagePrefix + url.QueryEscape("https://"+wiki+":8443/a?b")
		c := testbed.Case{Method: "GET", Host: wiki + ":8443", Target: "/a?b", Client: "192.0.2.7"}
		postern.askVia("nginx", c, navigation).is(401).has("Location", page).has("Www-Authenticate", "")
		postern.askVia("traefik", c, "Sec-Fetch-Mode: navigate", "X-Forwarded-Proto: wss").is(302).has("Location", page)
		for _, header := range []string{"Accept: */*", navigation + "\r\nSec-Fetch-Mode: cors", "Accept: text/html, image/gif, image/jpeg, *; q=.2"} {
			postern.askVia("traefik", c, header).is(401).has("Location", "")
		}
		c.Method = "PROPFIND"
		postern.askVia("traefik", c, navigation).is(401)
	})
	t.Run("the return URL comes back byte for byte", func(t *testing.T) {
		postern := postern.in(t)
		v := postern.visitor().signIn("bob", wiki)
		for _, target := range []string{"/caf\xe9//x;y?\"a\"=%zz&b=+%20'", "//evil.test/", "/?" + strings.Repeat("\xff", 15000)} {
			r := postern.ask("", wiki, target, navigation)
			if got := v.follow(r, "nowhere"); got != "https://"+wiki+target || len(r.header.Get("Location")) > 3000 {
				t.Errorf("%.60q came back as %.60q", target, got)
			}
		}
	})
	t.Run("and only to a known site", func(t *testing.T) {
		postern := postern.in(t)
		v := postern.visitor().signIn("bob", wiki)
		for _, link := range []string{
			"https://evil.test/", "https://" + wiki + "@evil.test/", "https://" + wiki + ".evil.test/", `https://evil.test\@` + wiki + "/",
			"javascript://" + wiki + "/%0aalert(1)", "https://" + wiki + "/\r\nSet-Cookie: x", "evil.test", "https://evil.test?." + wiki + "/",
		} {
			v.send("GET", signInPagePrefix+url.QueryEscape(link), "").is(400).has("Location", "")
		}
		if got := v.follow(v.send("GET", signInPagePrefix+"//evil.test/", ""), "nowhere"); got != "https://"+authHost+"//evil.test/" {
			t.Error(got)
		}
	})
	t.Run("a code works once, in one browser, at one host", func(t *testing.T) {
		postern := postern.in(t)
		second := second.in(t)
		v, attacker := postern.visitor(), postern.visitor().signIn("erin", wiki)
		code := func(page string) string { return v.follow(v.submit("bob", "https://"+wiki+page), "code=") }
		attacker.send("GET", code("/1"), "").is(400).has("Set-Cookie", "")
		postern.visitor().send("GET", code("/2"), "").is(400, "needs cookies")
		v.cookies[shop] = v.cookies[wiki]
		v.send("GET", strings.Replace(code("/3"), wiki, shop, 1), "").is(400)
		good := code("/4")
		v.postern = second
		v.send("GET", good, "").is(303)
		v.send("GET", good, "").is(400, "expired")
	})
	t.Run("a cookie is good at one host, and wins over Authorization", func(t *testing.T) {
		postern := postern.in(t)
		second := second.in(t)
		v := postern.visitor().signIn("bob", wiki)
		second.ask("", wiki, "/", v.cookie(wiki), basic("own", "account")).is(200).has("Remote-User", "bob")
		second.ask("", wiki, "/admin", v.cookie(wiki), navigation).is(403)
		second.ask("", shop, "/", v.cookie(wiki)).is(401)
		second.ask("", wiki, "/", v.cookie(authHost)).is(401)
		second.ask("", wiki, "/", strings.ReplaceAll(v.cookie(wiki), "__Host-", "")).is(401)
		second.ask("alice", wiki, "/", "Cookie: __Host-postern=stale").is(200).has("Remote-User", "alice")
		v.cookies[authHost] = v.cookies[wiki]
		v.send("GET", signInPagePrefix+"https://"+shop+"/", "").is(200, "<form")
	})
	t.Run("forms from other sites are refused", func(t *testing.T) {
		postern := postern.in(t)
		second := second.in(t)
		postern.visitor().submit("bob", "/", "Origin: https://evil.test").is(403).has("Set-Cookie", "")
		v := postern.visitor().signIn("bob", wiki)
		v.send("POST", "https://"+wiki+"/postern/signout", "", "Sec-Fetch-Site: same-site").is(403)
		second.ask("", wiki, "/", v.cookie(wiki)).is(200)
	})
	t.Run("signing out and revoking reach every instance", func(t *testing.T) {
		d := d.in(t)
		postern := postern.in(t)
		second := second.in(t)
		for _, end := range []func(*visitor){
			func(v *visitor) { v.send("POST", "https://"+authHost+"/postern/signout", "").is(200, "signed out") },
			func(*visitor) { contains(t, d.run("user", "revoke", "DANA"), "of dana") },
		} {
			v := postern.visitor().signIn("dana", wiki)
			second.ask("", wiki, "/", v.cookie(wiki)).is(200)
			end(v)
			testbed.Eventually(t, "the cookie is void", func() bool {
				return second.ask("", wiki, "/", v.cookie(wiki)).status == 401 && postern.ask("", wiki, "/", v.cookie(wiki)).status == 401
			})
		}
		second.ask("", wiki, "/", postern.visitor().signIn("dana", wiki).cookie(wiki)).is(200)
	})
	t.Run("a loop is explained", func(t *testing.T) {
		postern := postern.in(t)
		v := postern.visitor().signIn("bob", wiki)
		again := func() reply {
			return v.send("GET", postern.ask("", wiki, "/loop", navigation).header.Get("Location"), "")
		}
		for range 3 { // restored tabs are no loop
			again().is(303)
		}
		v.follow(again(), "nowhere")
		v.follow(again(), "nowhere")
		again().is(http.StatusLoopDetected, "round in circles")
		postern.visitor().send("GET", postern.visitor().submit("bob", "/").header.Get("Location"), "").is(400, "needs cookies")
		v.send("GET", postern.ask("", wiki, "/postern/callback?code=x", navigation).header.Get("Location"), "").is(http.StatusLoopDetected, "guards /postern/")
		// A known person whom denied_status challenges is not sent round either.
		const registry = "npm.pkg.example.test"
		postern.ask("", registry, "/projects/7/issues", navigation, postern.visitor().signIn("erin", registry).cookie(registry)).is(403).has("Location", "")
	})
	t.Run("preflights", func(t *testing.T) {
		postern := postern.in(t)
		asks := []string{"Origin: https://" + wiki, "Access-Control-Request-Method: PUT"}
		options := func(host, target string, headers ...string) reply {
			return postern.askVia("traefik", testbed.Case{Method: "OPTIONS", Host: host, Target: target, Client: "192.0.2.7"}, headers...)
		}
		options(shop, "/cart", asks...).is(200).has("Remote-User", "")
		options(shop, "/cart", asks[0]).is(401)
		options(shop, "/cart", append(asks, "X-HTTP-Method-Override: GET")...).is(401)
		options(shop, "/closed", asks...).is(403)
		options(wiki, "/", asks...).is(401)
		postern.ask("", shop, "/cart", asks...).is(401)
	})
	t.Run("the form is throttled like Basic", func(t *testing.T) {
		postern := postern.in(t)
		second := second.in(t)
		for i := range 5 {
			postern.askFrom("198.51.100.1", wiki, "/", basic("carol", fmt.Sprint("guess", i))).is(401).has("Retry-After", "")
		}
		if r := second.visitor().submit("carol", "/").is(401, "too many wrong passwords"); r.header.Get("Retry-After") == "" {
			t.Error("no Retry-After")
		}
	})
	t.Run("signing out needs no directory", func(t *testing.T) {
		d := d.in(t)
		postern := postern.in(t)
		second := second.in(t)
		cut := d.serve("POSTERN_LDAP_URLS=ldap://"+testbed.FreeAddress(t), "POSTERN_CACHE_TTL=1ms")
		v := postern.visitor().signIn("alice", wiki)
		cookie := v.cookie(wiki)
		v.postern = cut
		v.send("POST", "https://"+wiki+"/postern/signout", "").is(200, "signed out")
		second.ask("", wiki, "/", cookie).is(401)
	})
	t.Run("without Redis a sign-in cannot be read", func(t *testing.T) {
		postern := postern.in(t)
		second := second.in(t)
		v := postern.visitor().signIn("bob", wiki)
		postern.ask("", wiki, "/", v.cookie(wiki)).is(200)
		redis.Kill()
		postern.ask("", wiki, "/", v.cookie(wiki)).is(200)
		second.ask("", wiki, "/", v.cookie(wiki), navigation).is(503).has("Set-Cookie", "")
		second.ask("", wiki, "/public/a", v.cookie(wiki)).is(200)
	})
}
