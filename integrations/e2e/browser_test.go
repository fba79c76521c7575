package e2e

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/postern/postern/integrations/testbed"
)

const (
	shop             = "shop.unrelated.test"
	navigation       = "Accept: text/html,*/*"
	signInPagePrefix = "https://" + authHost + "/postern/signin?return="
)

const shopApplication = `
  shop:
    sites: ` + shop + `
    preflight: true
    rules: [{path: '/**', allow: authenticated}, {path: /closed, deny: anyone}]
`

func TestChromiumBehindEachProxy(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_REDIS="+testbed.StartRedis(t).URL).apply(testbed.PolicyYAML + shopApplication)
	upstream := startUpstream(t)
	eachProxy(t, func(t *testing.T, name string) {
		_, f := d.in(t).serveBehind(name, upstream)
		verifySignInAndOut(t, f)
		verifyRequestsThatAreNotNavigations(t, f)
	})
}

func verifySignInAndOut(t *testing.T, f *front) {
	const target = "/a%2Fb/caf%C3%A9?x=1&y=%26+z/../%zz"
	b := openChromium(t).open(f.url(wiki, target+"#part")).sees("Sign in", "to continue to "+wiki)
	b.signIn(`"><b>x`, "wrong").sees("is not right").
		until("username.value", `"><b>x`).until("document.activeElement.id", "password")
	if f.name == "nginx" {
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

	b.open(f.url(shop, "/postern/signout")).sees("signed in as bob")
	b.do(chromedp.Click(chromedp.CSS("button"))).sees("You are signed out")
	b.open(f.url(wiki, "/")).sees("Sign in")
}

func verifyRequestsThatAreNotNavigations(t *testing.T, f *front) {
	f.send("GET /", "Accept: */*", "User-Agent: git/2.39").
		is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`)

	preflight := []string{"Host: " + shop, "Origin: https://" + wiki, "Access-Control-Request-Method: PUT"}
	secure := f.tls.Clone()
	secure.ServerName = shop
	exchange(t, f.Address, secure, "OPTIONS /cart", preflight...).is(200, "OPTIONS")

	// The unguarded /postern/ must not be a way to the application.
	for _, target := range []string{
		"/postern/../admin/users", "/postern/%2e%2e/admin/users", "/postern/../metrics",
		"/postern/../auth/nginx", "/postern/..%2Fmetrics",
	} {
		if r := f.send("GET " + target); r.status == 200 {
			t.Errorf("%s: %.100s", target, r.body)
		}
	}
}

func TestDemoShowsTheSignInPage(t *testing.T) {
	t.Parallel()

	_, sites := startDemo(t)
	b := openChromium(t).open("http://"+sites+"/wiki/staff/").sees("Sign in").
		signIn("carol", "carol-pw").sees("For the group staff", "carol")
	b.open("http://"+sites+"/").sees("Postern demo", "Sign out")
}
