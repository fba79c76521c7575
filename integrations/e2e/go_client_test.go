package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/client"
)

// goVectorApplication makes the calls of a clientJob with the Go client.
func goVectorApplication(w http.ResponseWriter, r *http.Request) {
	var job clientJob
	if err := json.NewDecoder(r.Body).Decode(&job); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}

	run := &goVectorRun{}
	run.postern = client.New(client.Config{
		URL:         job.URL,
		Application: "calendar",
		Token:       job.Token,
		Timeout:     time.Duration(job.TimeoutMs) * time.Millisecond,
		Refuse:      func(_ http.ResponseWriter, _ *http.Request, denial *client.Denial) { run.refusal = denial },
		Fail:        func(_ http.ResponseWriter, _ *http.Request, err error) { run.failure = err },
	})
	run.printed = fmt.Sprintf("%+v", run.postern)

	var outcomes []string
	run.postern.Remember(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, call := range job.Calls {
			outcomes = append(outcomes, run.call(w, r, call))
		}
	})).ServeHTTP(w, r)

	w.Header().Set("Outcomes", strings.Join(outcomes, ","))
	if run.refusal != nil {
		run.refusal.ServeHTTP(w, r)
		return
	}
	_, _ = io.WriteString(w, run.printed)
}

// A goVectorRun is what the calls of one job leave behind.
type goVectorRun struct {
	postern *client.Client
	refusal *client.Denial // the last one
	failure error          // of the call under way
	printed string         // the client and its errors, none of which may show the token
}

// call makes one call, given as a method, a privilege and perhaps a scope, and returns its outcome.
func (run *goVectorRun) call(w http.ResponseWriter, r *http.Request, call []any) string {
	permits := run.postern.For(r)
	method := call[0].(string)
	privilege := call[1].(string)
	scope := goScope(call[len(call)-1])

	allowed := false
	run.failure = nil
	switch method {
	case "assert":
		allowed = permits.Assert(w, privilege, scope)
	case "assertAny":
		allowed = permits.AssertAny(w, privilege)
	case "has":
		allowed, run.failure = permits.Has(privilege, scope)
	case "hasAny":
		allowed, run.failure = permits.HasAny(privilege)
	}

	err, failed := errors.AsType[*client.Error](run.failure)
	if failed {
		run.printed += fmt.Sprintf("\n%#v", err)
	}

	asserts := strings.HasPrefix(method, "assert")
	switch {
	case allowed && asserts:
		return "passed"
	case allowed:
		return "yes"
	case failed:
		return fmt.Sprint("error ", err.Status)
	case asserts:
		return "denied"
	default:
		return "no"
	}
}

// goScope turns a vector's scope into text. It is empty for what Go's types cannot express.
func goScope(value any) string {
	if number, ok := value.(float64); ok && number == float64(int(number)) {
		return fmt.Sprint(int(number))
	}
	text, _ := value.(string)
	return text
}

// startGuarded starts an application behind the client's Guard, and returns a function that GETs from it.
func startGuarded(t *testing.T, config client.Config) func(host, target string, headers ...string) reply {
	postern := client.New(config)
	application := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/add" && !postern.For(r).Assert(w, "add", "17") {
			return
		}
		fmt.Fprintf(w, "user=%q header=%q groups=%q authorization=%q",
			postern.For(r).User(), r.Header.Get("Remote-User"), r.Header.Get("Remote-Groups"), r.Header.Get("Authorization"))
	})

	// A Remember above Guard sees the request while its Remote-User is still the visitor's own.
	address := startApplication(t, postern.Remember(postern.Guard(application)))
	return func(host, target string, headers ...string) reply {
		t.Helper()
		return exchange(t, address, nil, "GET "+target, append(headers, "Host: "+host)...)
	}
}

func TestClientGuard(t *testing.T) {
	t.Parallel()

	fixture := startClientFixture(t)
	config := func(i *instance, timeout time.Duration) client.Config {
		return client.Config{URL: "http://" + i.Address, Application: "calendar", Token: fixture.token, Timeout: timeout}
	}
	const calendar = "calendar.example.test"
	get := startGuarded(t, config(fixture.live, 25*time.Second))

	get(calendar, "/", as("bob")).is(200, `user="bob" header="bob"`, `authorization=""`)
	get(calendar, "/add", as("bob")).is(200)
	get(calendar, "/add", as("dana")).is(403, "Åsa")
	get(calendar, "/admin/", as("bob")).is(403)
	contains(t, get(calendar, "/").is(401).header.Get("Www-Authenticate"), "Basic realm")
	get(calendar, "/", basic("bob", "wrong")).is(401)
	get(calendar, "/postern/api/v1/me", as("bob")).is(200, `"bob"`)

	get(calendar, "/", "Remote-User: bob").is(401)
	get(calendar, "/public/", "Remote-User: bob", "Remote-Groups: admins").is(200, `user="" header="" groups=""`)
	get(calendar, "/add", as("dana"), "Remote-User: bob").is(403)
	get(calendar, "/admin/", as("bob"), "X-Forwarded-Uri: /public/").is(403)
	get("www.example.test", "/admin/").is(421)

	for _, broken := range []*instance{fixture.dead, fixture.hung} {
		get := startGuarded(t, config(broken, 100*time.Millisecond))
		get(calendar, "/public/").is(503)
		get(calendar, "/postern/signin").is(503)
	}
}
