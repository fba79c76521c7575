package gate

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/pkg/internal/loglimit"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/token"
)

// Header lines that the cases share.
const (
	navigation = "Sec-Fetch-Mode: navigate|Sec-Fetch-Site: none"
	script     = "Sec-Fetch-Mode: cors|Sec-Fetch-Site: same-origin"
	preflight  = "Origin: https://other.test|Access-Control-Request-Method: PUT"
)

func as(user string) string { return "Authorization: " + authntest.Basic(user, user+"-pw") }

func guessing(user, password string) string {
	return "Authorization: " + authntest.Basic(user, password)
}

// testPolicy gives each application, at NAME.test, the same rules.
func testPolicy() *policy.Policy {
	editor := policy.New(policy.Settings{}).Edit()
	for _, app := range []policy.Application{
		{Name: "wiki"},
		{Name: "git", PassAuthorization: true},
		{Name: "registry", DeniedStatus: http.StatusUnauthorized},
		{Name: "shop", Preflight: true},
	} {
		app.Sites = []string{app.Name + ".test"}
		editor.SetApplication(app, true)

		for _, text := range []string{"/** allow authenticated", "/public/** allow anyone", "/admin/** allow group:admins", "/.git/** deny anyone"} {
			words := strings.Fields(text)
			editor.SetRule(policy.Rule{Application: app.Name, Path: words[0], Effect: words[1], Principal: words[2]}, true)
		}
	}
	return editor.Done()
}

// A bed is a Gate with public_url set, and all that it stands on.
type bed struct {
	*authntest.Bed
	gate *Gate
	log  bytes.Buffer
}

func newBed(level slog.Level) *bed {
	b := &bed{Bed: authntest.New()}
	current := testPolicy()

	b.gate = &Gate{
		Policy:  func() *policy.Policy { return current },
		Authn:   b.Instance(),
		Headers: NewHeaders(nil, false),
		Hooks:   hook.New(nil),
		Audit:   b.Audit,
		Log:     slog.New(slog.NewTextHandler(&b.log, &slog.HandlerOptions{Level: level})),
	}
	b.gate.Browsers = browser.New(browser.Config{
		PublicURL: &url.URL{Scheme: "https", Host: "auth.test"},
		Secret:    "secret",
		Authn:     b.gate.Authn,
		Policy:    b.gate.Policy,
		Backend:   b.Config.Backend,
		Log:       b.gate.Log,
	})
	return b
}

// newRequest reads a line such as "GET wiki.test/page", and "Name: value" lines that are separated by "|".
func newRequest(line string, headers ...string) *Request {
	method, address, _ := strings.Cut(line, " ")
	host, path, _ := strings.Cut(address, "/")

	r := &Request{Method: method, Scheme: "https", Host: host, Target: "/" + path, Header: http.Header{}, Time: time.Unix(1e9, 0)}
	r.Client = netip.MustParseAddr("192.0.2.7")
	for header := range strings.SplitSeq(strings.Join(headers, "|"), "|") {
		if name, value, ok := strings.Cut(header, ": "); ok {
			r.Header.Add(name, value)
		}
	}
	return r
}

func (b *bed) decide(t *testing.T, r *Request) (Answer, http.Header) {
	out := http.Header{}
	return b.gate.Decide(t.Context(), r, out), out
}

// bobsCookie signs bob in, and returns his browser's header for a host.
func (b *bed) bobsCookie(t *testing.T, host string) string {
	cookie := b.gate.Authn.Sessions.CookieFor(authntest.SignIn(t, b.gate.Authn, "bob"), "__Host-postern", host)
	return "Cookie: " + cookie.Name + "=" + cookie.Value
}

func (b *bed) bearer(user string, applications ...string) string {
	return "Authorization: Bearer " + b.Database.AddToken(token.Token{User: user, Applications: applications})
}

// expect checks the status, the user that a 200 names, and that nothing else names one.
func (b *bed) expect(t *testing.T, r *Request, status int, user string) {
	t.Helper()
	answer, out := b.decide(t, r)
	if answer.Status != status || out.Get("Remote-User") != user {
		t.Errorf("%d for %q, want %d for %q", answer.Status, out.Get("Remote-User"), status, user)
	}
	if isSet := out["Remote-User"] != nil; isSet != (status == http.StatusOK) {
		t.Errorf("Remote-User is set: %v", isSet)
	}
}

