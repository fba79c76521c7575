package e2e

import (
	"crypto/rand"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// routePromises are what docs/api.md says of every route.
var routePromises = map[string]func(*instance, apiRoute){
	"other sites are refused":            verifyOtherSites,
	"an unnamed host reaches nothing":    verifyUnnamedHost,
	"unknown input is an error":          verifyUnknownInput,
	"another method is told what to use": verifyAllow,
	"a list can be searched and paged":   verifyList,
}

func TestEveryRouteKeepsThePromisesOfTheDocs(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		postern := deploy(t, slapd, db, withSignInPage).apply(testbed.PolicyYAML).serve()
		routes := apiRoutes(postern)
		fillLists(postern, db)

		testbed.Each(t, routePromises, func(t *testing.T, verify func(*instance, apiRoute)) {
			testbed.Each(t, routes, func(t *testing.T, route apiRoute) { verify(postern.in(t), route) })
		})
	})
}

// fillLists gives every list at least two items.
func fillLists(postern *instance, db *testbed.Database) {
	for _, name := range []string{"stage", "stars"} {
		postern.visitor().signIn("alice", wiki)
		postern.admin("POST /tokens", `{"applications": ["media"]}`).is(200)
		postern.admin("PUT /groups/"+name, "").is(200)
		postern.admin("PUT /groups/contractors/members/"+name, "").is(200)

		rule := `{"path": "/a", "effect": "allow", "principal": "group:no-` + name + `"}`
		postern.admin("POST /applications/media/rules", rule).is(200)
		postern.ask("carol", wiki, "/admin/"+name).is(403)
	}

	testbed.Eventually(postern.t, "the refusals are stored", func() bool {
		return db.Count(postern.t, "SELECT count(*) FROM audit WHERE user_name = 'carol' AND outcome = 'denied'") == 2
	})
}

// send calls the route as a superadmin, with a valid body.
func (route apiRoute) send(postern *instance, headers ...string) reply {
	return route.call(postern, apiCaller{headers: append(headers, as("alice"))})
}

