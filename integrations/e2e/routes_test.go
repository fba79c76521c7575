package e2e

import (
	"cmp"
	"net/url"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/postern/postern/integrations/testbed"
)

// An apiCaller is one kind of sender of API requests.
type apiCaller struct {
	headers []string
	tags    string // of the routes that it may call

	unauthenticated bool
	isApplication   bool // so it must say which user it asks about
	reachesNothing  bool // not even the routes that answer anyone
	maySuggest      bool // although it may call no route by its tags
}

func apiCallers(d *deployment, postern *instance, personalToken string) map[string]apiCaller {
	const all = "checks self permits policy"
	return map[string]apiCaller{
		"anonymous":            {unauthenticated: true},
		"a wrong password":     {headers: []string{basic("erin", "wrong")}, unauthenticated: true},
		"a person":             {headers: []string{as("bob")}, tags: "checks self"},
		"a manager":            {headers: []string{as("carol")}, tags: "checks self permits"},
		"a superadmin":         {headers: []string{as("alice")}, tags: all},
		"a superadmin's token": {headers: []string{bearer(personalToken)}, tags: "checks permits"},
		"a manager on her application's host": {
			headers: []string{as("carol"), "Host: " + media},
			tags:    "checks permits",
		},
		"a superadmin's cookie": {
			headers: []string{postern.visitor().signIn("alice", wiki).cookie(authHost), "Host: " + authHost},
			tags:    all,
		},
		"a superadmin's cookie on the application's host": {
			headers: []string{postern.visitor().signIn("alice", media).cookie(media), "Host: " + media},
			tags:    "checks permits",
		},
		"a superadmin on another application's host": {
			headers:    []string{as("alice"), "Host: " + wiki},
			maySuggest: true,
		},
		"a superadmin on a host that no application names": {
			headers:        []string{as("alice"), "X-Forwarded-For: 192.0.2.1", "Host: other.example.org"},
			reachesNothing: true,
		},
		"the application's token": {
			headers:       []string{d.applicationToken(postern, "media")},
			tags:          "checks",
			isApplication: true,
		},
		"another application's token": {
			headers:       []string{d.applicationToken(postern, "calendar")},
			isApplication: true,
		},
	}
}

const (
	newPermit = `{"principal": "user:dana", "role": "student", "scope": "2026F/CISC181/011"}`
	newRule   = `{"path": "/x", "effect": "allow", "principal": "anyone"}`
)

// routeBodies has a valid body for each operation that takes one. An application names a user in the place of USER.
var routeBodies = map[string]string{
	"check":             `{"application": "media", "privilege": "view"USER}`,
	"holdings":          `{"application": "media", "privilege": "view"USER}`,
	"checkBatch":        `{"checks": [{"application": "media", "privilege": "view"USER}]}`,
	"mayOpen":           `{"urls": ["https://media.example.test/"]USER}`,
	"createToken":       `{"applications": ["media"]}`,
	"createApplication": `{"name": "new"}`,
	"renameApplication": `{"name": "videos"}`,
	"putRole":           `{"privileges": ["view"]}`,
	"updateApplication": `{"privileges": [{"name": "view"}, {"name": "upload"}], "roles": {"student": [], "instructor": []}}`,
	"createRule":        newRule,
	"updateRule":        newRule,
	"grant":             newPermit,
	"updatePermit":      newPermit,
	"labelScope":        `{"label": "Autumn"}`,
	"import":            "application,principal,role,scope\nmedia,user:dana,student,2026F/CISC181/011",
	"explain":           `{"user": "bob", "url": "https://media.example.test/a/b/c"}`,
	"audience":          `{"url": "https://media.example.test/2026F/CISC181/010/a"}`,
}

// These answer a permitted caller with something other than 200, as what they name is not there or is in use.
var routeStatuses = map[string]int{"endSignIn": 404, "revokeToken": 404, "deleteRole": 400}

