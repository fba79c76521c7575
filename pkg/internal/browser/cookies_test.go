package browser

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/authn/authntest"
)

const plainWiki = "http://wiki.example.test"

func TestTheAttributesOfCookies(t *testing.T) {
	for _, tc := range []struct{ name, origin, cookie, want string }{
		{"a secure site", wiki, "__Host-postern", "; HttpOnly; Secure; SameSite=Lax"},
		{"a plain site", plainWiki, "postern", "; HttpOnly; SameSite=Lax"},
		{"the embedded cookie", media, "__Host-postern-embedded", "; HttpOnly; Secure; SameSite=None; Partitioned"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			c := s.signedInClient(t)
			s.Clock.Advance(time.Hour)

			cookie := c.get(c.callbackURL(tc.origin + "/")).cookie(tc.cookie)
			want := tc.cookie + "=" + cookie.Value + "; Path=/; Max-Age=82800" + tc.want // the 23 hours that are left
			if cookie.Raw != want {
				t.Errorf("got %s, want %s", cookie.Raw, want)
			}
		})
	}
}

func TestACookieIsGoodAtItsOwnHostAlone(t *testing.T) {
	for _, tc := range []struct {
		name, from, to string
		status         int
	}{
		{name: "its own host", from: wiki, to: wiki, status: http.StatusOK},
		{name: "another application", from: wiki, to: git, status: http.StatusFound},
		{name: "an application's at public_url", from: wiki, to: auth, status: http.StatusFound},
		{name: "public_url's at an application", from: auth, to: wiki, status: http.StatusFound},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			c := s.signedInClient(t)
			c.open(wiki + "/").wantUser("bob")

			other := s.newClient(t)
			other.setCookie(tc.to, "__Host-postern", c.cookie(tc.from, "__Host-postern"))
			other.get(tc.to + "/").want(tc.status)
		})
	}
}

func TestASecureSiteTakesNoPlainCookie(t *testing.T) {
	t.Run("under its own name", func(t *testing.T) {
		c := newServer().signedInClient(t)
		c.open(plainWiki + "/").wantUser("bob")

		c.wantCookies(wiki, "postern", "postern-nonce")
		c.get(wiki + "/").want(http.StatusFound)
	})

	t.Run("under the secure name", func(t *testing.T) {
		c := newServer().signedInClient(t)
		c.open(plainWiki + "/").wantUser("bob")

		c.setCookie(wiki, "__Host-postern", c.cookie(plainWiki, "postern"))
		c.get(wiki + "/").want(http.StatusFound)
	})

	t.Run("at public_url, even if the proxy reports plain HTTP", func(t *testing.T) {
		const plainAuth = "http://auth.example.test"
		plain := newServerAt(plainAuth, authntest.New())
		c := plain.signedInClient(t)
		c.wantCookies(plainAuth, "postern")

		c.server = newServerAt(auth, plain.Bed)
		c.get(plainAuth + "/").want(http.StatusFound)
	})
}

func TestOnlyTheFirstFourCookiesAreTried(t *testing.T) {
	header := headerOf("Cookie: postern=1; other=x; __Host-postern=2|Cookie: postern=3;postern=4; postern=5")
	s := newServer()

	values := ""
	guarded := Request{Scheme: "http", Authority: "wiki.example.test", Header: header}
	for _, cookie := range s.portal.AppendCookies(nil, guarded, s.policy) {
		values += cookie.Value
	}
	if values != "1234" {
		t.Errorf("got the values %q", values)
	}
}

func TestWithoutAPortalNoCookieCountsAndNobodyIsRedirected(t *testing.T) {
	var none *Portal
	r := httptest.NewRequest(http.MethodGet, wiki, nil)
	r.Header = headerOf(pageLoad + "|Cookie: __Host-postern=a; __Host-postern-embedded=b")
	guarded := Request{Method: r.Method, Scheme: "https", Authority: r.Host, Target: "/", Header: r.Header}

	if cookies := append(none.AppendCookies(nil, guarded, nil), none.CookiesOf(r)...); len(cookies) > 0 {
		t.Errorf("got the cookies %v", cookies)
	}
	if location := none.SignInURL(t.Context(), guarded, nil); location != "" {
		t.Errorf("the browser is sent to %s", location)
	}
}

func TestWithoutOwnCookies(t *testing.T) {
	for _, tc := range []struct{ name, line, want string }{
		{"ours alone", "__Host-postern=a", ""},
		{"ours among others", "a=1;postern=x; __Host-postern-nonce=y; b=2", "a=1; b=2"},
		{"others of odd forms", "__Host-postern-embedded=x; flag; c==", "flag; c=="},
		{"others that look like ours", "my-postern=1;a=postern=2", "my-postern=1;a=postern=2"},
		{"others alone", "a=1;b=2", "a=1;b=2"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if got, changed := WithoutOwnCookies(tc.line); got != tc.want || changed != (tc.line != tc.want) {
				t.Errorf("%q became %q, changed: %v", tc.line, got, changed)
			}
		})
	}
}
