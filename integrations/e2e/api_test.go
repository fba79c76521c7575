package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// calendarQuestion is the body of a check for the privilege add, with more fields.
func calendarQuestion(fields string) string {
	return `{"application": "calendar", "privilege": "add", ` + fields + `}`
}

// serveCalendar returns an instance, and the header with the calendar's token.
func serveCalendar(t *testing.T) (*deployment, *instance, string) {
	d := newDeployment(t, "POSTERN_CACHE_TTL=1h").apply(testbed.PolicyYAML)
	postern := d.serve()
	return d, postern, d.applicationToken(postern, "calendar")
}

func TestCheckAPI(t *testing.T) {
	t.Parallel()

	d, postern, calendar := serveCalendar(t)

	for fields, allowed := range map[string]string{
		`"user": "BOB", "scope": "17"`:   "true",
		`"user": "bob", "scope": "17/x"`: "true",
		`"user": "bob", "scope": "170"`:  "false",
		`"user": "bob"`:                  "true",
		`"user": "carol", "scope": "1"`:  "true",
		`"user": "alice"`:                "false",
		`"user": "nemo"`:                 "false",
		`"user": "*"`:                    "false",
	} {
		t.Run(fields, func(t *testing.T) {
			postern.in(t).api("POST /check", calendarQuestion(fields), calendar).is(200).hasFields("allowed", allowed)
		})
	}

	t.Run("an unknown name is looked up once", func(t *testing.T) {
		postern := postern.in(t)
		postern.api("POST /check", calendarQuestion(`"user": "nemo"`), calendar)
		searches := d.slapd.Searches()

		postern.api("POST /check", calendarQuestion(`"user": "nemo"`), calendar)
		if d.slapd.Searches() != searches {
			t.Error("an unknown name was looked up again")
		}
	})
	t.Run("a failed assert is logged", func(t *testing.T) {
		failed := postern.in(t).api("POST /check", calendarQuestion(`"user": "erin", "scope": "9", "assert": true`), calendar)
		contains(t, postern.Log(), `"level":"WARN","msg":"assert failed","reference":"`+failed.field("reference"))
	})
	t.Run("without the directory", func(t *testing.T) {
		d.slapd.Kill()
		postern.in(t).api("POST /check", calendarQuestion(`"user": "Erin"`), calendar).is(503)
	})
}

func TestCheckAPITurnsAwayBadQuestionsAndCallers(t *testing.T) {
	t.Parallel()

	d, postern, calendar := serveCalendar(t)
	postern.api("POST /check", `{"application": "x", "user": "bob", "privilege": "add"}`, as("alice")).is(404)
	postern.api("POST /check", calendarQuestion(`"user": "`+strings.Repeat("x", 1<<20)+`"`), calendar).is(413)

	for fields, detail := range map[string]string{
		`"user": "bob", "scop": "1"`:        "unknown field",
		`"user": "bob", "scope": ""`:        "empty",
		`"user": "bob", "scope": null`:      "scope must be",
		`"user": "bob", "scope": 17`:        "string",
		`"scope": "1"`:                      "user is missing",
		`"user": "bob", "privilege": "fly"`: "no privilege",
		`"user": "bob"} {`:                  "one JSON object",
		`"user": "bob", "scope": "17/"`:     "segment",
	} {
		t.Run(detail, func(t *testing.T) {
			postern.in(t).api("POST /check", calendarQuestion(fields), calendar).
				is(400, detail).has("Content-Type", "application/problem+json")
		})
	}

	for name, caller := range map[string]struct {
		header string
		status int
	}{
		"anonymous":              {"", 401},
		"an unknown token":       {bearer("postern_wrong"), 401},
		"another application":    {d.applicationToken(postern, "media"), 403},
		"another person":         {as("dana"), 403},
		"the person asked about": {as("bob"), 200},
		"a superadmin":           {as("alice"), 200},
	} {
		t.Run(name, func(t *testing.T) {
			postern.in(t).api("POST /check", calendarQuestion(`"user": "bob"`), caller.header).is(caller.status)
		})
	}
}

