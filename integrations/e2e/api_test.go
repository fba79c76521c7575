package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"

	"github.com/postern/postern/integrations/testbed"
)

const apiPrefix = "/postern/api/v1"

var apiDescription = sync.OnceValues(func() (*openapi3.T, routers.Router) {
	loader := openapi3.NewLoader()
	description, err := loader.LoadFromFile(testbed.Root() + "/api/openapi.yaml")
	if err == nil {
		err = description.Validate(loader.Context)
	}
	if err != nil {
		panic(err)
	}
	openapi3filter.RegisterBodyDecoder("text/csv", openapi3filter.FileBodyDecoder)
	router, _ := gorillamux.NewRouter(description)
	return description, router
})

// api calls "METHOD /path", and validates whatever comes back against the OpenAPI file.
func (i *instance) api(line, body string, headers ...string) reply {
	i.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	if !strings.Contains(strings.Join(headers, "\n"), "Host: ") {
		headers = append(headers, "Host: postern")
	}
	r := exchange(i.t, i.Address, nil, method+" "+apiPrefix+path, append(headers, withBody(body))...)
	_, router := apiDescription()
	request := httptest.NewRequest(method, apiPrefix+path, nil)
	route, parameters, err := router.FindRoute(request)
	if err == nil {
		err = openapi3filter.ValidateResponse(i.t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route, PathParams: parameters},
			Status:                 r.status, Header: r.header, Body: io.NopCloser(strings.NewReader(r.body)),
		})
	}
	if err != nil {
		i.t.Errorf("%s: %d %.300s\ndoes not fit the OpenAPI file: %.500v", line, r.status, r.body, err)
	}
	return r
}

// field returns a part of a JSON body as text: "items.0.id".
func (r reply) field(path string) string {
	var value any
	_ = json.Unmarshal([]byte(r.body), &value)
	for name := range strings.SplitSeq(path, ".") {
		var index int
		if list, isList := value.([]any); isList {
			if _, _ = fmt.Sscan(name, &index); index >= len(list) {
				return "absent"
			}
			value = list[index]
		} else if object, isObject := value.(map[string]any); isObject {
			value = object[name]
		}
	}
	return fmt.Sprint(value)
}

func (r reply) hasFields(pathsAndValues ...string) {
	r.t.Helper()
	for i := 0; i < len(pathsAndValues); i += 2 {
		if got := r.field(pathsAndValues[i]); got != pathsAndValues[i+1] {
			r.t.Errorf("%s is %s, want %s, in: %.700s", pathsAndValues[i], got, pathsAndValues[i+1], r.body)
		}
	}
}

func (d *deployment) applicationToken(postern *instance, application string) string {
	header := bearer(d.token("--application", application))
	testbed.Eventually(d.t, "the token is known", func() bool { return postern.api("GET /me", "", header).status == 200 })
	return header
}

