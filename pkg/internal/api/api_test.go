package api_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/api"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/explain"
)

const publicHost = "auth.example.org"

// A bed is the API of admintest's installation, mounted as the server mounts it.
type bed struct {
	*admintest.Bed
	config  api.Config
	handler http.Handler
	log     *bytes.Buffer
}

func newBed(t *testing.T) *bed {
	t.Helper()

	b := &bed{Bed: admintest.NewServer(t), log: &bytes.Buffer{}}
	signIn := b.Authn.Instance()
	log := slog.New(slog.NewTextHandler(b.log, nil))

	b.config = api.Config{
		Policy: b.DB.Follower.Policy,
		Authn:  signIn,
		Hooks:  b.Admin.Hooks,
		Audit:  b.Authn.Audit,
		Log:    log,
		Browsers: browser.New(browser.Config{
			PublicURL: &url.URL{Scheme: "https", Host: publicHost},
			Secret:    "secret",
			Authn:     signIn,
			Policy:    b.DB.Follower.Policy,
			Log:       log,
		}),

		Admin:       b.Admin,
		Explain:     &explain.Service{DB: b.DB, Directory: b.Directory, Hooks: b.Admin.Hooks},
		Credentials: &credentials.Service{DB: b.DB, Directory: b.Directory, Sessions: signIn.Sessions},
		AuditQuery:  &auditquery.Service{DB: b.DB},
	}
	b.mount()
	return b
}

func (b *bed) mount() {
	router := chi.NewRouter()
	router.Mount(api.Prefix, api.New(b.config))
	b.handler = router
}

// An option changes a request before it is sent.
type option func(*http.Request)

func header(name, value string) option { return func(r *http.Request) { r.Header.Set(name, value) } }

func as(user string) option { return header("Authorization", authntest.Basic(user, user+"-pw")) }

func at(host string) option { return func(r *http.Request) { r.Host = host } }

// token returns a new token: a person's, or if user is empty an application's.
func (b *bed) token(t *testing.T, user string, applications ...string) option {
	t.Helper()

	request := credentials.TokenRequest{Applications: applications}
	if user != "" {
		request.Owner = b.Actor(t, user).Who
	}

	created, err := b.config.Credentials.CreateToken(t.Context(), admintest.Operator, request)
	if err != nil {
		t.Fatal(err)
	}
	return header("Authorization", "Bearer "+created.Secret)
}

// bobsCookie returns that of a new sign-in at the public host, which no request has used yet.
func (b *bed) bobsCookie(t *testing.T) option {
	t.Helper()

	cookie := b.config.Authn.Sessions.CookieFor(authntest.SignIn(t, b.config.Authn, "bob"), "__Host-postern", publicHost)
	return header("Cookie", cookie.Name+"="+cookie.Value)
}

type response struct{ *httptest.ResponseRecorder }

// send makes a call such as `GET /me` or `POST /check {...}`, by default at the public host.
func (b *bed) send(t *testing.T, call string, options ...option) response {
	t.Helper()

	method, rest, _ := strings.Cut(call, " ")
	path, body, _ := strings.Cut(rest, " ")
	r := httptest.NewRequestWithContext(t.Context(), method, api.Prefix+path, strings.NewReader(body))
	r.Host = publicHost
	for _, change := range options {
		change(r)
	}

	w := httptest.NewRecorder()
	b.handler.ServeHTTP(w, r)
	return response{w}
}

// want fails the test unless the response has a status, and a body with some text.
func (r response) want(t *testing.T, status int, text string) response {
	t.Helper()

	if r.Code != status || !strings.Contains(r.Body.String(), text) {
		t.Fatalf("got %d %s; want %d with %s", r.Code, r.Body, status, text)
	}
	return r
}

// field returns the JSON of one of the body's fields, without quotes; nothing if it is absent.
func (r response) field(t *testing.T, name string) string {
	t.Helper()

	var fields map[string]json.RawMessage
	if err := json.Unmarshal(r.Body.Bytes(), &fields); err != nil {
		t.Fatal(err)
	}
	return strings.Trim(string(fields[name]), `"`)
}

// An exchange is a call, and the status and some text of its answer.
type exchange struct {
	name, call string
	status     int
	text       string
}

func (b *bed) run(t *testing.T, caller option, exchanges []exchange) {
	t.Helper()
	for _, e := range exchanges {
		t.Run(e.name, func(t *testing.T) { b.send(t, e.call, caller).want(t, e.status, e.text) })
	}
}

