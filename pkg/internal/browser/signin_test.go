package browser

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
)

func (s *server) wantSessionBy(t *testing.T, method identity.Method) {
	t.Helper()
	sessions := s.sessionsOf(t, "bob")
	if len(sessions) != 1 || !slices.Equal(sessions[0].Methods, []identity.Method{method}) {
		t.Errorf("bob has the sessions %+v, want one by %s", sessions, method)
	}
}

func TestTheFormSignsIn(t *testing.T) {
	s := newServer()
	c := s.newClient(t)

	form := c.open(wiki+"/page").want(http.StatusOK, "to continue to wiki.example.test")
	form.wantURL(auth + "/postern/signin?return=https%3A%2F%2Fwiki.example.test%2Fpage")
	form.wantHeader("Cache-Control", "no-store").wantHeader("Referrer-Policy", "same-origin").wantFramedBy("'none'")

	c.post(form.url, login("bob", "bob-pw")).wantUser("bob").wantURL(wiki + "/page")
	s.wantSessionBy(t, identity.ByPassword)
}

func TestTheFormComesBack(t *testing.T) {
	const notRight = "The user name or password is not right, or the account cannot be used."

	for _, tc := range []struct {
		name, user, password string
		directoryDown        bool
		status               int
		alert, outcome       string
	}{
		{name: "a wrong password", user: "bob", password: "guess", status: 401, alert: notRight, outcome: audit.Denied},
		{name: "an empty password", user: "bob", status: 401, alert: notRight, outcome: audit.Denied},
		{name: "an unknown name", user: "nobody", password: "guess", status: 401, alert: notRight, outcome: audit.Denied},
		{name: "a disabled account", user: "erin", password: "erin-pw", status: 401, alert: notRight, outcome: audit.Denied},
		{
			name: "an outage", user: "bob", password: "bob-pw", directoryDown: true,
			status: 503, alert: "Your password cannot be checked just now.", outcome: audit.Unavailable,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			s.Directory.Change("erin", func(erin *directorytest.Person) { erin.Disabled = true })
			s.Directory.Down.Store(tc.directoryDown)
			c := s.newClient(t)

			got := c.post(auth+SignInPath, login(tc.user, tc.password))
			got.wantForm(tc.status).want(tc.status, tc.alert, `value="`+tc.user+`"`).wantHeader("Retry-After", "")
			c.wantCookies(auth)

			if events := s.Audit.Events(); len(events) != 1 || events[0].Outcome != tc.outcome {
				t.Errorf("the audit trail has %+v, want one event that is %s", events, tc.outcome)
			}
		})
	}
}

func TestTheFormSaysHowLongAThrottleLasts(t *testing.T) {
	for _, tc := range []struct {
		name             string
		elapsed          time.Duration
		wait, retryAfter string
	}{
		{name: "at first", wait: "5 minutes", retryAfter: "300"},
		{name: "minutes are rounded up", elapsed: 210 * time.Second, wait: "2 minutes", retryAfter: "90"},
		{name: "the last minute", elapsed: 270 * time.Second, wait: "a minute", retryAfter: "30"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			c := s.newClient(t)
			for i := range s.Config.Throttle.Failures {
				c.post(auth+SignInPath, login("bob", fmt.Sprint("guess-", i))).wantForm(http.StatusUnauthorized)
			}
			s.Clock.Advance(tc.elapsed)

			got := c.post(auth+SignInPath, login("bob", "bob-pw"))
			got.want(http.StatusUnauthorized, "too many wrong passwords. Try again in "+tc.wait+".")
			got.wantHeader("Retry-After", tc.retryAfter)
			c.wantCookies(auth)
		})
	}
}

func TestTheRightPasswordStartsNoSession(t *testing.T) {
	t.Run("at another host than public_url's", func(t *testing.T) {
		s := newServer()

		got := s.newClient(t).post(wiki+SignInPath, login("bob", "bob-pw"))
		got.wantForm(http.StatusOK).wantURL(auth + "/postern/signin?return=https%3A%2F%2Fwiki.example.test%2F")
		if binds := s.Directory.Binds.Load(); binds != 0 {
			t.Errorf("the password was tried %d times", binds)
		}
	})

	t.Run("for an unknown site", func(t *testing.T) {
		c := newServer().newClient(t)

		c.post(auth+SignInPath+"?return="+learn, login("bob", "bob-pw")).want(http.StatusBadRequest, "does not guard")
		c.wantCookies(auth)
	})

	t.Run("in a form that is too large", func(t *testing.T) {
		form := login("bob", "bob-pw")
		form.Set("padding", strings.Repeat("x", 16<<10))

		newServer().newClient(t).post(auth+SignInPath, form).wantForm(http.StatusUnauthorized)
	})

	t.Run("while Redis is down", func(t *testing.T) {
		s := newServer()
		s.Redis.Down.Store(true)
		c := s.newClient(t)

		got := c.post(auth+SignInPath, login("bob", "bob-pw"))
		got.want(http.StatusServiceUnavailable, "Signing in is not possible just now")
		c.wantCookies(auth)
		if strings.Contains(got.Body.String(), "redis") {
			t.Errorf("the page shows the cause: %s", got.Body)
		}
	})
}

