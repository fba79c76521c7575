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

func TestAsk(t *testing.T) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		body, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, []byte("secret"))
		fmt.Fprintf(mac, "%s.%s", r.Header.Get("Postern-Timestamp"), body)
		if r.Header.Get("Postern-Signature") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) || r.URL.Path != "/" {
			t.Errorf("a call to %s with the signature %s", r.URL.Path, r.Header.Get("Postern-Signature"))
		}
		switch has := func(value string) bool { return strings.Contains(string(body), `"value":"`+value) }; {
		case has("redirect"):
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		case has("hang"):
			<-r.Context().Done()
		case has("error"):
			http.Error(w, `{"allowed": true}`, http.StatusInternalServerError)
		case has("large"):
			fmt.Fprint(w, `{"allowed": true}`, strings.Repeat(" ", maxAnswer))
		case has("vague"):
			fmt.Fprint(w, `{"allow": true}`)
		default:
			fmt.Fprintf(w, `{"allowed": %t}`, strings.Contains(string(body), `"user":"bob"`))
		}
	}))
	defer server.Close()
	caller := New(map[string]*Config{
		"h":     {URL: server.URL + "/?key=hunter2", Secret: "secret", Timeout: time.Minute, Cache: time.Hour},
		"hasty": {URL: server.URL + "/?key=hunter2", Secret: "secret", Timeout: 50 * time.Millisecond},
	})
	ask := func(hook, user, value string) (bool, error) {
		return caller.Ask(t.Context(), identity.New(identity.Profile{User: user}), policy.HookCall{Hook: hook, Value: value})
	}
	for range 2 {
		for user, want := range map[string]bool{"bob": true, "dana": false} {
			if got, err := ask("h", user, "17"); got != want || err != nil {
				t.Errorf("%s: %v, %v", user, got, err)
			}
		}
		for _, value := range []string{"redirect", "error", "large", "vague", "\xff"} {
			if got, err := ask("h", "bob", value); got || err == nil {
				t.Errorf("%s: %v, %v", value, got, err)
			}
		}
	}
	if calls.Load() != 2+2*4 {
		t.Errorf("%d calls; answers are kept, and failures are not", calls.Load())
	}
	for _, hook := range []string{"hasty", "undeclared"} {
		if got, err := ask(hook, "bob", "hang"); got || err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v, %v", hook, got, err)
		}
	}
}
