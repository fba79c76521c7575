package browser

import (
	"net/http"
	"testing"
)

func TestSigningOutEndsTheSessionOnAllSites(t *testing.T) {
	for _, tc := range []struct {
		name, origin  string
		directoryDown bool
	}{
		{name: "at public_url", origin: auth},
		{name: "at an application's host", origin: wiki},
		{name: "while the directory is down", origin: wiki, directoryDown: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			c := s.signedInClient(t)
			c.open(wiki + "/").wantUser("bob")
			c.open(git + "/").wantUser("bob")
			elsewhere := s.signedInClient(t)

			s.Directory.Down.Store(tc.directoryDown)
			s.Clock.Advance(2 * s.Config.Cache.TTL)
			c.get(tc.origin+SignOutPath).want(http.StatusOK, "You are signed in as bob.")
			c.post(tc.origin+SignOutPath, nil).want(http.StatusOK, "You are signed out")
			if c.cookie(tc.origin, "__Host-postern") != "" {
				t.Error("the cookie is still there")
			}

			s.Directory.Down.Store(false)
			c.open(git + "/").wantForm(http.StatusOK)
			elsewhere.open(git + "/").wantUser("bob")
		})
	}
}

func TestOpeningTheSignOutPageEndsNothing(t *testing.T) {
	c := newServer().signedInClient(t)

	c.open(auth+SignOutPath).want(http.StatusOK, `<form method="post">`)
	c.open(wiki + "/").wantUser("bob")
}

func TestAHostWithoutACookieLeavesSigningOutToPublicURL(t *testing.T) {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		t.Run(method, func(t *testing.T) {
			c := newServer().signedInClient(t)

			got := c.follow(c.send(method, wiki+SignOutPath, nil))
			got.wantURL(auth+SignOutPath).want(http.StatusOK, "You are signed in as bob.")
		})
	}
}

func TestTheSignedOutPageLeadsBack(t *testing.T) {
	t.Run("to the application", func(t *testing.T) {
		c := newServer().newClient(t)
		c.signIn(wiki+"/page", "bob")

		link := c.post(wiki+SignOutPath, nil).link("Sign in again")
		c.signIn(link, "alice").wantUser("alice").wantURL(wiki + "/")
	})

	t.Run("to the console", func(t *testing.T) {
		c := newServer().newClient(t)

		link := c.open(auth+SignOutPath).want(http.StatusOK, "You are signed out").link("Sign in again")
		c.signIn(link, "alice").wantUser("alice").wantURL(auth + "/postern/")
	})
}

func TestSigningOutFailsWhileRedisIsDown(t *testing.T) {
	s := newServer()
	c := s.signedInClient(t)
	s.Redis.Down.Store(true)

	c.post(auth+SignOutPath, nil).want(http.StatusServiceUnavailable, "You are still signed in")
	if c.cookie(auth, "__Host-postern") == "" {
		t.Error("the cookie is gone, so the session cannot be ended later")
	}
}