func TestStatuses(t *testing.T) {
	b := newBed(slog.LevelInfo)
	bobsCookie := b.bobsCookie(t, "wiki.test")

	for _, c := range []struct {
		name, line, headers string
		status              int
		user                string
	}{
		{"a public page", "GET wiki.test/public/a", "", 200, ""},
		{"a public page checks no password", "GET wiki.test/public/a", guessing("bob", "wrong"), 200, ""},
		{"a public page knows a cookie", "GET wiki.test/public/a", bobsCookie, 200, "bob"},
		{"no credentials", "GET wiki.test/", "", 401, ""},
		{"a wrong password", "GET wiki.test/", guessing("bob", "wrong"), 401, ""},
		{"the right password", "GET wiki.test/", as("bob"), 200, "bob"},
		{"the wrong group", "GET wiki.test/admin/", as("bob"), 403, ""},
		{"the right group", "GET wiki.test/admin/", as("alice"), 200, "alice"},
		{"denied to anyone", "GET wiki.test/.git/config", "", 403, ""},
		{"an unknown site", "GET other.test/public/a", as("alice"), 403, ""},
		{"denied_status", "GET registry.test/admin/", as("bob"), 401, ""},
		{"denied_status spares a session the prompt", "GET registry.test/admin/", b.bobsCookie(t, "registry.test") + "|" + navigation, 403, ""},

		{"a cookie", "GET wiki.test/", bobsCookie, 200, "bob"},
		{"a cookie wins over a header", "GET wiki.test/admin/", bobsCookie + "|" + as("alice"), 403, ""},
		{"another host's cookie", "GET git.test/", bobsCookie, 401, ""},
		{"a personal token", "GET wiki.test/", b.bearer("bob", "wiki"), 200, "bob"},
		{"a token for another application", "GET wiki.test/", b.bearer("bob", "git"), 403, ""},
		{"an application's own token", "GET wiki.test/", b.bearer("", "wiki"), 403, ""},

		{"a forged name", "GET wiki.test/", as("bob") + "|Remote-User: alice", 403, ""},
		{"a forged name on a public page", "GET wiki.test/public/a", "Remote-User: alice", 403, ""},
		{"the name that a guard in front has set", "GET wiki.test/", as("bob") + "|Remote-User: bob", 200, "bob"},
		{"a look-alike", "GET wiki.test/public/a", "Remote_User: alice", 403, ""},
		{"a copy within reach", "COPY wiki.test/a", as("bob") + "|Destination: /b", 200, "bob"},
		{"a copy beyond it", "COPY wiki.test/a", as("bob") + "|Destination: /admin/b", 403, ""},
		{"an override without a Destination", "POST wiki.test/a", as("bob") + "|X-HTTP-Method-Override: MOVE", 403, ""},

		{"a preflight that the application passes", "OPTIONS shop.test/", preflight, 200, ""},
		{"a preflight elsewhere", "OPTIONS wiki.test/", preflight, 401, ""},
		{"a preflight with an override", "OPTIONS shop.test/", preflight + "|X-HTTP-Method: DELETE", 401, ""},
		{"a probe never passes", "GET wiki.test/public/a", echo.Header + ": nonce", 401, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			b.expect(t, newRequest(c.line, c.headers), c.status, c.user)
		})
	}
}

func TestItFailsClosed(t *testing.T) {
	t.Run("no policy yet", func(t *testing.T) {
		b := newBed(slog.LevelInfo)
		b.gate.Policy = func() *policy.Policy { return nil }
		b.expect(t, newRequest("GET wiki.test/public/a"), 503, "")
	})

	t.Run("a panic", func(t *testing.T) {
		b := newBed(slog.LevelInfo)
		b.gate.Policy = func() *policy.Policy { panic("a bug") }
		b.expect(t, newRequest("GET wiki.test/public/a"), 503, "")
	})

	t.Run("a report that cannot be believed", func(t *testing.T) {
		r := newRequest("GET wiki.test/public/a")
		r.Invalid = "the path was rewritten"
		newBed(slog.LevelInfo).expect(t, r, 403, "")
	})

	t.Run("the directory is down", func(t *testing.T) {
		b := newBed(slog.LevelInfo)
		b.Directory.Down.Store(true)
		b.expect(t, newRequest("GET wiki.test/", as("bob")), 503, "")
	})

	t.Run("Redis is down", func(t *testing.T) {
		b := newBed(slog.LevelInfo)
		cookie := b.bobsCookie(t, "wiki.test")
		b.Redis.Down.Store(true)

		b.expect(t, newRequest("GET wiki.test/", cookie), 503, "")
		b.expect(t, newRequest("GET wiki.test/", cookie, guessing("bob", "wrong")), 503, "")
		b.expect(t, newRequest("GET wiki.test/public/a", cookie), 200, "")
	})

	t.Run("a cookie's owner is disabled", func(t *testing.T) {
		b := newBed(slog.LevelInfo)
		cookie := b.bobsCookie(t, "wiki.test")
		b.Directory.Change("bob", func(p *directorytest.Person) { p.Disabled = true })

		b.expect(t, newRequest("GET wiki.test/", cookie), 401, "")
		b.expect(t, newRequest("GET wiki.test/", cookie, navigation), 302, "")
	})
}