func verifyOtherSites(postern *instance, route apiRoute) {
	marks := []string{"Origin: https://evil.test", "Origin: null", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"}
	for _, header := range marks {
		route.send(postern, header).is(403, "other sites")
	}

	if route.method == "GET" {
		for _, header := range []string{"Origin: http://postern", "Sec-Fetch-Site: same-origin", "Sec-Fetch-Site: none"} {
			route.send(postern, header).is(200)
		}
	}
}

func verifyUnnamedHost(postern *instance, route apiRoute) {
	const proxied = "X-Forwarded-For: 192.0.2.1"
	route.send(postern, proxied, "Host: other.example.org").is(403, "use public_url")

	if route.method == "GET" {
		route.send(postern, proxied, "Host: "+authHost).is(200)
	}
}

func verifyUnknownInput(postern *instance, route apiRoute) {
	line := route.method + " " + route.target
	postern.admin(line+"&scop=a", routeBodies[route.OperationID], route.ifMatch).is(400, "scop")

	if route.OperationID != "import" {
		postern.admin(line, `{"scop": "a"}`, route.ifMatch).is(400, "scop")
	}
	if route.RequestBody != nil {
		postern.admin(line, "null", route.ifMatch).is(400)
	}
	if route.OperationID == "labelScope" {
		postern.admin(line, "{}").is(400, "label is missing")
	}
}

func verifyAllow(postern *instance, route apiRoute) {
	description, _ := apiDescription()
	allowed := slices.Sorted(maps.Keys(description.Paths.Value(route.template).Operations()))

	for _, method := range []string{"GET", "POST", "PUT", "DELETE", "PATCH", "OPTIONS", "PROPFIND"} {
		if !slices.Contains(allowed, method) {
			exchange(postern.t, postern.Address, nil, method+" "+apiPrefix+route.target, "Host: postern", as("alice")).
				is(405).has("Allow", strings.Join(allowed, ", ")).has("Content-Type", "application/problem+json")
		}
	}
}

// isList reports whether the route answers with items. Those of countAudit are the steps of one chart.
func (route apiRoute) isList() bool {
	if route.method != "GET" || route.OperationID == "countAudit" {
		return false
	}

	content := route.Responses.Status(200).Value.Content.Get("application/json")
	return content != nil && content.Schema.Value.Properties["items"] != nil
}

func verifyList(postern *instance, route apiRoute) {
	if !route.isList() {
		return
	}
	for _, name := range []string{"q", "limit", "offset"} {
		if route.Parameters.GetByInAndName("query", name) == nil {
			postern.t.Errorf("the OpenAPI file lacks the parameter %s", name)
		}
	}

	path, _, _ := strings.Cut(route.target, "?")
	narrowing := map[string]string{"suggest": "&q=sta", "listAudit": "&kind=request&q=/ADMIN/sta"}[route.OperationID]
	get := func(query string) reply { return postern.admin("GET "+path+"?"+query, "").is(200) }

	whole := get("limit=1000" + narrowing)
	if whole.field("items.1") == "absent" {
		postern.t.Fatalf("the list is too short to page: %s", whole.body)
	}
	for offset := range 2 {
		get(fmt.Sprintf("limit=1&offset=%d%s", offset, narrowing)).
			hasFields("items.0", whole.field("items."+strconv.Itoa(offset)), "items.1", "absent", "total", whole.field("total"))
	}

	get("offset=9223372036854775807"+narrowing).hasFields("items", "[]")
	get("q=nothing-has-this").hasFields("items", "[]")
	if text, ok := searches[route.OperationID]; ok {
		get("q="+strings.ToUpper(text)).is(200, text)
	}
}

// searches have a text that some item of a list holds.
var searches = map[string]string{"listSignIns": "alice", "listWarnings": "no-stars", "listChanges": "payslips"}

// noise returns letters that PostgreSQL cannot compress.
func noise(length int) string {
	var text strings.Builder
	for text.Len() < length {
		text.WriteString(rand.Text())
	}
	return text.String()[:length]
}

func TestNoValueMakesARouteAnswer503(t *testing.T) {
	testbed.Slow(t, "it sends thousands of requests to each database")
	t.Parallel()

	values := []string{
		"", "\x00", "%\x00", "\xff", `\`, "-1", "9223372036854775807", "9223372036854775808", noise(1190), noise(9000),
		"0000-01-01", "0000-01-01T00:00:00Z", "0001-01-01T00:00:01Z", "0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00",
	}

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		postern := deploy(t, slapd, db, withSignInPage).apply(testbed.PolicyYAML).serve()

		for _, route := range apiRoutes(postern) {
			for _, value := range values {
				for _, request := range route.variants(value) {
					if r := request.send(postern, as("alice")); r.status >= 500 {
						t.Errorf("%d for %s %.150s %.150s", r.status, request.method, request.target, request.body)
					}
				}
			}
		}
	})
}

func TestAbsurdDatesAndOversizedRowsAreTheCallersToMend(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		postern := deploy(t, slapd, db).apply(testbed.PolicyYAML).serve()

		for _, query := range []string{"since=0000-01-01T00:00:00Z", "until=9999-12-31T23:59:59-23:00"} {
			postern.admin("GET /audit?"+query, "").is(400, "years 1 to 9999")
		}
		postern.admin("GET /audit?since=0001-01-01T00:00:00Z&until=9999-12-31T23:59:59Z", "").is(200)

		rule := func(size int) string {
			return fmt.Sprintf(`{"path": "/%s", "effect": "deny", "principal": "anyone"}`, noise(size-len("wiki/denyanyone")))
		}
		postern.admin("POST /applications/wiki/rules?dry_run=true", rule(2601)).is(200, "2600 bytes")

		// What a database can hold is taken, with a warning.
		compressible := fmt.Sprintf(`{"path": "/%s", "effect": "deny", "principal": "anyone"}`, strings.Repeat("a", 4000))
		postern.admin("POST /applications/wiki/rules", compressible).is(200, "2600 bytes")

		status := 400
		if strings.HasPrefix(db.URL, "sqlite:") {
			status = 200
		}
		for _, size := range []int{3000, 9000} { // more than a page gives another error
			postern.admin("POST /applications/wiki/rules", rule(size)).is(status, "2600 bytes")
		}

		added := postern.admin("POST /applications/wiki/rules", rule(2600)).is(200)
		postern.admin("PUT /applications/wiki/rules/"+added.field("id"), rule(3001), "If-Match: "+added.field("version")).is(status)

		permit := fmt.Sprintf(`{"principal": "user:%s", "role": "student", "scope": %q, "until": "2099-01-01T00:00:00.%sZ"}`,
			noise(1190), noise(1190), new(big.Int).SetBytes([]byte(noise(400))))
		postern.admin("POST "+mediaPermits, permit).is(status, "2600 bytes")
		roster := fmt.Sprintf("user,role,scope,until\n%s,student,%s,2099-01-01T00:00:00.%sZ",
			noise(1189), noise(1189), new(big.Int).SetBytes([]byte(noise(400))))
		postern.admin("POST /imports/permits?application=media", roster).is(status, "2600 bytes")
		postern.admin("POST /imports/rules?application=wiki", "path,group_name\n/"+noise(3000)+",staff").is(status, "2600 bytes")
	})
}

func TestAnOversizedRuleThatIsStoredStillCounts(t *testing.T) {
	t.Parallel()

	path := "/" + noise(3000)
	d := newDeployment(t).apply(testbed.PolicyYAML)
	d.db.Exec(t, "INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '"+path+"', 'deny', 'user:bob')")
	d.apply(d.run("policy", "export"))

	postern := d.serve()
	postern.ask("bob", wiki, path).is(403)
	postern.ask("carol", wiki, path).is(200)

	id := postern.admin("GET /applications/wiki/rules?q="+path[:30], "").field("items.0.id")
	postern.admin("DELETE /applications/wiki/rules/"+id, "").is(200)
	postern.admin("POST /history/"+postern.admin("GET /history", "").field("items.0.revision")+"/undo", "").is(200)
	postern.ask("bob", wiki, path).is(403)
}
