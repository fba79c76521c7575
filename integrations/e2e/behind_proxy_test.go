package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/postern/postern/integrations/testbed"
)

const wiki = "wiki.example.test"

const gitApplication = `
  git:
    sites: [wiki.example.test/git]
    pass_authorization: true
    refusal: {message: "Only <b>maintainers</b> push.", contact: "<a>git-team@example.test"}
    rules: [{path: "/**", allow: authenticated}, {path: /git/push, allow: nobody}]
`

func manyGroups(user string, count int) string {
	ldif := testbed.PersonLDIF(user)
	for i := range count {
		ldif += testbed.GroupLDIF(fmt.Sprintf("a-project-with-a-long-name-%04d", i), testbed.PersonDN(user))
	}
	return ldif
}

// proxyContract is what the files of every release must do.
var proxyContract = map[string]func(*testing.T, *front){
	"answers":        verifyAnswers,
	"body":           verifyBody,
	"websocket":      verifyWebSocket,
	"forged request": verifyForgedRequest,
	"odd paths":      verifyOddPaths,
	"credentials":    verifyCredentials,
}

func verifyProxyContract(t *testing.T, f *front) {
	testbed.Each(t, proxyContract, func(t *testing.T, verify func(*testing.T, *front)) { verify(t, f.in(t)) })
}

func TestBehindEachProxy(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, manyGroups("joiner", 200))
	redis := testbed.StartRedis(t)
	d := deploy(t, slapd, testbed.Postgres(t), "POSTERN_REDIS="+redis.URL).apply(testbed.PolicyYAML + gitApplication)
	upstream := startUpstream(t)

	eachProxy(t, func(t *testing.T, name string) {
		postern := d.in(t).serve()
		relay := testbed.StartRelay(t, postern.Address)
		grpcRelay := testbed.StartRelay(t, postern.grpc)
		f := startFront(t, name, wiring{
			listen:   testbed.FreeAddress(t),
			postern:  relay.Address,
			grpc:     grpcRelay.Address,
			upstream: upstream,
			hosts:    []string{wiki},
		})

		verifyProxyContract(t, f)
		t.Run("forged identity", func(t *testing.T) { verifyForgedIdentity(t, f.in(t)) })
		t.Run("refusal", func(t *testing.T) { verifyRefusal(t, f.in(t), d.in(t)) })
		t.Run("keep-alive", func(t *testing.T) {
			verifyKeepAlive(t, f.in(t), func() int { return relay.Connections() + grpcRelay.Connections() })
		})

		t.Run("outage", func(t *testing.T) {
			f := f.in(t)
			slapd.Kill()
			f.send("GET /", basic("erin", "not-cached")).is(503).has("Www-Authenticate", "")
			f.send("GET /public/a").is(200)
			slapd.Start(t)

			postern.Kill()
			if status := f.send("GET /public/a").status; status < 500 {
				t.Errorf("without Postern the status is %d", status)
			}
		})
	})
}

func verifyKeepAlive(t *testing.T, f *front, connections func() int) {
	before := connections()
	for range 10 {
		f.send("GET /", as("bob")).is(200)
		f.send("GET /").is(401)
		f.send("GET /admin", as("bob")).is(403)
	}

	if made := connections() - before; made > 2 {
		t.Errorf("30 requests made %d connections to Postern", made)
	}
}