func TestCheckAPI(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_CACHE_TTL=1h").apply(testbed.PolicyYAML)
	postern := d.serve()
	calendar, media := d.applicationToken(postern, "calendar"), d.applicationToken(postern, "media")
	question := func(fields string) string { return `{"application": "calendar", "privilege": "add", ` + fields + `}` }

	for fields, allowed := range map[string]string{
		`"user": "BOB", "scope": "17"`: "true", `"user": "bob", "scope": "17/x"`: "true", `"user": "bob", "scope": "170"`: "false", `"user": "bob"`: "true",
		`"user": "carol", "scope": "1"`: "true", `"user": "alice"`: "false", `"user": "nemo"`: "false", `"user": "*"`: "false",
	} {
		postern.api("POST /check", question(fields), calendar).is(200).hasFields("allowed", allowed)
	}
	searches := d.slapd.Searches()
	if postern.api("POST /check", question(`"user": "nemo"`), calendar); d.slapd.Searches() != searches {
		t.Error("an unknown name was looked up again")
	}
	for fields, detail := range map[string]string{
		`"user": "bob", "scop": "1"`: "unknown field", `"user": "bob", "scope": ""`: "empty", `"user": "bob", "scope": null`: "scope must be",
		`"user": "bob", "scope": 17`: "string", `"scope": "1"`: "user is missing", `"user": "bob", "privilege": "fly"`: "no privilege",
		`"user": "bob"} {`: "one JSON object", `"user": "bob", "scope": "17/"`: "segment",
	} {
		postern.api("POST /check", question(fields), calendar).is(400, detail).has("Content-Type", "application/problem+json")
	}
	postern.api("POST /check", `{"application": "x", "user": "bob", "privilege": "add"}`, as("alice")).is(404)
	postern.api("POST /check", question(`"user": "`+strings.Repeat("x", 1<<20)+`"`), calendar).is(413)
	for caller, status := range map[string]int{"": 401, media: 403, as("dana"): 403, as("bob"): 200, as("alice"): 200, bearer("postern_wrong"): 401} {
		postern.api("POST /check", question(`"user": "bob"`), caller).is(status)
	}

	postern.api("POST /check/batch", `{"checks": [`+question(`"user": "bob"`)+`,`+question(`"user": "erin"`)+`]}`, calendar).
		hasFields("results.0.allowed", "true", "results.1.allowed", "false")
	postern.api("POST /check/batch", `{"checks": [`+question(`"user": "bob"`)+`,`+question(`"user": "bob", "scope": ""`)+`]}`, calendar).is(400, "checks[1]")
	postern.api("POST /scopes", question(`"user": "bob"`), calendar).hasFields("all", "false", "scopes", "[17]", "complete", "true")
	postern.api("POST /scopes", question(`"user": "carol"`), calendar).hasFields("all", "true")
	postern.api("POST /scopes", question(`"user": "nemo"`), calendar).hasFields("all", "false", "scopes", "[]")
	postern.api("GET /me", "", as("dana")).hasFields("user", "dana", "groups", "[contractors]", "superadmin", "false")
	postern.api("POST /urls", `{"user": "bob", "urls": ["https://www.example.test/calendar#top"]}`, calendar).hasFields("results.0.allowed", "true")
	postern.api("POST /urls", `{"user": "bob", "urls": ["https://wiki.example.test/"]}`, calendar).is(403)
	for _, c := range testbed.Cases() {
		body, _ := json.Marshal(map[string]any{"user": cmp.Or(c.User, "nemo"), "method": c.Method, "from": c.Client, "urls": []string{"https://" + c.Host + c.Target}})
		if !strings.Contains(c.Target, "#") {
			postern.api("POST /urls", string(body), as("alice")).hasFields("results.0.allowed", fmt.Sprint(c.Status == 200))
		}
	}

	reference := postern.api("POST /check", question(`"user": "erin", "scope": "9", "assert": true`), calendar).field("reference")
	contains(t, postern.Log(), `"level":"WARN","msg":"assert failed","reference":"`+reference)
	d.slapd.Kill()
	postern.api("POST /check", question(`"user": "Erin"`), calendar).is(503)
}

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
	config, _ := os.ReadFile(d.config)
	testbed.Must(t, os.WriteFile(d.config, fmt.Appendf(config, "hooks: {owner: {url: %q, secret: %s, cache: 1h}}", endpoint.URL, strings.Repeat("s", 32)), 0o600))
	postern := d.apply(`
version: 1
applications:
  records:
    sites: h.test
    privileges: [read, sign]
    fallback_hook: owner
    rules: [{path: "/{id}", allow: ["hook:owner={id}", "group:admins"]}]
    permits: [{to: "user:bob", privilege: read}]
`).serve()
	for range 2 {
		postern.ask("bob", "h.test", "/bob").is(200)
		postern.ask("bob", "h.test", "/dana").is(403)
		postern.ask("alice", "h.test", "/dana").is(200)
		postern.ask("", "h.test", "/dana").is(401)
	}
	check := func(privilege, scope string) reply {
		return postern.api("POST /check", `{"application": "records", "privilege": "`+privilege+`", "scope": "`+scope+`"}`, as("bob"))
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

func TestAuditTrail(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		postern := d.serve()
		follower := (&testbed.Process{Command: []string{os.Args[0], "audit", "--follow", "--outcome", "denied"}, Env: d.env}).Start(t)
		for range 25 {
			postern.ask("carol", "media.example.test", "/2026F/CISC181/011/a.mp4?key=secret-pw").is(200)
		}
		for _, user := range []string{"bob", "dana"} {
			postern.ask(user, wiki, "/notes/a;jsessionid=secret-pw/../x").is(403)
			postern.ask(user, wiki, "/admin/"+user).is(403)
			testbed.Eventually(t, "the refusal is followed", func() bool { return strings.Contains(follower.Log(), "/admin/"+user) })
		}
		postern.ask("", wiki, "/", basic("my-pw", "typed in the wrong field")).is(401)
		postern.ask("", wiki, "/", basic("erin", "wrong-pw")).is(401)
		postern.api("POST /check", `{"application": "calendar", "privilege": "add", "scope": "17"}`, as("bob")).is(200)
		counts := postern.api("GET /audit/counts?application=wiki&outcome=denied", "", as("alice")).is(200, `"step_seconds":1800`)
		postern.Signal(syscall.SIGTERM) // what is still in memory must be stored
		postern.Wait()

		if strings.Count(follower.Log(), "/admin/bob") != 1 || !regexp.MustCompile(`"denied":[1-4]`).MatchString(counts.body) {
			t.Errorf("followed: %s\ncounted: %s", follower.Log(), counts.body)
		}
		if merged := "FROM audit WHERE kind = 'request' AND user_name = 'carol'"; db.Count(t, "SELECT sum(count) "+merged) != 25 || db.Count(t, "SELECT count(*) "+merged) > 2 {
			t.Error(d.run("audit"))
		}
		contains(t, d.run("audit", "--user", "CAROL"), "allowed     signin", "permit: user:carol has role instructor", "rule: /{term}")
		contains(t, d.run("audit", "--kind", "signin", "--outcome", "denied", "--since", "1h"), "erin wiki", "wrong password", "no such user")
		contains(t, d.run("audit", "--application", "calendar", "--json"), `"kind": "check"`, `"scope": "17"`)
		if all := d.run("audit", "--json"); strings.Contains(all, "-pw") || d.run("audit", "--until", "1h", "--json") != "[]\n" {
			t.Error(all)
		}
		contains(t, postern.Log(), `"trace":{"site":"media.example.test"`)
	})
}
