package client

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// verdict returns a reply with a status and headers.
func verdict(status int, header http.Header) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		maps.Copy(w.Header(), header)
		reply(status, "from Postern")(w, r)
	}
}

// allow returns Postern's 200 for a request to the application calendar.
func allow(user string) http.HandlerFunc {
	return verdict(http.StatusOK, http.Header{"Remote-User": {user}, "Postern-Application": {"calendar"}})
}

// throughGuard returns the response to a request, and the request as the application got it, if it did.
func throughGuard(client *Client, r *http.Request) (w *httptest.ResponseRecorder, admitted *http.Request) {
	application := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { admitted = r })

	w = httptest.NewRecorder()
	client.Guard(application).ServeHTTP(w, r)
	return w, admitted
}

// wantStopped sends a request through Guard, and fails unless Guard answers it with a status.
func wantStopped(t *testing.T, client *Client, r *http.Request, status int) *httptest.ResponseRecorder {
	t.Helper()
	w, admitted := throughGuard(client, r)
	if admitted != nil {
		t.Error("the request reached the application")
	}
	if w.Code != status {
		t.Errorf("the status is %d, want %d", w.Code, status)
	}
	return w
}

func TestGuardDescribesTheRequest(t *testing.T) {
	for _, c := range []struct {
		name, method, target string
		header               http.Header
		want                 map[string]string
	}{
		{
			name: "as it was sent", method: http.MethodPut, target: "/a/../b%2Fc?d=1",
			want: map[string]string{
				"X-Forwarded-Method": "PUT",
				"X-Forwarded-Proto":  "http",
				"X-Forwarded-Host":   "example.com",
				"X-Forwarded-Uri":    "/a/../b%2Fc?d=1",
				"X-Forwarded-For":    "192.0.2.1",
			},
		},
		{
			name: "a whole URL, over TLS", target: "https://calendar.test/a?b",
			want: map[string]string{"X-Forwarded-Proto": "https", "X-Forwarded-Host": "calendar.test", "X-Forwarded-Uri": "/a?b"},
		},
		{
			name: "with its credentials", target: "/",
			header: http.Header{"Authorization": {"Basic Ym9iOng="}, "Cookie": {"postern=x"}},
			want:   map[string]string{"Authorization": "Basic Ym9iOng=", "Cookie": "postern=x"},
		},
		{
			name: "with the peer after earlier hops", target: "/",
			header: http.Header{"X-Forwarded-For": {"198.51.100.1", "198.51.100.2"}},
			want:   map[string]string{"X-Forwarded-For": "198.51.100.1, 198.51.100.2, 192.0.2.1"},
		},
		{
			name: "not as the visitor describes it", target: "/admin",
			header: http.Header{"X-Forwarded-Uri": {"/public"}, "X-Forwarded-Prefix": {"/public"}, "Remote-User": {"ann"}},
			want:   map[string]string{"X-Forwarded-Uri": "/admin", "X-Forwarded-Prefix": "", "Remote-User": ""},
		},
		{
			name: "without what belongs to the connection", target: "/",
			header: http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}, "Expect": {"100-continue"}},
			want:   map[string]string{"Connection": "", "Upgrade": "", "Expect": ""},
		},
		{
			name: "when the path only looks like Postern's", target: "/postern%2Fsignin",
			want: map[string]string{"X-Forwarded-Uri": "/postern%2Fsignin"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			postern := startPostern(t, allow("bob"))
			r := httptest.NewRequest(c.method, c.target, nil)
			maps.Copy(r.Header, c.header)

			throughGuard(postern.client(), r)

			sent := postern.wantRequests(t, 1)[0]
			if sent.Method != http.MethodGet || sent.RequestURI != "/auth/traefik" {
				t.Errorf("Postern got %s %s", sent.Method, sent.RequestURI)
			}
			wantHeaders(t, sent.Header, c.want)
		})
	}
}

func TestGuardReplacesTheIdentityHeaders(t *testing.T) {
	for _, c := range []struct {
		name  string
		reply http.HandlerFunc
		want  map[string]string
	}{
		{
			name:  "for a person",
			reply: allow("bob"),
			want:  map[string]string{"Remote-User": "bob", "Remote-Groups": "", "Authorization": "", "Accept": "text/plain"},
		},
		{
			name:  "for an anonymous visitor",
			reply: allow(""),
			want:  map[string]string{"Remote-User": "", "Remote-Groups": "", "Authorization": ""},
		},
		{
			name: "with the password, if Postern passes it on",
			reply: verdict(http.StatusOK, http.Header{
				"Remote-User":         {"bob"},
				"Remote-Groups":       {"staff"},
				"Authorization":       {"Basic Ym9iOng="},
				"Postern-Application": {"calendar"},
			}),
			want: map[string]string{"Remote-Groups": "staff", "Authorization": "Basic Ym9iOng=", "Postern-Application": ""},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := requestFrom("ann")
			r.Header.Set("Remote-Groups", "admins")
			r.Header.Set("Accept", "text/plain")
			r.SetBasicAuth("bob", "x")

			w, admitted := throughGuard(startPostern(t, c.reply).client(), r)
			if admitted == nil {
				t.Fatalf("Guard answered %d", w.Code)
			}
			wantHeaders(t, admitted.Header, c.want)
		})
	}
}