func verifyAnswers(_ *testing.T, f *front) {
	f.send("GET /page?a=b", basic("CAROL", "carol-pw")).is(200, `"Target":"/page?a=b"`).upstream().
		has("Remote-User", "carol").has("Remote-Groups", "editors,staff").has("Remote-Name", "Carol Cole").
		has("Remote-Email", "carol@example.test").has("Remote-Attr-Employeenumber", "1002").has("Remote-Groups-Truncated", "")
	f.send("GET /", as("joiner")).upstream().has("Remote-Groups-Truncated", "true")
	f.send("PROPFIND /page", as("bob")).is(200, "PROPFIND")

	f.send("GET /").is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`).has("Cache-Control", "no-store")
	f.send("GET /", basic("bob", "wrong")).is(401)
	f.send("GET /admin/users", as("bob")).is(403)
	f.send("DELETE /page", as("dana")).is(403)
	f.send("POST /page", as("dana"), "Content-Length: 0", "X-HTTP-Method-Override: DELETE").is(403)
}

func verifyRefusal(t *testing.T, f *front, d *deployment) {
	page := f.send("POST /git/push?key=1", as("bob"), navigation, withBody("a=b")).
		has("Content-Type", "text/html; charset=utf-8").
		is(403, "Only &lt;b&gt;maintainers&lt;/b&gt; push.", "&lt;a&gt;git-team@example.test", "<dd>bob</dd>")
	f.send("GET /git/push", as("bob"), "Accept: application/json").has("Content-Type", "application/problem+json").
		is(403, `"user":"bob"`, `"status":403`, `"reference":"`, "maintainers")
	f.send("GET /.git/config", navigation, "Postern-Refusal: user=forged").is(403, "Access denied")

	reference := regexp.MustCompile(`<dd>(\w{6}-\w+)</dd>`).FindStringSubmatch(page.body)
	if reference == nil {
		t.Fatal("the page has no reference")
	}
	testbed.Eventually(t, "the reference finds the record", func() bool {
		return strings.Contains(d.run("audit", reference[1]), "denied      request bob git POST wiki.example.test/git/push from ")
	})
}

func verifyBody(t *testing.T, f *front) {
	const size = 3 << 20 // above nginx's default limit, which the subrequest must not apply
	client := f.client()
	withLength := bytes.NewReader(make([]byte, size))
	chunked := io.MultiReader(bytes.NewReader(make([]byte, size)))

	for _, body := range []io.Reader{withLength, chunked} {
		request, _ := http.NewRequest(http.MethodPost, f.url(wiki, "/page"), body)
		request.SetBasicAuth("bob", "bob-pw")
		response, err := client.Do(request)
		testbed.Must(t, err)

		seen, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		contains(t, string(seen), `"Method":"POST"`, fmt.Sprintf(`"BodyLength":%d`, size))
	}
	f.send("POST /public/a", as("bob"), "Content-Length: 0").is(403)
}

func verifyWebSocket(t *testing.T, f *front) {
	r := f.send("GET /public/a", "Upgrade: h2c", "Connection: Upgrade, HTTP2-Settings", "HTTP2-Settings: AAMAAABk")
	if r.status == 200 {
		if f.name == "traefik" { // see docs/security.md
			r.upstream().has("Http2-Settings", "")
		} else {
			r.upstream().has("Upgrade", "")
		}
	}

	options := &websocket.DialOptions{HTTPClient: f.client()}
	_, response, _ := websocket.Dial(t.Context(), f.url(wiki, "/socket"), options) //nolint:bodyclose // Dial does
	if response == nil || response.StatusCode != 401 {
		t.Errorf("an anonymous upgrade got %v", response)
	}

	options.HTTPHeader = http.Header{"Authorization": {strings.TrimPrefix(as("bob"), "Authorization: ")}}
	socket, _, err := websocket.Dial(t.Context(), f.url(wiki, "/socket"), options) //nolint:bodyclose // Dial does
	testbed.Must(t, err)
	defer socket.CloseNow() //nolint:errcheck // the test is over

	testbed.Must(t, socket.Write(t.Context(), websocket.MessageText, []byte("hello")))
	if _, message, err := socket.Read(t.Context()); string(message) != "hello bob" {
		t.Errorf("got %q, %v", message, err)
	}
}

var identityHeaders = []string{
	"Remote-User", "Remote-Groups", "Remote-Name", "Remote-Email", "Remote-Attr-employeeNumber", "Remote-Groups-Truncated",
}

// verifyIdentityIsOverwritten forges every identity header. It is for an instance that does not refuse forged headers itself.
func verifyIdentityIsOverwritten(f *front) {
	var forged []string
	for _, name := range identityHeaders {
		forged = append(forged, name+": forged", strings.ToUpper(name)+": forged")
	}

	anonymous := f.send("GET /public/a", forged...).upstream()
	for _, name := range identityHeaders {
		anonymous.has(name, "")
	}

	f.send("GET /", append(forged, as("dana"))...).
		upstream().has("Remote-User", "dana").has("Remote-Groups", "contractors").has("Remote-Groups-Truncated", "")
}