// An apiRoute is an operation of the OpenAPI file, as a request about the application media.
type apiRoute struct {
	*openapi3.Operation
	method, target string
	template       string // the path as the file has it
	ifMatch        string // the header, if the route needs it
}

// apiRoutes returns every route by its operation's id. Those that can be are dry runs.
func apiRoutes(postern *instance) map[string]apiRoute {
	permit := postern.admin("GET "+mediaPermits+"?q=1001", "")
	rule := postern.admin("GET /applications/media/rules", "")
	application := postern.admin("GET /applications/media", "")

	routes := map[string]apiRoute{}
	description, _ := apiDescription()
	for template, item := range description.Paths.Map() {
		id := "none"
		ifMatch := ""
		switch {
		case strings.Contains(template, "/permits/{id}"):
			id = permit.field("items.0.id")
			ifMatch = "If-Match: " + permit.field("items.0.version")
		case strings.Contains(template, "/rules/{id}"):
			id = rule.field("items.0.id")
			ifMatch = "If-Match: " + rule.field("items.0.version")
		case strings.Contains(template, "/roles/"), template == "/applications/{application}":
			ifMatch = "If-Match: " + application.field("version")
		}

		path := strings.NewReplacer("{application}", "media", "{role}", "student", "{group}", "contractors", "{user}", "dana",
			"{kind}", "permits", "{revision}", "1", "{id}", id).Replace(template)
		for method, operation := range item.Operations() {
			routes[operation.OperationID] = apiRoute{
				Operation: operation,
				method:    method,
				target:    path + "?" + queryFor(operation),
				template:  template,
				ifMatch:   ifMatch,
			}
		}
	}
	return routes
}

func queryFor(operation *openapi3.Operation) string {
	query := url.Values{}
	for name, value := range map[string]string{"dry_run": "true", "scope": "2026F"} {
		if operation.Parameters.GetByInAndName("query", name) != nil {
			query.Set(name, value)
		}
	}
	return query.Encode()
}

func (route apiRoute) call(postern *instance, caller apiCaller) reply {
	user := ""
	if caller.isApplication {
		user = `, "user": "bob"`
	}

	body := strings.ReplaceAll(routeBodies[route.OperationID], "USER", user)
	return postern.api(route.method+" "+route.target, body, append([]string{route.ifMatch}, caller.headers...)...)
}

func (route apiRoute) verify(postern *instance, caller apiCaller) {
	r := route.call(postern, caller)
	id := route.OperationID
	permitted := strings.Contains(caller.tags, route.Tags[0])

	switch {
	case caller.unauthenticated:
		r.is(401)
	case caller.reachesNothing:
		r.is(403)
	case id == "me", id == "suggest" && caller.maySuggest:
		r.is(200)
	case id == "listApplications":
		if listed := strings.Contains(r.is(200).body, `"media"`); listed != permitted {
			r.t.Errorf("media is listed: %t, in: %s", listed, r.body)
		}
	case permitted:
		r.is(cmp.Or(routeStatuses[id], 200))
	default:
		r.is(403)
	}
}

func TestEveryRouteAgainstEveryKindOfCaller(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML)
	personalToken := d.token("--user", "alice", "--application", "media")
	postern := d.serve()
	callers := apiCallers(d, postern, personalToken)

	testbed.Each(t, apiRoutes(postern), func(t *testing.T, route apiRoute) {
		testbed.Each(t, callers, func(t *testing.T, caller apiCaller) { route.verify(postern.in(t), caller) })

		if route.method == "GET" {
			return
		}
		for _, header := range []string{"Origin: https://evil.test", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
			postern.in(t).admin(route.method+" "+route.target, routeBodies[route.OperationID], header).is(403, "other sites")
		}
	})

	const changes = "SELECT count(*) FROM history WHERE revision > 1 AND table_name NOT IN ('tokens', 'revocations')"
	if changed := d.db.Count(t, changes); changed > 0 {
		t.Errorf("dry runs and refusals changed %d rows", changed)
	}
}