func TestMalformedCalls(t *testing.T) {
	newBed(t).run(t, as("alice"), []exchange{
		{"no route", "GET /nothing", 404, "no such route"},
		{"another method", "DELETE /me", 405, "does not take that method"},
		{"a misspelt parameter", "PUT /groups/a?dryrun=true", 400, "unknown or repeated"},
		{"a repeated parameter", "GET /groups?q=a&q=b", 400, "unknown or repeated"},
		{"a malformed query", "GET /groups?q=%zz", 400, "malformed"},
		{"a limit of zero", "GET /groups?limit=0", 400, "value of limit"},
		{"too high a limit", "GET /groups?limit=1001", 400, "value of limit"},
		{"a negative offset", "GET /groups?offset=-1", 400, "value of offset"},
		{"no boolean", "PUT /groups/a?dry_run=maybe", 400, "value of dry_run"},
		{"no time", "GET /audit?since=today", 400, "value of since"},
		{"an empty scope to replace", "POST /imports/permits?replace_scope=", 400, "value of replace_scope"},
		{"two lines in the path", "PUT /groups/a%0Ab", 400, "not one line"},
		{"revision zero is not the last", "POST /history/0/undo", 404, "no revision"},
		{"no body", "POST /check", 400, "one JSON object"},
		{"a list", "POST /check []", 400, "one JSON object"},
		{"two objects", "POST /check {}{}", 400, "one JSON object"},
		{"not UTF-8", "POST /check {\"user\":\"\xff\"}", 400, "UTF-8"},
		{"a misspelt field", `POST /check {"scop":"a"}`, 400, "unknown field"},
		{"a null scope", `POST /check {"scope":null}`, 400, "scope must be of type string, not null"},
		{"too large a body", "POST /check " + strings.Repeat(" ", 1<<20+1), 413, "1 MiB"},
		{"an empty scope", `POST /applications/media/permits {"principal":"user:bob","role":"student","scope":""}`, 400, "scope is empty"},
		{"a rule of another application", `POST /applications/wiki/rules {"application":"media"}`, 400, "another application"},
		{"a role without privileges", `PUT /applications/media/roles/a {}`, 400, "privileges is missing"},
		{"an unknown kind of token", `POST /tokens {"kind":"robot"}`, 400, "personal or application"},
	})
}

// superadminCalls each succeed for a superadmin, in any order.
var superadminCalls = []exchange{
	{"create an application", `POST /applications?dry_run=true {"name":"shop","settings":{}}`, 200, `"added":1`},
	{"delete an application", "DELETE /applications/wiki?dry_run=true", 200, `"removed":3`},
	{"list warnings", "GET /applications/wiki/warnings", 200, `"total":0`},
	{"list rules", "GET /applications/wiki/rules?limit=1&offset=1", 200, `"path":"/admin/**"`},
	{"label a scope", `PUT /applications/media/scopes?scope=2026F&dry_run=true {"label":"Fall"}`, 200, "2026F is called Fall"},
	{"retire a scope", "DELETE /applications/media/scopes?scope=2026F&dry_run=true", 200, `"removed":3`},
	{"list groups", "GET /groups?q=contr", 200, `"name":"contractors","members":1`},
	{"create a group", "PUT /groups/night%20shift?dry_run=true", 200, `"row":"night shift"`},
	{"delete a group", "DELETE /groups/contractors?dry_run=true", 200, `"removed":2`},
	{"list members", "GET /groups/contractors/members", 200, `["dana"]`},
	{"add a member", "PUT /groups/contractors/members/erin?dry_run=true", 200, `"added":1`},
	{"remove a member", "DELETE /groups/contractors/members/dana?dry_run=true", 200, `"removed":1`},
	{"explain", `POST /explain {"user":"bob","url":"wiki.example.org/admin/"}`, 200, `"status":403`},
	{"list an audience", `POST /audience {"url":"wiki.example.org/admin/"}`, 200, "group:admins"},
	{"list revisions", "GET /history", 200, `"actor":"cli:test"`},
	{"list changes", "GET /history/1", 200, `"table":"permits"`},
	{"undo", "POST /history/1/undo?dry_run=true", 200, `"action":"remove"`},
	{"list audit records", "GET /audit?outcome=denied&before=9", 200, `{"items":[]}`},
	{"count audit records", "GET /audit/counts?since=2031-01-01T00:00:00Z&until=2031-01-02T00:00:00Z", 200, `"step_seconds":1800`},
	{"list all tokens", "GET /tokens?all=true", 200, `"items":[`},
	{"make an application's token", `POST /tokens {"kind":"application","applications":["media"]}`, 200, `"token":"postern_`},
	{"revoke a person", "POST /users/erin/revoke", 200, `{"user":"erin","tokens":0}`},
}