func TestChallenges(t *testing.T) {
	const basic = `Basic realm="Postern", charset="UTF-8"`
	const signIn = "https://auth.test/postern/signin?return=https%3A%2F%2Fwiki.test%2Fpage"

	b := newBed(slog.LevelInfo)
	for _, password := range []string{"a", "b", "c", "d", "e"} {
		b.decide(t, newRequest("GET wiki.test/", guessing("dana", password)))
	}

	for _, c := range []struct {
		name, headers                   string
		needsPrompt                     bool
		challenge, location, retryAfter string
	}{
		{name: "curl gets Basic", challenge: basic},
		{name: "a browser goes to sign in", headers: navigation, location: signIn},
		{name: "its scripts get no prompt", headers: script, challenge: browser.SilentChallenge},
		{name: "unless the proxy cannot redirect", headers: script, needsPrompt: true, challenge: basic},
		{name: "a throttled client is told how long to wait", headers: as("dana"), challenge: basic, retryAfter: "300"},
		{name: "a throttled browser goes to sign in", headers: as("dana") + "|" + navigation, location: signIn},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRequest("GET wiki.test/page", c.headers)
			r.NeedsPrompt = c.needsPrompt

			_, out := b.decide(t, r)
			if out.Get("Www-Authenticate") != c.challenge || out.Get("Location") != c.location || out.Get("Retry-After") != c.retryAfter {
				t.Errorf("got %v", out)
			}
		})
	}

	t.Run("without public_url a browser gets Basic", func(t *testing.T) {
		b.gate.Browsers = nil
		if _, out := b.decide(t, newRequest("GET wiki.test/page", navigation)); out.Get("Www-Authenticate") != basic {
			t.Errorf("got %v", out)
		}
	})
}

func TestWhatTheUpstreamMaySee(t *testing.T) {
	const cookies = "Cookie: own=1; postern=x"
	b := newBed(slog.LevelInfo)

	for _, c := range []struct {
		name, line, headers string
		want                Answer
	}{
		{"no password", "GET wiki.test/", as("bob"), Answer{Application: "wiki"}},
		{"none on a public page either", "GET wiki.test/public/a", as("bob"), Answer{Application: "wiki"}},
		{"its own token", "GET wiki.test/public/a", "Authorization: Bearer own", Answer{Application: "wiki", KeepAuthorization: true}},
		{"not two headers", "GET wiki.test/public/a", "Authorization: Bearer own|" + as("bob"), Answer{Application: "wiki"}},
		{"its own cookies alone", "GET wiki.test/public/a", cookies, Answer{Application: "wiki", Cookie: "own=1", CookieChanged: true}},
		{"all, with pass_authorization", "GET git.test/", as("bob") + "|" + cookies, Answer{Application: "git", KeepAuthorization: true, Cookie: "own=1; postern=x"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.want.Status = http.StatusOK
			if got, _ := b.decide(t, newRequest(c.line, c.headers)); got != c.want {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestARefusalSaysWhoAndWhere(t *testing.T) {
	b := newBed(slog.LevelInfo)
	answer, _ := b.decide(t, newRequest("GET wiki.test/admin/", b.bobsCookie(t, "wiki.test")))

	want := Refusal{Application: "wiki", User: "bob", Reference: authntest.Reference, HasSession: true}
	if answer.Refusal != want || DecodeRefusal(want.Encode()) != want {
		t.Errorf("got %+v, and %+v through a header", answer.Refusal, DecodeRefusal(want.Encode()))
	}
}

func TestWhatIsAuditedAndLogged(t *testing.T) {
	for _, c := range []struct{ name, line, headers, kind, outcome, user, reason string }{
		{"an allowance", "GET wiki.test/a?hunter2", as("bob"), audit.Request, audit.Allowed, "bob", "an allow row holds"},
		{"a challenge", "GET wiki.test/a", "", audit.Request, audit.Challenged, "", "no credentials"},
		{"a denial", "GET wiki.test/admin/", as("bob"), audit.Request, audit.Denied, "bob", "no allow row"},
		{"a wrong password", "GET wiki.test/a", guessing("BOB", "hunter2"), audit.SignIn, audit.Denied, "bob", "wrong password"},
		{"a password in place of the name", "GET wiki.test/a", guessing("hunter2", "x"), audit.SignIn, audit.Denied, "", "no such user"},
		{"a destination", "MOVE wiki.test/a", as("bob") + "|Destination: /b", audit.Request, audit.Allowed, "bob", "; to /b"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(slog.LevelDebug)
			b.decide(t, newRequest(c.line, c.headers))

			events := b.Audit.Events()
			last := events[len(events)-1]
			if last.Kind != c.kind || last.Outcome != c.outcome || last.User != c.user || !strings.Contains(last.Decision.Reason, c.reason) {
				t.Errorf("recorded %+v", last)
			}

			log := b.log.String()
			if !strings.Contains(log, "outcome="+c.outcome) || strings.Contains(log+last.Path, "hunter2") || strings.Contains(log, "-pw") {
				t.Errorf("logged %s", log)
			}
		})
	}
}

func TestAFloodIsAuditedButNotAllLogged(t *testing.T) {
	b := newBed(slog.LevelInfo)
	b.gate.Log = slog.New(loglimit.New(b.gate.Log.Handler()))

	synctest.Test(t, func(t *testing.T) {
		r := newRequest("GET wiki.test/.git/config")
		for range 150 {
			b.decide(t, r)
		}

		time.Sleep(time.Second)
		synctest.Wait()
		b.decide(t, r)
	})

	lines := strings.Count(b.log.String(), "msg=decision")
	if events := len(b.Audit.Events()); events != 151 || lines != 101 {
		t.Errorf("%d events and %d lines", events, lines)
	}
}