func TestGuardDiscardsPermitsMadeAboveIt(t *testing.T) {
	client := startPostern(t, allow("bob")).client()

	user := ""
	application := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { user = client.For(r).User() })
	client.Remember(client.Guard(application)).ServeHTTP(httptest.NewRecorder(), requestFrom("ann"))

	if user != "bob" {
		t.Errorf("the application asks about %q", user)
	}
}

func TestGuardRelaysWhatPosternTellsTheVisitor(t *testing.T) {
	for _, c := range []struct {
		name          string
		status        int
		header, value string
	}{
		{"a redirect to sign in", http.StatusFound, "Location", "/postern/signin"},
		{"a challenge", http.StatusUnauthorized, "Www-Authenticate", `Basic realm="Postern"`},
		{"a refusal", http.StatusForbidden, "Content-Type", "application/problem+json"},
	} {
		t.Run(c.name, func(t *testing.T) {
			postern := startPostern(t, verdict(c.status, http.Header{c.header: {c.value}}))

			w := wantStopped(t, postern.client(), requestFrom(""), c.status)
			wantHeaders(t, w.Header(), map[string]string{c.header: c.value})
			if got := w.Body.String(); got != "from Postern" {
				t.Errorf("the body is %q", got)
			}
		})
	}
}

func TestGuardFailsClosed(t *testing.T) {
	allowing := http.Header{"Remote-User": {"bob"}, "Postern-Application": {"calendar"}}

	for _, c := range []struct {
		name   string
		reply  http.HandlerFunc
		status int
	}{
		{"an outage", outage, 503},
		{"a dropped connection", hangUp, 503},
		{"a success other than 200", verdict(202, allowing), 503},
		{"a 200 without Remote-User", verdict(200, http.Header{"Postern-Application": {"calendar"}}), 503},
		{"a 200 for no application", verdict(200, http.Header{"Remote-User": {"bob"}}), 421},
		{"a 200 for another application", verdict(200, http.Header{"Remote-User": {"bob"}, "Postern-Application": {"www"}}), 421},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantStopped(t, startPostern(t, c.reply).client(), requestFrom("bob"), c.status)
		})
	}

	t.Run("no application in the Config", func(t *testing.T) {
		postern := startPostern(t, verdict(200, http.Header{"Remote-User": {"bob"}}))
		wantStopped(t, New(Config{URL: postern.url}), requestFrom("bob"), 503)
	})
}

func TestGuardFailsClosedWithoutPostern(t *testing.T) {
	for name, target := range map[string]string{"the application's page": "/a", "Postern's page": "/postern/signin"} {
		t.Run(name+"/a malformed URL", func(t *testing.T) {
			client := New(Config{URL: "::", Application: "calendar"})
			wantStopped(t, client, httptest.NewRequest(http.MethodGet, target, nil), 503)
		})

		t.Run(name+"/no answer in time", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := New(Config{URL: "http://postern.test", Application: "calendar", Transport: hungTransport{}})

				start := time.Now()
				wantStopped(t, client, httptest.NewRequest(http.MethodGet, target, nil), 503)
				if waited := time.Since(start); waited != 8*time.Second {
					t.Errorf("it waited %v", waited)
				}
			})
		})
	}
}

func TestGuardPassesPosternsPagesOn(t *testing.T) {
	postern := startPostern(t, verdict(http.StatusSeeOther, http.Header{"Set-Cookie": {"postern=x"}}))
	r := httptest.NewRequest(http.MethodPost, "/postern/signin?to=/a", strings.NewReader("username=bob"))
	r.Header.Set("X-Forwarded-For", "198.51.100.1")

	w := wantStopped(t, postern.client(), r, http.StatusSeeOther)
	wantHeaders(t, w.Header(), map[string]string{"Set-Cookie": "postern=x"})

	sent := postern.wantRequests(t, 1)[0]
	if sent.Method != http.MethodPost || sent.RequestURI != r.RequestURI || sent.Host != r.Host || sent.body != "username=bob" {
		t.Errorf("Postern got %s %s%s with %q", sent.Method, sent.Host, sent.RequestURI, sent.body)
	}
	wantHeaders(t, sent.Header, map[string]string{"X-Forwarded-For": "198.51.100.1, 192.0.2.1", "Authorization": ""})
}

func TestGuardTakesTheCookiesFromTheAnswer(t *testing.T) {
	for _, c := range []struct {
		name   string
		answer http.Header
		want   string
	}{
		{"the application's own", http.Header{"X-Forwarded-Host": {"a.test"}, "Cookie": {"own=1"}}, "own=1"},
		{"none", http.Header{"X-Forwarded-Host": {"a.test"}}, ""},
		{"unless the server is too old to repeat them", http.Header{}, "own=1; postern=x"},
	} {
		t.Run(c.name, func(t *testing.T) {
			request := httptest.NewRequest(http.MethodGet, "/", nil)
			request.Header.Set("Cookie", "own=1; postern=x")

			if got := withIdentity(request, c.answer).Header.Get("Cookie"); got != c.want {
				t.Errorf("the application gets %q, want %q", got, c.want)
			}
		})
	}
}
