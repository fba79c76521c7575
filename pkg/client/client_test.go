package client

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

const testToken = "the-token"

// A fakePostern stands in for Postern, and records what it is sent. The real one is tested with
// this package in integrations/e2e.
type fakePostern struct {
	url string

	mutex    sync.Mutex
	requests []receivedRequest
}

type receivedRequest struct {
	*http.Request
	body string
}

// startPostern gives the replies in turn, and then the last one again and again.
func startPostern(t *testing.T, replies ...http.HandlerFunc) *fakePostern {
	postern := &fakePostern{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		count := postern.record(r)
		replies[min(count, len(replies))-1](w, r)
	}))
	t.Cleanup(server.Close)

	postern.url = server.URL
	return postern
}

// record keeps a request, and returns how many there have been.
func (p *fakePostern) record(r *http.Request) int {
	body, _ := io.ReadAll(r.Body) // a short one fails the test that looks at it

	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.requests = append(p.requests, receivedRequest{Request: r.Clone(r.Context()), body: string(body)})
	return len(p.requests)
}

func (p *fakePostern) received() []receivedRequest {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clone(p.requests)
}

// wantRequests ends the test unless that many requests have arrived, and returns them.
func (p *fakePostern) wantRequests(t *testing.T, want int) []receivedRequest {
	t.Helper()
	requests := p.received()
	if len(requests) != want {
		t.Fatalf("Postern got %d requests, want %d", len(requests), want)
	}
	return requests
}

func (p *fakePostern) config() Config {
	return Config{URL: p.url, Application: "calendar", Token: testToken}
}

func (p *fakePostern) client() *Client { return New(p.config()) }

func reply(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

var (
	yes      = reply(http.StatusOK, `{"allowed": true}`)
	no       = reply(http.StatusOK, `{"allowed": false}`)
	loggedNo = reply(http.StatusOK, `{"allowed": false, "message": "Staff only.", "contact": "Ann", "reference": "R1"}`)
	outage   = reply(http.StatusServiceUnavailable, `{"detail": "the directory is down"}`)
)

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

// A hungTransport never answers. It opens no connection, so it works with synctest's clock.
type hungTransport struct{}

func (hungTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

// requestFrom returns a request with a Remote-User header, as a proxy passes it on.
func requestFrom(remoteUser string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Remote-User", remoteUser)
	return r
}

// wantError ends the test unless err is an *Error with a status.
func wantError(t *testing.T, err error, status int) {
	t.Helper()
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Status != status {
		t.Fatalf("got %#v, want an *Error with status %d", err, status)
	}
}

// wantHeaders compares some headers. An empty value means that the header must be absent.
func wantHeaders(t *testing.T, header http.Header, want map[string]string) {
	t.Helper()
	for name, value := range want {
		if got := strings.Join(header[name], "|"); got != value {
			t.Errorf("%s is %q, want %q", name, got, value)
		}
	}
}

func TestACheckGoesToTheAPIWithTheToken(t *testing.T) {
	postern := startPostern(t, yes)
	config := postern.config()
	config.URL += "/"
	config.Token += "\n" // as read from a file

	if _, err := New(config).For(requestFrom("bob")).Has("add", "17"); err != nil {
		t.Fatal(err)
	}

	sent := postern.wantRequests(t, 1)[0]
	if sent.Method != http.MethodPost || sent.RequestURI != "/postern/api/v1/check" {
		t.Errorf("got %s %s", sent.Method, sent.RequestURI)
	}
	wantHeaders(t, sent.Header, map[string]string{"Authorization": "Bearer " + testToken, "Content-Type": "application/json"})
}

func TestPrintingAClientDoesNotShowTheToken(t *testing.T) {
	client := New(Config{Token: testToken})
	if printed := fmt.Sprintf("%v %+[1]v %#[1]v", client); strings.Contains(printed, testToken) {
		t.Errorf("got %s", printed)
	}
}

func TestWhatIsNoClearAnswerIsAnError(t *testing.T) {
	redirect := func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/elsewhere" {
			yes(w, r)
		} else {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}
	}
	cutShort := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", "100")
		yes(w, r)
	}

	for _, c := range []struct {
		name   string
		reply  http.HandlerFunc
		status int
		detail string
	}{
		{"a wrong token", reply(401, `{"detail": "the token is unknown"}`), 401, "postern: the token is unknown"},
		{"an outage", outage, 503, "postern: the directory is down"},
		{"a yes with another status", reply(503, `{"allowed": true}`), 503, "an unexpected answer with status 503"},
		{"text for a boolean", reply(200, `{"allowed": "true"}`), 200, "an unexpected answer with status 200"},
		{"a yes beside a malformed field", reply(200, `{"allowed": true, "message": 1}`), 200, "unexpected"},
		{"neither yes nor no", reply(200, `{}`), 200, "unexpected"},
		{"another server's page", reply(200, "<html>"), 200, "unexpected"},
		{"too long an answer", reply(200, strings.Repeat(" ", maxAnswerBytes)+`{"allowed": true}`), 200, "unexpected"},
		{"a redirect to a yes", redirect, 307, "unexpected"},
		{"an answer that is cut short", cutShort, 0, "EOF"},
		{"a dropped connection", hangUp, 0, checkPath},
	} {
		t.Run(c.name, func(t *testing.T) {
			permits := startPostern(t, c.reply).client().For(requestFrom("bob"))

			allowed, err := permits.Has("add", "17")
			wantError(t, err, c.status)
			if allowed || !strings.Contains(err.Error(), c.detail) {
				t.Errorf("Has returned %v, %q; want %q", allowed, err, c.detail)
			}

			w := httptest.NewRecorder()
			if permits.Assert(w, "add", "17") || w.Code != http.StatusServiceUnavailable {
				t.Errorf("Assert passed, or answered %d", w.Code)
			}
			if strings.Contains(w.Body.String(), c.detail) {
				t.Errorf("the visitor is told the cause: %s", w.Body)
			}
		})
	}
}

func TestAMalformedURLIsAnError(t *testing.T) {
	_, err := New(Config{URL: "::"}).For(requestFrom("bob")).HasAny("add")
	wantError(t, err, 0)
}

func TestACheckEndsAtTheTimeout(t *testing.T) {
	for _, c := range []struct {
		name          string
		timeout, want time.Duration
	}{
		{"the default", 0, 8 * time.Second},
		{"the application's own", time.Second, time.Second},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := New(Config{URL: "http://postern.test", Timeout: c.timeout, Transport: hungTransport{}})

				start := time.Now()
				_, err := client.For(requestFrom("bob")).HasAny("add")

				wantError(t, err, 0)
				if waited := time.Since(start); waited != c.want {
					t.Errorf("it waited %v, want %v", waited, c.want)
				}
			})
		})
	}
}
