package browser

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/seal"
	"github.com/postern/postern/pkg/internal/urlpath"
)

func TestTheStepsToAnotherHost(t *testing.T) {
	c := newServer().signedInClient(t)

	var steps []string
	for next := git + "/project"; next != "" && len(steps) < 20; next = c.get(next).location() {
		steps = append(steps, urlpath.WithoutQuery(next))
	}

	want := []string{
		git + "/project",
		auth + "/postern/signin",
		git + "/postern/signin",
		auth + "/postern/signin",
		git + "/postern/callback",
		git + "/project",
	}
	if !slices.Equal(steps, want) {
		t.Errorf("the browser went to %q, want %q", steps, want)
	}

	c.get(git + "/project").wantUser("bob")
	c.wantCookies(git, "__Host-postern", "__Host-postern-nonce")
	c.wantCookies(wiki)
}

func TestACode(t *testing.T) {
	const expired = "This sign-in link has expired"

	t.Run("works once", func(t *testing.T) {
		c := newServer().signedInClient(t)
		callback := c.callbackURL(wiki + "/")

		c.open(callback).wantUser("bob")
		c.open(callback).want(http.StatusBadRequest, expired)
	})

	t.Run("works within a minute", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		callback := c.callbackURL(wiki + "/")

		s.Clock.Advance(59 * time.Second)
		c.open(callback).wantUser("bob")
	})

	t.Run("does not work after a minute", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		callback := c.callbackURL(wiki + "/")

		s.Clock.Advance(time.Minute)
		c.open(callback).want(http.StatusBadRequest, expired)
	})

	t.Run("works at another instance", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		callback := c.callbackURL(wiki + "/")

		c.server = newServerAt(auth, s.Bed)
		c.open(callback).wantUser("bob")
	})

	t.Run("does not work at another host, and is spent there", func(t *testing.T) {
		c := newServer().signedInClient(t)
		callback := c.callbackURL(wiki + "/")
		c.setCookie(git, "__Host-postern-nonce", c.cookie(wiki, "__Host-postern-nonce"))

		c.open(strings.Replace(callback, wiki, git, 1)).want(http.StatusBadRequest, expired)
		c.wantCookies(git, "__Host-postern-nonce")
		c.open(callback).want(http.StatusBadRequest, expired)
	})

	t.Run("cannot be made up", func(t *testing.T) {
		newServer().signedInClient(t).open(wiki+callbackPath+"?code=guess").want(http.StatusBadRequest, expired)
	})

	t.Run("is not taken for expired while Redis is down", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		callback := c.callbackURL(wiki + "/")

		s.Redis.Down.Store(true)
		c.open(callback).want(http.StatusServiceUnavailable)
	})

	t.Run("is not issued while Redis is down", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)

		s.Redis.Down.Store(true)
		c.open(wiki + "/").want(http.StatusServiceUnavailable)
	})
}

func TestACodeGivesAnotherBrowserNothing(t *testing.T) {
	t.Run("one without a nonce", func(t *testing.T) {
		s := newServer()
		callback := s.signedInClient(t).callbackURL(wiki + "/")
		other := s.newClient(t)

		other.open(callback).want(http.StatusBadRequest, "did not keep the cookie of wiki.example.test")
		other.wantCookies(wiki)
	})

	t.Run("one with a nonce of its own", func(t *testing.T) {
		s := newServer()
		callback := s.signedInClient(t).callbackURL(wiki + "/")
		other := s.newClient(t)
		other.get(wiki + SignInPath)

		other.open(callback).wantForm(http.StatusOK)
		other.wantCookies(wiki, "__Host-postern-nonce")
	})

	t.Run("one in which someone else is signed in", func(t *testing.T) {
		s := newServer()
		callback := s.signedInClient(t).callbackURL(wiki + "/")
		other := s.newClient(t)
		other.signIn(wiki+"/", "alice")

		other.open(callback).want(http.StatusBadRequest, "opened in another browser")
		other.get(wiki + "/").wantUser("alice")
	})
}

func TestTabsThatSignInTogether(t *testing.T) {
	t.Run("share a nonce", func(t *testing.T) {
		c := newServer().signedInClient(t)
		first := c.callbackURL(wiki + "/first")
		second := c.callbackURL(wiki + "/second")

		c.get(first).wantHeader("Location", wiki+"/first")
		c.get(second).wantHeader("Location", wiki+"/second")
	})

	t.Run("ask for a new code if their nonce was replaced", func(t *testing.T) {
		c := newServer().signedInClient(t)
		address := wiki + "/?q=" + strings.Repeat("x", 3000)
		callback := c.callbackURL(address)
		c.setCookie(wiki, "__Host-postern-nonce", "of-another-tab")

		c.open(callback).wantUser("bob").wantURL(address)
	})

	t.Run("go straight on if another has finished", func(t *testing.T) {
		c := newServer().signedInClient(t)
		callback := c.callbackURL(wiki + "/first")
		c.setCookie(wiki, "__Host-postern-nonce", "of-another-tab")
		c.open(wiki + "/second").wantUser("bob")

		c.get(callback).wantHeader("Location", wiki+"/first")
	})

	t.Run("give up after three new codes", func(t *testing.T) {
		c := newServer().signedInClient(t)
		got := c.get(wiki + "/")

		for _, nonce := range []string{"a", "b", "c", "d"} {
			callback := c.callbackURL(got.location())
			c.setCookie(wiki, "__Host-postern-nonce", nonce)
			got = c.get(callback)
		}
		got.want(http.StatusBadRequest, "Signing in needs cookies")
	})
}

func TestAHostGivesNoNonceForAnother(t *testing.T) {
	c := newServer().signedInClient(t)

	c.open(git+SignInPath+"?return="+wiki).want(http.StatusBadRequest, "It is for another site")
	c.wantCookies(git)
}

func TestAFormThatWasPostedWithoutASignIn(t *testing.T) {
	c := newServer().newClient(t)

	form := c.post(wiki+"/save", nil).want(http.StatusOK, "Sign in, then go back and send it again.")
	notice := c.post(form.url, login("bob", "bob-pw")).want(http.StatusConflict, "Your form was not sent")

	c.get(notice.link("Or go to wiki.example.test")).wantUser("bob").wantURL(wiki + "/")
}

// During an upgrade, one version issues a code and another takes it.
func TestAHandoverIsStoredAsTheFirstReleaseDid(t *testing.T) {
	s := newServer()
	callback := s.signedInClient(t).callbackURL(wiki + "/")
	_, code, _ := strings.Cut(callback, "?code=")

	codes := kv.NewSealedMap[map[string]any](s.Redis, seal.NewKeys(s.Config.Secret, "browser"), "code")
	stored, err := codes.Get(t.Context(), code)
	if err != nil || stored == nil {
		t.Fatalf("Redis has no such code: %v", err)
	}

	want := []string{"browser", "host", "scheme", "session", "url"}
	if got := slices.Sorted(maps.Keys(*stored)); !slices.Equal(got, want) {
		t.Errorf("got the fields %q, want %q", got, want)
	}
}
