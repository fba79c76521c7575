package browser

import (
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestWhichRequestsAreRedirected(t *testing.T) {
	const frame = "Sec-Fetch-Mode: navigate|Sec-Fetch-Dest: iframe|Sec-Fetch-Site: cross-site"
	app := &policy.Application{AllowedOrigins: []string{"https://learn.test"}}
	for _, c := range []struct {
		name, method, header string
		want                 bool
	}{
		{"a link from anywhere", "GET", "Sec-Fetch-Mode: navigate|Sec-Fetch-Site: cross-site", true},
		{"a page's own request", "GET", "Sec-Fetch-Mode: cors|Sec-Fetch-Site: same-origin", false},
		{"the same over plain HTTP", "GET", firefox + "|Referer: http://media.test/a", false},
		{"a sibling's image", "GET", "Sec-Fetch-Mode: no-cors|Sec-Fetch-Site: same-site", true},
		{"a sibling's POST, which would become a GET", "POST", "Sec-Fetch-Mode: cors|Sec-Fetch-Site: same-site", false},
		{"a sibling's WebSocket", "GET", firefox + "|Origin: https://wiki.test|Sec-WebSocket-Key: a", false},
		{"an allowed origin's frame", "GET", frame + "|Referer: https://learn.test/", true},
		{"another site's frame", "GET", frame + "|Referer: https://learn.test.evil.test/", false},
		{"an allowed origin's POST that another site has redirected", "POST", frame + "|Origin: null|Referer: https://learn.test/", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := canFollow(Request{Method: c.method, Authority: "media.test", Header: headerOf(c.header)}, app); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

func TestTheSchemeToComeBackTo(t *testing.T) {
	for _, c := range []struct{ name, reported, want string }{
		{"plain HTTP", "http", "http"},
		{"capitals", "HTTP", "http"},
		{"a WebSocket's", "ws", "http"},
		{"a secure WebSocket's", "wss", "https"},
		{"none, so public_url's", "", "https"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := Request{Method: "GET", Scheme: c.reported, Authority: "wiki.example.test", Target: "/", Header: headerOf(pageLoad)}

			want := auth + "/postern/signin?return=" + c.want + "%3A%2F%2Fwiki.example.test%2F"
			if got := newServer().portal.SignInURL(t.Context(), r, nil); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestWhichScriptsMaySeeAChallenge(t *testing.T) {
	app := &policy.Application{AllowedOrigins: []string{learn}}
	for _, c := range []struct{ name, header, want string }{
		{"a sibling's", "Sec-Fetch-Site: same-site|Origin: " + wiki, wiki},
		{"an allowed origin's", "Sec-Fetch-Site: cross-site|Origin: " + learn, learn},
		{"not another site's", "Sec-Fetch-Site: cross-site|Origin: " + git, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			out := http.Header{}
			ShareChallenge(Request{Method: "GET", Authority: "media.example.test", Header: headerOf(c.header)}, app, out)

			if got := out.Get("Access-Control-Allow-Origin"); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAStepOfSigningInIsSharedOnlyWithARedirectedScript(t *testing.T) {
	const call = "Sec-Fetch-Mode: cors|Sec-Fetch-Site: same-site"
	for _, c := range []struct{ name, header, want string }{
		{"a redirected script", call + "|Origin: null", "null"},
		{"a script that calls the page itself", call + "|Origin: " + wiki, ""},
		{"a page load", pageLoad + "|Origin: null", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := newServer().signedInClient(t).sending(c.header).get(auth + SignInPath + "?return=" + media)
			got.want(http.StatusSeeOther).wantHeader("Access-Control-Allow-Origin", c.want)
		})
	}
}