func TestABrowserThatKeepsNoCookieIsToldSo(t *testing.T) {
	s := newServer()
	next := s.newClient(t).send(http.MethodPost, auth+SignInPath, login("bob", "bob-pw")).location()

	s.newClient(t).open(next).want(http.StatusBadRequest, "did not keep the cookie of auth.example.test")
}

func TestASessionThatCannotBeUsed(t *testing.T) {
	t.Run("a disabled account gets the form", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		s.Directory.Change("bob", func(bob *directorytest.Person) { bob.Disabled = true })
		s.Clock.Advance(2 * s.Config.Cache.TTL)

		c.open(wiki + "/").wantForm(http.StatusOK)
	})

	t.Run("an outage does not ask for the password", func(t *testing.T) {
		s := newServer()
		c := s.signedInClient(t)
		s.Directory.Down.Store(true)
		s.Clock.Advance(2 * s.Config.Cache.TTL)

		c.open(wiki+"/").want(http.StatusServiceUnavailable, "Signing in is not possible just now")
	})
}

func TestFormsFromOtherSitesAreRefused(t *testing.T) {
	for name, header := range map[string]string{
		"another site":                     "Sec-Fetch-Site: cross-site",
		"a sibling host":                   "Sec-Fetch-Site: same-site",
		"a browser that sends only Origin": "Origin: " + learn,
	} {
		t.Run(name, func(t *testing.T) {
			s := newServer()
			c := s.signedInClient(t)

			for _, path := range []string{SignInPath, SignOutPath} {
				got := c.sending(header).post(auth+path, login("alice", "alice-pw"))
				got.want(http.StatusForbidden, "This form came from another site")
			}
			c.open(wiki + "/").wantUser("bob")
		})
	}
}

func TestKerberos(t *testing.T) {
	const withTicket = pageLoad + "|Authorization: Negotiate bob.1"
	start := func() *server {
		bed := authntest.New()
		bed.Config.Kerberos = authntest.Kerberos{}
		return newServerAt(auth, bed)
	}

	t.Run("a ticket starts a session that records the method", func(t *testing.T) {
		s := start()

		s.newClient(t).sending(withTicket).open(wiki + "/page").wantUser("bob").wantURL(wiki + "/page")
		s.wantSessionBy(t, identity.ByKerberos)
	})

	t.Run("the challenge carries a form that works", func(t *testing.T) {
		s := start()
		c := s.newClient(t)

		form := c.open(wiki+"/").wantForm(http.StatusUnauthorized).wantHeader("Www-Authenticate", "Negotiate")
		c.post(form.url, login("bob", "bob-pw")).wantUser("bob")
		s.wantSessionBy(t, identity.ByPassword)
	})

	t.Run("a rejected ticket gets the form and no new challenge", func(t *testing.T) {
		c := start().newClient(t).sending(pageLoad + "|Authorization: Negotiate ntlm")
		c.open(wiki+"/").wantForm(http.StatusOK).wantHeader("Www-Authenticate", "")
	})

	t.Run("Basic credentials start no session", func(t *testing.T) {
		c := start().newClient(t).sending(pageLoad + "|Authorization: " + authntest.Basic("bob", "bob-pw"))
		c.open(wiki + "/").wantForm(http.StatusUnauthorized)
	})

	t.Run("a link can ask for the form", func(t *testing.T) {
		start().newClient(t).sending(withTicket).open(auth + SignInPath + "?form").wantForm(http.StatusOK)
	})

	t.Run("an outage is no rejection", func(t *testing.T) {
		s := start()
		s.Directory.Down.Store(true)

		s.newClient(t).sending(withTicket).open(wiki + "/").want(http.StatusServiceUnavailable)
	})
}