func TestASuperadmin(t *testing.T) { newBed(t).run(t, as("alice"), superadminCalls) }

func TestOthersAreRefusedWhatIsForSuperadmins(t *testing.T) {
	b := newBed(t)
	for name, options := range map[string][]option{
		"a manager":                             {as("carol")},
		"an application":                        {b.token(t, "", "media")},
		"a superadmin's token":                  {b.token(t, "alice", "media", "wiki")},
		"a superadmin on an application's host": {as("alice"), at("wiki.example.org")},
	} {
		for _, e := range superadminCalls {
			t.Run(name+"/"+e.name, func(t *testing.T) { b.send(t, e.call, options...).want(t, 403, "") })
		}
	}
}

func TestAManager(t *testing.T) {
	newBed(t).run(t, as("carol"), []exchange{
		{"lists their applications", "GET /applications", 200, `"total":1`},
		{"does not see another", "GET /applications/wiki", 403, "you do not manage"},
		{"lists their permits", "GET /applications/media/permits?scope=2026F", 200, `"total":2`},
		{"exports them", "GET /applications/media/permits.csv", 200, "user:bob"},
		{"lists their scopes", "GET /applications/media/scopes", 200, `"total":1`},
		{"gets suggestions", "GET /suggestions?q=sta", 200, "group:staff"},
		{"sees their own access", "GET /me/access", 200, `"role":"instructor"`},
		{"imports", "POST /imports/permits?application=media&replace_scope=2026F/CS1/010 user,role\ndana,student", 200, `"added":1`},
		{"does not import rules", "POST /imports/rules url,group\na,b", 403, "only a superadmin"},
	})
}

func TestTheLifeOfARow(t *testing.T) {
	for name, c := range map[string]struct{ path, first, second string }{
		"a rule": {
			path:   "/applications/wiki/rules",
			first:  `{"path":"/a/**","effect":"deny","principal":"user:bob"}`,
			second: `{"path":"/b/**","effect":"deny","principal":"user:bob"}`,
		},
		"a permit": {
			path:   "/applications/media/permits",
			first:  `{"principal":"user:dana","role":"student","scope":"A"}`,
			second: `{"principal":"user:dana","role":"student","scope":"B"}`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			alice := as("alice")

			added := b.send(t, "POST "+c.path+" "+c.first, alice).want(t, 200, `"added":1`)
			b.send(t, "POST "+c.path+" "+c.first, alice).want(t, 409, "there already")

			row := c.path + "/" + added.field(t, "id")
			firstVersion := header("If-Match", `"`+added.field(t, "version")+`"`)
			b.send(t, "PUT "+row+" "+c.second, alice).want(t, 428, "If-Match")
			b.send(t, "PUT "+row+" "+c.second, alice, firstVersion).want(t, 200, `"changed":1`)

			b.send(t, "DELETE "+row, alice, firstVersion).want(t, 412, "someone has changed")
			b.send(t, "DELETE "+row, alice).want(t, 200, `"removed":1`)
			b.send(t, "DELETE "+row, alice).want(t, 404, "no such row")
			b.send(t, "GET /history?limit=1", alice).want(t, 200, `"actor":"user:alice"`)
		})
	}
}

func TestEachChangeOfSettingsGivesTheNextVersion(t *testing.T) {
	b := newBed(t)
	last := b.send(t, "GET /applications/wiki", as("alice"))

	for _, call := range []string{
		`PUT /applications/wiki {"sites":["wiki.example.org"],"privileges":[{"name":"edit"}]}`,
		`PUT /applications/wiki/roles/editor {"privileges":["edit"]}`,
		"DELETE /applications/wiki/roles/editor",
	} {
		last = b.send(t, call, as("alice"), header("If-Match", last.field(t, "version"))).want(t, 200, `"changed":1`)
	}
}

func TestARefusalIsAudited(t *testing.T) {
	b := newBed(t)
	b.send(t, "GET /groups", as("bob")).want(t, 403, "")

	events := b.Authn.Audit.Events()
	last := events[len(events)-1]
	if last.Outcome != audit.Denied || last.User != "bob" || last.Path != api.Prefix+"/groups" {
		t.Errorf("got %+v", last)
	}
}
