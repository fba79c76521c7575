package hook

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// An application is a hook's server. It counts its calls, and fails the test if one is not signed.
type application struct {
	client *Client
	calls  atomic.Int32
}

// serve starts an application, and declares it as the hook "h" with a config's Timeout and Cache.
func serve(t *testing.T, config Config, answer func(w http.ResponseWriter, r *http.Request, body string)) *application {
	app := &application{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		app.calls.Add(1)
		body, _ := io.ReadAll(r.Body)

		mac := hmac.New(sha256.New, []byte("secret"))
		fmt.Fprintf(mac, "%s.%s", r.Header.Get("Postern-Timestamp"), body)
		signature := r.Header.Get("Postern-Signature")
		if signature != fmt.Sprintf("sha256=%x", mac.Sum(nil)) || r.URL.Path != "/" {
			t.Errorf("a call to %s with the signature %s", r.URL.Path, signature)
		}

		answer(w, r, string(body))
	}))
	t.Cleanup(server.Close)

	config.URL = server.URL + "/?key=hunter2"
	config.Secret = "secret"
	app.client = New(map[string]*Config{"h": &config})
	return app
}

func (app *application) ask(t *testing.T, user string, call policy.HookCall) (bool, error) {
	return app.client.Asker(t.Context())(identity.New(identity.Profile{User: user}), call)
}

var (
	cached   = Config{Timeout: time.Minute, Cache: time.Hour}
	record17 = policy.HookCall{Hook: "h", Value: "17"}
)

func allowBob(w http.ResponseWriter, _ *http.Request, body string) {
	fmt.Fprintf(w, `{"allowed": %t}`, strings.Contains(body, `"user":"bob"`))
}

// expectFailure asserts an error that does not quote the URL, and no yes beside it.
func expectFailure(t *testing.T, allowed bool, err error) {
	t.Helper()
	if allowed || err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %t, %v", allowed, err)
	}
}

func TestTheQuestion(t *testing.T) {
	const want = `{"hook":"h","value":"17","application":"wiki","user":"bob","attributes":{"ou":["art"]}}`
	app := serve(t, cached, func(w http.ResponseWriter, r *http.Request, body string) {
		if r.Method != http.MethodPost || body != want {
			t.Errorf("got %s %s", r.Method, body)
		}
		allowBob(w, r, body)
	})

	bob := identity.New(identity.Profile{User: "bob", Attributes: map[string][]string{"ou": {"art"}}})
	allowed, err := app.client.Ask(t.Context(), bob, policy.HookCall{Hook: "h", Value: "17", Application: "wiki"})
	if !allowed || err != nil {
		t.Errorf("got %t, %v", allowed, err)
	}
}

func TestAnswersAreKeptForEachPerson(t *testing.T) {
	cases := []struct {
		name   string
		config Config
		calls  int32
	}{
		{"with a cache", cached, 2},
		{"but not without", Config{Timeout: time.Minute}, 4},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			app := serve(t, c.config, allowBob)
			for _, user := range []string{"bob", "dana", "bob", "dana"} {
				if allowed, err := app.ask(t, user, record17); allowed != (user == "bob") || err != nil {
					t.Errorf("%s: %t, %v", user, allowed, err)
				}
			}

			if calls := app.calls.Load(); calls != c.calls {
				t.Errorf("%d calls, want %d", calls, c.calls)
			}
		})
	}
}

func TestAnythingButAnAnswerFailsAndIsNotKept(t *testing.T) {
	const yes = `{"allowed": true}`
	cases := []struct {
		name   string
		status int
		body   string
	}{
		{"a redirect", http.StatusTemporaryRedirect, yes},
		{"an error", http.StatusInternalServerError, yes},
		{"too long", http.StatusOK, yes + strings.Repeat(" ", maxAnswer)},
		{"another field", http.StatusOK, `{"allow": true}`},
		{"not JSON", http.StatusOK, "hunter2"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			app := serve(t, cached, func(w http.ResponseWriter, _ *http.Request, _ string) {
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(c.status)
				fmt.Fprint(w, c.body)
			})

			for range 2 {
				allowed, err := app.ask(t, "bob", record17)
				expectFailure(t, allowed, err)
			}

			if calls := app.calls.Load(); calls != 2 {
				t.Errorf("%d calls for two questions", calls)
			}
		})
	}
}

func TestQuestionsThatAreNeverSent(t *testing.T) {
	cases := []struct {
		name string
		call policy.HookCall
	}{
		{"to an undeclared hook", policy.HookCall{Hook: "undeclared"}},
		{"a value that is not UTF-8", policy.HookCall{Hook: "h", Value: "\xff"}},
		{"a scope that is not UTF-8", policy.HookCall{Hook: "h", Scope: "\xff"}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			app := serve(t, cached, allowBob)

			allowed, err := app.ask(t, "bob", c.call)
			expectFailure(t, allowed, err)
			if app.calls.Load() != 0 {
				t.Error("it was sent")
			}
		})
	}
}

func TestAHungHookTimesOut(t *testing.T) {
	app := serve(t, Config{Timeout: 50 * time.Millisecond}, func(_ http.ResponseWriter, r *http.Request, _ string) {
		<-r.Context().Done()
	})

	allowed, err := app.ask(t, "bob", record17)
	expectFailure(t, allowed, err)
}

func TestANewSecret(t *testing.T) {
	app := serve(t, cached, allowBob) // which takes only calls that are signed with "secret"
	stale := *app.client.hooks["h"].Config
	stale.Secret = "yesterday's"
	app.client = New(map[string]*Config{"h": &stale})

	if !app.client.SetSecret("h", "secret") || app.client.SetSecret("other", "secret") {
		t.Error("it does not know its hooks")
	}
	if allowed, err := app.ask(t, "bob", record17); !allowed {
		t.Errorf("got no, and %v", err)
	}
}