func verifyForgedIdentity(t *testing.T, f *front) {
	for _, name := range identityHeaders {
		f.send("GET /public/a", name+": forged").is(403)
		f.send("GET /", strings.ToUpper(name)+": forged").is(403)
		f.send("GET /", name+": forged", as("dana")).is(403)
	}
	f.send("GET /", as("dana"), "Remote-User: dana", "Remote-User: alice").is(403)
	f.send("GET /", as("dana"), "Remote-User: dana", "Remote-Attr-employeeNumber: 1003").upstream().has("Remote-User", "dana")

	// A proxy may drop these or refuse the request, but the application must not see them.
	for _, header := range []string{
		"Remote_User: forged", "Remote.User: forged", "Remote-Attr-Role: forged", "Remote_Attr_employeeNumber: forged",
	} {
		if r := f.send("GET /public/a", header); strings.Contains(r.body, "forged") {
			t.Errorf("%s reached the application", header)
		}
	}
	for _, header := range []string{"Connection: Remote-User", "Connection: keep-alive\r\nConnection: close, remote-user"} {
		if r := f.send("GET /", as("bob"), header); r.status == 200 {
			r.upstream().has("Remote-User", "bob")
		}
	}
}

func verifyForgedRequest(t *testing.T, f *front) {
	forged := []string{
		"X-Original-URI: /public/a", "X-Original-URL: https://wiki.example.test/public/a", "X-Forwarded-Uri: /public/a",
		"X-Envoy-Original-Path: /public/a", "X-Forwarded-Host: www.example.test",
		"X-Original-Method: GET", "X-Forwarded-Method: GET",
		"X-Forwarded-For: 10.1.2.3", "X-Real-IP: 10.1.2.3", "Forwarded: for=10.1.2.3;host=www.example.test",
	}

	f.send("GET /admin/users", forged...).is(401)
	f.send("GET /ops/x", append(forged, as("bob"))...).is(403)
	f.send("DELETE /page", append(forged, as("dana"))...).is(403)

	if r := f.send("GET https://www.example.test/admin/users"); strings.Contains(r.body, "Target") {
		t.Error("an absolute target chose another application's rules")
	}
	if r := exchange(t, f.Address, f.tls, "GET /admin/users", "Host: www.example.test"); strings.Contains(r.body, "Target") {
		t.Error("the Host header chose another application's rules")
	}
}

func verifyOddPaths(t *testing.T, f *front) {
	for _, target := range []string{
		"/public/../admin/users", "/public/%2e%2e/admin/users", "/public/..%2Fadmin/users", "/public/..;/admin/users",
		"/public/%252e%252e/admin/users", "//admin/users", "/admin//users", "/./admin/users", "/%61dmin/users", "/ADMIN/users",
		"/admin%2Fusers", `/admin\users`, "/admin;x=1/users", "/%2561dmin/users",
		"/admin/users?/public/a", "/admin/users#/../../public/a",
		"/admin%00/users", "/admin/%zz",
	} {
		if r := f.send("GET "+target, as("bob")); r.status < 400 || r.status > 404 {
			t.Errorf("%s: status %d, %.100s", target, r.status, r.body)
		}
	}
	for _, target := range []string{"/api/group%2Fproject;jsessionid=1", "/caf%E9/100%25.txt", "/a?next=../x"} {
		f.send("GET "+target, as("bob")).is(200, target)
	}
}

func verifyCredentials(_ *testing.T, f *front) {
	f.send("GET /", as("bob")).upstream().has("Authorization", "")
	for _, header := range []string{
		as("bob"), strings.Replace(as("bob"), "Basic", "bAsIc", 1), basic("bob", "wrong"), "Authorization: Negotiate YWJj",
	} {
		f.send("GET /public/a", header).upstream().has("Authorization", "")
	}
	if r := f.send("GET /public/a", "Authorization: Bearer own", as("bob")); r.status == 200 {
		r.upstream().has("Authorization", "")
	}

	token := "Bearer " + strings.Repeat("own.", 1200)
	f.send("GET /public/a", "Authorization: "+token).upstream().has("Authorization", token)
	f.send("GET /git/repo", as("bob")).upstream().has("Authorization", strings.TrimPrefix(as("bob"), "Authorization: "))
}
