package browser

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

const secureEmbedded = "__Host-postern-embedded"

// thirdParty returns the browser as another site's page has it: of an origin's cookies, it sends only the embedded one.
func (c *client) thirdParty(origin, header string) *client {
	c.t.Helper()
	other := c.server.newClient(c.t).sending(header)
	other.setCookie(origin, secureEmbedded, c.cookie(origin, secureEmbedded))
	return other
}

func TestASiblingsImage(t *testing.T) {
	t.Run("gets its host's cookie unseen", func(t *testing.T) {
		newServer().signedInClient(t).sending(siblingImage).open(wiki + "/logo.png").wantUser("bob")
	})

	t.Run("gets 401 instead of the form", func(t *testing.T) {
		got := newServer().newClient(t).sending(siblingImage).open(wiki + "/logo.png")
		got.want(http.StatusUnauthorized, "Sign in to see this").wantHeader("Www-Authenticate", "Bearer")
		got.wantHeader("Referrer-Policy", "").wantFramedBy("'none'")
	})
}

func TestAFrameOfAnApplicationWithoutAllowedOriginsOffersANewTab(t *testing.T) {
	const siblingFrame = firefox + "|Sec-Fetch-Mode: navigate|Sec-Fetch-Dest: iframe|Sec-Fetch-Site: same-site"

	got := newServer().newClient(t).sending(siblingFrame).open(wiki + "/page")
	got.want(http.StatusUnauthorized, "Sign in to see this").wantFramedBy("*")
	if link := got.link("Open it in a new tab"); link != wiki+"/page" {
		t.Errorf("the link leads to %s", link)
	}
}

func TestWhereTheEmbeddedCookieCounts(t *testing.T) {
	const call = firefox + "|Sec-Fetch-Mode: cors|Sec-Fetch-Site: cross-site"

	for _, tc := range []struct {
		name, method, path, header string
		counts                     bool
	}{
		{"an allowed origin's frame", "GET", "/", frameOnLearn, true},
		{"an allowed origin's call", "PUT", "/", call + "|Origin: " + learn, true},
		{"the framed page's own call", "POST", "/", firefox + "|Sec-Fetch-Mode: cors|Sec-Fetch-Site: same-origin", true},
		{"another site's frame", "GET", "/", crossSiteFrame + "|Referer: https://other.test/", false},
		{"another site's call", "PUT", "/", call + "|Origin: https://other.test", false},
		{"a frame that hides its site", "GET", "/", crossSiteFrame, false},
		{"a redirected POST", "POST", "/", frameOnLearn + "|Origin: null", false},
		{"another application on the host", "GET", "/admin/", frameOnLearn, false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := newServer()
			s.addApplication("admin", "media.example.test/admin")
			c := s.signedInClient(t)
			c.open(media + "/").wantUser("bob")

			got := c.thirdParty(media, tc.header).send(tc.method, media+tc.path, nil)
			if counts := got.Code == http.StatusOK; counts != tc.counts {
				t.Errorf("got %d", got.Code)
			}
		})
	}
}

func TestPublicURLsEmbeddedCookie(t *testing.T) {
	t.Run("signs a frame in", func(t *testing.T) {
		frame := newServer().signedInClient(t).thirdParty(auth, frameOnLearn)
		frame.open(media + "/video").wantUser("bob").wantURL(media + "/video")
	})

	t.Run("is no good for a host without allowed origins", func(t *testing.T) {
		newServer().signedInClient(t).thirdParty(auth, pageLoad).open(wiki + "/").wantForm(http.StatusOK)
	})

	t.Run("is no good for Postern's own pages", func(t *testing.T) {
		c := newServer().signedInClient(t).thirdParty(auth, pageLoad)
		c.open(auth+SignOutPath).want(http.StatusOK, "You are signed out")
	})

	t.Run("is not partitioned, so that frames on any site find it", func(t *testing.T) {
		if cookie := newServer().signedInClient(t).get(auth + SignInPath).cookie(secureEmbedded); cookie.Partitioned {
			t.Errorf("got %s", cookie.Raw)
		}
	})

	t.Run("is not given before an application needs it", func(t *testing.T) {
		s := newServer()
		s.addApplication("media", "media.example.test")

		s.signedInClient(t).wantCookies(auth, "__Host-postern")
	})
}

func TestAFrameWithoutThirdPartyCookiesSignsInThroughAWindow(t *testing.T) {
	s := newServer()
	frame := s.newClient(t).sending(frameOnLearn)
	window := s.newClient(t) // its cookies are in another partition

	offer := frame.open(media+"/video").want(http.StatusUnauthorized, "the window closes at once")
	offer.wantFramedBy(intranet + " " + learn + " 'self'")
	if nonce := offer.cookie("__Host-postern-nonce"); nonce.SameSite != http.SameSiteNoneMode || !nonce.Partitioned {
		t.Errorf("a frame cannot keep %s", nonce.Raw)
	}

	relay := window.signIn(offer.link("Sign in"), "bob").want(http.StatusOK, "postMessage")
	code, isRelay := strings.CutPrefix(relay.url, media+"/postern/relay?code=")
	if !isRelay {
		t.Fatalf("the window is at %s", relay.url)
	}

	// The scripts would now pass the code to the frame.
	frame.open(media + "/postern/callback?code=" + code).wantUser("bob").wantURL(media + "/video")
	frame.wantCookies(media, secureEmbedded, "__Host-postern-nonce")
}

func TestNoCodeIsRelayedToAHostWithoutAllowedOrigins(t *testing.T) {
	c := newServer().signedInClient(t)
	c.open(auth + SignInPath + "?opener=x&return=" + wiki).wantUser("bob").wantURL(wiki + "/")
}

func TestAFramedNoticeLeadsOutOfTheFrame(t *testing.T) {
	request := httptest.NewRequest(http.MethodGet, callbackPath, nil)
	request.Header.Set("Sec-Fetch-Dest", "iframe")
	recorder := httptest.NewRecorder()

	showUnsent(recorder, request, "https://media.test/submit")
	if body := recorder.Body.String(); !strings.Contains(body, `href="https://media.test/" target="_blank"`) {
		t.Errorf("the link stays in the frame: %s", body)
	}
}
