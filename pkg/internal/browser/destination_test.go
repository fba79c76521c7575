package browser

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestTheBrowserComesBackToTheExactURL(t *testing.T) {
	for name, address := range map[string]string{
		"a query":                 wiki + "/search?q=a+b&next=%2Fx%3Fy&return=z&fresh",
		"an empty query":          wiki + "/page?",
		"escapes":                 wiki + "/a%2fb/%7E%20c",
		"a malformed escape":      wiki + "/100%?x=%zz",
		"dots and slashes":        wiki + "//a/../b/./",
		"bytes that are no UTF-8": wiki + "/caf\xe9",
		"a port":                  wiki + ":8443/page",
		"plain HTTP":              "http://wiki.example.test/page",
		"public_url's host":       auth + "/postern/console?tab=rules",
		"a long URL":              wiki + "/?q=" + strings.Repeat("%20", 3000),
	} {
		t.Run(name, func(t *testing.T) {
			newServer().newClient(t).signIn(address, "bob").wantUser("bob").wantURL(address)
		})
	}
}

func TestALongURL(t *testing.T) {
	address := wiki + "/?q=" + strings.Repeat("x", 3000)

	t.Run("stays out of the sign-in link", func(t *testing.T) {
		link := newServer().newClient(t).get(address).location()
		if len(link) > 200 || !strings.Contains(link, "&parked=") {
			t.Errorf("the link is %s", link)
		}
	})

	t.Run("gives way to the front page after an hour", func(t *testing.T) {
		s := newServer()
		c := s.newClient(t)
		link := c.get(address).location()

		s.Clock.Advance(time.Hour)
		c.signIn(link, "bob").wantURL(wiki + "/")
	})

	t.Run("is not given for another id of its slot", func(t *testing.T) {
		c := newServer().newClient(t)
		link := c.get(address).location()

		c.signIn(link+"x", "bob").wantURL(wiki + "/")
	})
}

func TestASignInLinkMayNameAPath(t *testing.T) {
	for _, tc := range []struct{ name, link, want string }{
		{name: "on its own host", link: wiki + SignInPath + "?return=/page", want: wiki + "/page"},
		{name: "that looks like a host", link: wiki + SignInPath + "?return=//learn.test/", want: wiki + "//learn.test/"},
		{name: "or the front page", link: wiki + SignInPath, want: wiki + "/"},
		{name: "or the console", link: auth + SignInPath, want: auth + "/postern/"},
		{name: "over plain HTTP", link: "http://wiki.example.test" + SignInPath, want: "http://wiki.example.test/"},
		{name: "at public_url by another port", link: auth + ":8443" + SignInPath + "?return=/page", want: auth + "/page"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			newServer().signedInClient(t).open(tc.link).wantUser("bob").wantURL(tc.want)
		})
	}
}

func TestASignInLinkNeverLeadsToAnUnknownSite(t *testing.T) {
	for name, address := range map[string]string{
		"another host":               learn + "/",
		"a known host as a prefix":   wiki + ".learn.test/",
		"a known host as a user":     wiki + "@learn.test/",
		"a known host after a slash": learn + `\@wiki.example.test/`,
		"a script":                   "javascript:alert(1)",
		"another scheme":             "ftp://wiki.example.test/",
		"a path without a slash":     ".learn.test/",
		"a line break":               wiki + "/\r\nSet-Cookie: a=b",
	} {
		t.Run(name, func(t *testing.T) {
			got := newServer().signedInClient(t).get(auth + SignInPath + "?return=" + url.QueryEscape(address))
			got.want(http.StatusBadRequest, "a site that Postern does not guard").wantHeader("Location", "")
		})
	}
}

func TestAHostThatOnlyTheCatchAllSiteCovers(t *testing.T) {
	const unnamed = "https://unnamed.test"
	start := func(t *testing.T) *client {
		s := newServer()
		s.addApplication("rest", "*")
		return s.signedInClient(t)
	}

	t.Run("is signed in to once a proxy has asked about it", func(t *testing.T) {
		start(t).open(unnamed + "/page").wantUser("bob").wantURL(unnamed + "/page")
	})

	t.Run("is not led to by a link alone", func(t *testing.T) {
		start(t).get(auth + SignInPath + "?return=" + unnamed).want(http.StatusBadRequest)
	})

	t.Run("is not led to by another host's link", func(t *testing.T) {
		c := start(t)
		link := c.get(unnamed + "/").location()

		c.get(strings.Replace(link, "unnamed.test", "learn.test", 1)).want(http.StatusBadRequest)
	})
}