func TestTheOtherQuestionsOfTheAPI(t *testing.T) {
	t.Parallel()

	_, postern, calendar := serveCalendar(t)

	t.Run("a batch", func(t *testing.T) {
		batchWith := func(second string) reply {
			body := `{"checks": [` + calendarQuestion(`"user": "bob"`) + `,` + calendarQuestion(second) + `]}`
			return postern.in(t).api("POST /check/batch", body, calendar)
		}
		batchWith(`"user": "erin"`).hasFields("results.0.allowed", "true", "results.1.allowed", "false")
		batchWith(`"user": "bob", "scope": ""`).is(400, "checks[1]")
	})
	t.Run("scopes", func(t *testing.T) {
		scopes := func(fields string) reply {
			return postern.in(t).api("POST /scopes", calendarQuestion(fields), calendar)
		}
		scopes(`"user": "bob"`).hasFields("all", "false", "scopes", "[17]", "complete", "true")
		scopes(`"user": "carol"`).hasFields("all", "true")
		scopes(`"user": "nemo"`).hasFields("all", "false", "scopes", "[]")
	})
	t.Run("me", func(t *testing.T) {
		postern.in(t).api("GET /me", "", as("dana")).hasFields("user", "dana", "groups", "[contractors]", "superadmin", "false")
	})
	t.Run("an application's own URLs", func(t *testing.T) {
		postern := postern.in(t)
		postern.api("POST /urls", `{"user": "bob", "urls": ["https://www.example.test/calendar#top"]}`, calendar).
			hasFields("results.0.allowed", "true")
		postern.api("POST /urls", `{"user": "bob", "urls": ["https://wiki.example.test/"]}`, calendar).is(403)
	})

	for _, c := range testbed.Cases() {
		if strings.Contains(c.Target, "#") {
			continue // in a URL, that begins the fragment
		}
		t.Run(caseName(c), func(t *testing.T) {
			body := must(json.Marshal(map[string]any{
				"user":   cmp.Or(c.User, "nemo"),
				"method": c.Method,
				"from":   c.Client,
				"urls":   []string{"https://" + c.Host + c.Target},
			}))
			postern.in(t).api("POST /urls", string(body), as("alice")).hasFields("results.0.allowed", fmt.Sprint(c.Status == 200))
		})
	}
}

const hooksPolicy = `
version: 1
applications:
  records:
    sites: h.test
    privileges: [read, sign]
    fallback_hook: owner
    rules: [{path: "/{id}", allow: ["hook:owner={id}", "group:admins"]}]
    permits: [{to: "user:bob", privilege: read}]
`

func TestHooks(t *testing.T) {
	t.Parallel()

	var calls []string
	var mutex sync.Mutex
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct{ User, Value, Scope string }
		_ = json.NewDecoder(r.Body).Decode(&call)

		mutex.Lock()
		defer mutex.Unlock()
		calls = append(calls, call.User+":"+call.Value+call.Scope)
		fmt.Fprintf(w, `{"allowed": %t}`, call.User == call.Value+call.Scope)
	}))
	defer endpoint.Close()

	d := newDeployment(t)
	config := must(os.ReadFile(d.config))
	config = fmt.Appendf(config, "hooks: {owner: {url: %q, secret: %s, cache: 1h}}", endpoint.URL, strings.Repeat("s", 32))
	testbed.Must(t, os.WriteFile(d.config, config, 0o600))
	postern := d.apply(hooksPolicy).serve()

	for range 2 {
		postern.ask("bob", "h.test", "/bob").is(200)
		postern.ask("bob", "h.test", "/dana").is(403)
		postern.ask("alice", "h.test", "/dana").is(200)
		postern.ask("", "h.test", "/dana").is(401)
	}

	check := func(privilege, scope string) reply {
		body := `{"application": "records", "privilege": "` + privilege + `", "scope": "` + scope + `"}`
		return postern.api("POST /check", body, as("bob"))
	}
	check("read", "x").hasFields("allowed", "true")
	check("sign", "bob").hasFields("allowed", "true")
	check("sign", "x").hasFields("allowed", "false")
	postern.api("POST /scopes", `{"application": "records", "privilege": "sign"}`, as("bob")).hasFields("complete", "false")

	endpoint.Close()
	if got := strings.Join(calls, " "); got != "bob:bob bob:dana bob:bob bob:x" {
		t.Errorf("the calls were %s", got)
	}
	postern.ask("erin", "h.test", "/erin").is(503)
	check("sign", "y").is(503)
}
