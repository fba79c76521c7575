package browser

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
)

// headerOf reads "Name: value" lines that are separated by "|".
func headerOf(lines string) http.Header {
	header := http.Header{}
	for line := range strings.SplitSeq(lines, "|") {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
	return header
}

const firefox = "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0|Accept-Language: en"

func TestIsBrowser(t *testing.T) {
	for _, c := range []struct {
		name, header string
		want         bool
	}{
		{"over TLS", "Sec-Fetch-Site: same-origin", true},
		{"over plain HTTP", firefox, true},
		{"git", "User-Agent: git/2.39.5|Accept-Language: en", false},
		{"Node", "User-Agent: node|Sec-Fetch-Mode: cors|Accept-Language: *", false},
		{"PowerShell", "User-Agent: Mozilla/5.0 (Windows NT; Windows NT 10.0; en-US) WindowsPowerShell/5.1", false},
		{"a sync client", "User-Agent: Mozilla/5.0 (Linux) mirall/3.7|Accept-Language: en", false},
		{"Thunderbird", "User-Agent: Mozilla/5.0 (X11) Gecko/20100101 Thunderbird/140.0|Sec-Fetch-Site: same-origin", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := IsBrowser(headerOf(c.header)); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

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
		{"a stranger's frame", "GET", frame + "|Referer: https://learn.test.evil.test/", false},
		{"an allowed origin's POST that a stranger has redirected", "POST", frame + "|Origin: null|Referer: https://learn.test/", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := canFollow(Request{Method: c.method, Authority: "media.test", Header: headerOf(c.header)}, app); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

func TestScheme(t *testing.T) {
	for _, c := range []struct {
		name, public, header, want string
		viaBalancer                bool
	}{
		{name: "a plain site", public: "https", want: "http"},
		{name: "behind a balancer", public: "https", viaBalancer: true, want: "https"},
		{name: "a browser that is on https", public: "https", header: "Sec-Fetch-Site: none", want: "https"},
		{name: "no TLS anywhere", public: "http", header: "Sec-Fetch-Site: none", viaBalancer: true, want: "http"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := &Portal{Config: Config{PublicURL: &url.URL{Scheme: c.public}}}
			if got := p.Scheme("http", network.Source{ViaBalancer: c.viaBalancer}, headerOf(c.header)); got != c.want {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestWithoutOwnCookies(t *testing.T) {
	for line, want := range map[string]string{
		"__Host-postern=a":                           "",
		"a=1;postern=x; __Host-postern-nonce=y; b=2": "a=1; b=2",
		"__Host-postern-embedded=x; flag; c==":       "flag; c==",
		"my-postern=1;a=postern=2":                   "my-postern=1;a=postern=2",
	} {
		if got, changed := WithoutOwnCookies(line); got != want || changed != (line != want) {
			t.Errorf("%q became %q, changed: %v", line, got, changed)
		}
	}
}

func TestAFramedNoticeLeadsOutOfTheFrame(t *testing.T) {
	request := httptest.NewRequest(http.MethodGet, callbackPath, nil)
	request.Header.Set("Sec-Fetch-Dest", "iframe")
	response := httptest.NewRecorder()

	showUnsent(response, request, "https://media.test/submit")
	if body := response.Body.String(); !strings.Contains(body, `href="https://media.test/" target="_blank"`) {
		t.Errorf("the link stays in the frame: %s", body)
	}
}
