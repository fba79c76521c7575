package browser

import (
	"net/http"
	"testing"
)

func TestALoopIsExplained(t *testing.T) {
	for name, origin := range map[string]string{"at an application's host": wiki, "at public_url": auth} {
		t.Run(name, func(t *testing.T) {
			s := newServer()
			c := s.signedInClient(t)

			s.dropsCookies = true
			c.open(origin+"/page").want(http.StatusLoopDetected, originURL(origin).Host+" keeps asking again")

			// A reload tries afresh, so it works as soon as the proxy is mended.
			retry := c.get(origin + "/page")
			s.dropsCookies = false
			c.follow(retry).wantUser("bob")
		})
	}
}

func TestManyTabsAtOneURLAreNoLoop(t *testing.T) {
	c := newServer().signedInClient(t)

	var tabs []*response
	for range 5 {
		tabs = append(tabs, c.get(wiki+"/page"))
	}

	for _, tab := range tabs {
		c.follow(tab).wantUser("bob")
	}
}

func TestAProxyThatGuardsTheSignInPages(t *testing.T) {
	guarded := func(authority, target string) Request {
		return Request{Method: http.MethodGet, Scheme: "https", Authority: authority, Target: target, Header: headerOf(pageLoad)}
	}

	t.Run("is explained at public_url", func(t *testing.T) {
		s := newServer()

		location := s.portal.SignInURL(t.Context(), guarded("wiki.example.test", callbackPath+"?code=secret"), nil)
		got := s.newClient(t).open(location).want(http.StatusLoopDetected, "The proxy of wiki.example.test guards /postern/")
		got.wantURL(auth + "/postern/signin?return=https%3A%2F%2Fwiki.example.test%2Fpostern%2Fcallback")
	})

	t.Run("gets no redirect if it guards public_url's too", func(t *testing.T) {
		if location := newServer().portal.SignInURL(t.Context(), guarded("auth.example.test", SignInPath), nil); location != "" {
			t.Errorf("the browser is sent to %s", location)
		}
	})
}
