package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/postern/postern/integrations/testbed"
)

// subrequests puts a case as each proxy does: a request line, and the headers that it must send.
var subrequests = map[string]func(c testbed.Case) (string, []string){
	"nginx": func(c testbed.Case) (string, []string) {
		return "GET /auth/nginx", []string{"X-Original-Method: " + c.Method, "X-Forwarded-Host: " + c.Host, "X-Original-URI: " + c.Target, "X-Real-IP: " + c.Client}
	},
	"ingress-nginx": func(c testbed.Case) (string, []string) {
		return "GET /auth/ingress-nginx", []string{"X-Original-Method: " + c.Method, "X-Original-URL: https://" + c.Host + c.Target, "X-Real-IP: " + c.Client}
	},
	"traefik": func(c testbed.Case) (string, []string) { return "GET /auth/traefik", forwarded(c) },
	"caddy":   func(c testbed.Case) (string, []string) { return "GET /auth/caddy?the=client%zz", forwarded(c) },
	"envoy": func(c testbed.Case) (string, []string) {
		return c.Method + " /auth/envoy" + c.Target, []string{"X-Forwarded-For: 10.9.9.9, " + c.Client}
	},
}

func forwarded(c testbed.Case) []string {
	return []string{"X-Forwarded-Method: " + c.Method, "X-Forwarded-Host: " + c.Host, "X-Forwarded-Uri: " + c.Target, "X-Forwarded-For: 10.9.9.9, " + c.Client}
}

func (i *instance) askVia(dialect string, c testbed.Case, more ...string) reply {
	i.t.Helper()
	line, headers := subrequests[dialect](c)
	host := "postern"
	if dialect == "envoy" {
		host = c.Host
	}
	return exchange(i.t, i.Address, nil, line, slices.Concat(headers, more, []string{as(c.User), "Host: " + host})...)
}

func (i *instance) authorizationClient() auth.AuthorizationClient {
	conn, err := grpc.NewClient(i.grpc, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	testbed.Must(i.t, err)
	i.t.Cleanup(func() { _ = conn.Close() })
	return auth.NewAuthorizationClient(conn)
}

func askByGRPC(t *testing.T, client auth.AuthorizationClient, c testbed.Case, raw bool) int {
	t.Helper()
	request := &auth.AttributeContext_HttpRequest{Method: c.Method, Host: c.Host, Path: c.Target}
	if _, value, ok := strings.Cut(as(c.User), ": "); ok && raw {
		request.HeaderMap = &core.HeaderMap{Headers: []*core.HeaderValue{{Key: "authorization", RawValue: []byte(value)}}}
	} else if ok {
		request.Headers = map[string]string{"authorization": value}
	}
	source := &core.Address{Address: &core.Address_SocketAddress{SocketAddress: &core.SocketAddress{Address: c.Client}}}
	response, err := client.Check(t.Context(), &auth.CheckRequest{Attributes: &auth.AttributeContext{
		Source: &auth.AttributeContext_Peer{Address: source}, Request: &auth.AttributeContext_Request{Http: request},
	}})
	testbed.Must(t, err)
	if response.GetStatus().GetCode() == 0 { // all that Envoy looks at
		return http.StatusOK
	}
	return int(response.GetDeniedResponse().GetStatus().GetCode())
}

// caseName names a subtest. A slash in it would read as a further level.
func caseName(c testbed.Case) string {
	name := fmt.Sprintf("%s %s %s%s from %s", cmp.Or(c.User, "anonymous"), c.Method, c.Host, c.Target, c.Client)
	return strings.ReplaceAll(name, "/", "|")
}

func TestEveryCaseThroughEveryDialect(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		postern := deploy(t, slapd, db).apply(testbed.PolicyYAML).serve()
		client := postern.authorizationClient()
		for _, c := range testbed.Cases() {
			for dialect := range subrequests {
				r := postern.askVia(dialect, c)
				if dialect == "envoy" && strings.Contains(c.Host, "@") {
					r.is(http.StatusBadRequest) // net/http refuses it before we see it
					continue
				}
				if r.status != c.Status || r.header.Get("Cache-Control") != "no-store" {
					t.Errorf("%s: %+v: status %d, headers %v", dialect, c, r.status, r.header)
				}
				if r.body != "" && (r.status == 200 || strings.HasSuffix(dialect, "nginx")) {
					t.Errorf("%s: %+v: a body: %s", dialect, c, r.body)
				}
			}
			for _, raw := range []bool{false, true} {
				if status := askByGRPC(t, client, c, raw); status != c.Status {
					t.Errorf("gRPC: %+v: status %d", c, status)
				}
			}
		}
	})
}

func TestExplainAgreesWithEveryCase(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML)
	for _, c := range testbed.Cases() {
		var explanation struct{ Status int }
		output := d.run("explain", "--json", "--user", c.User, "--method", c.Method, "--from", c.Client, "https://"+c.Host+c.Target)
		if err := json.Unmarshal([]byte(output), &explanation); err != nil || explanation.Status != c.Status {
			t.Errorf("%+v: %s", c, output)
		}
	}
	contains(t, d.run("explain", "--user", "carol", "https://media.example.test/2026F/CISC181/011/a.mp4"),
		"200 OK", "media", "editors, staff", "has:view@{term}", "user:carol has role instructor on 2026F/CISC181", "Reading GET /2026F/CISC181/011/a.mp4")
	contains(t, d.run("explain", "--user", "bob", "wiki.example.test/admin%2Fusers"),
		"403 Forbidden", "Reading GET /admin%2Fusers: allowed", "Reading GET /admin/users: denied", "group:admins: does not hold")
}

func TestTheProxyContract(t *testing.T) {
	t.Parallel()

	ldif := manyGroups("joiner", 300) + testbed.GroupLDIF("team-zebra", testbed.PersonDN("joiner")) +
		testbed.PersonLDIF("zoe", "displayName:: Wm/DqyANClgtRXZpbDogMTAwJQ==", "employeeNumber: 1,2", "mail: "+strings.Repeat("m", 4000)) +
		"dn: cn=a\\,b,ou=groups,dc=example,dc=test\nobjectClass: groupOfNames\ncn: a,b\nmember: " + testbed.PersonDN("zoe") + "\n"
	d := deploy(t, testbed.StartSlapd(t, ldif), testbed.SQLite(t), "POSTERN_LOAD_BALANCERS=198.51.100.0/24").apply(testbed.PolicyYAML)
	d.db.Exec(t, `INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '/zoo', 'allow', 'group:team-zebra')`)
	postern := d.serve()
	public := testbed.Case{Method: "GET", Host: wiki, Target: "/public/a", Client: "192.0.2.7"}

	t.Run("a missing or repeated header is named", func(t *testing.T) {
		postern := postern.in(t)
		for dialect, question := range subrequests {
			line, headers := question(public)
			for at, header := range headers {
				name, _, _ := strings.Cut(header, ":")
				without := slices.Delete(slices.Clone(headers), at, at+1)
				exchange(t, postern.Address, nil, line, append(without, "Host: "+wiki)...).is(400, name+" is missing")
				postern.askVia(dialect, public, header).is(400, name+" is repeated")
				contains(t, postern.Log(), name+" is missing", name+" is repeated")
			}
		}
		postern.get("/auth/nginx", forwarded(public)...).
			is(400, "proxy_set_header X-Original-URI $request_uri;", "proxy_set_header X-Real-IP $remote_addr;")
		postern.askFrom("unix:", wiki, "/public/a").is(400, "not an IP address")
		if status := askByGRPC(t, postern.authorizationClient(), testbed.Case{}, false); status != 400 {
			t.Errorf("an empty Check got %d", status)
		}
	})
	t.Run("only trusted proxies may ask", func(t *testing.T) {
		d := d.in(t)
		strict := d.serve("POSTERN_TRUSTED_PROXIES=192.0.2.1")
		for dialect := range subrequests {
			strict.askVia(dialect, public).is(403)
		}
		if status := askByGRPC(t, strict.authorizationClient(), public, false); status != 403 {
			t.Errorf("gRPC got %d", status)
		}
	})
	t.Run("the client is the last entry that is not a load balancer", func(t *testing.T) {
		postern := postern.in(t)
		for client, status := range map[string]int{
			"10.1.2.3, 198.51.100.1,198.51.100.2": 200, "10.1.2.3, 192.0.2.7, 198.51.100.1": 403, "::ffff:10.1.2.3": 200, "10.1.2.3:4711": 200, "10.1.2.3, x": 400,
		} {
			postern.askVia("traefik", testbed.Case{User: "bob", Method: "GET", Host: wiki, Target: "/ops/x", Client: client}).is(status)
		}
	})
	t.Run("a host cannot smuggle a path", func(t *testing.T) {
		postern := postern.in(t)
		for _, host := range []string{"www.example.test?", "www.example.test#", "x@www.example.test"} {
			postern.askVia("ingress-nginx", testbed.Case{Method: "GET", Host: host, Target: "/calendar", Client: "192.0.2.7"}).is(403)
		}
	})
	t.Run("an announced body is not waited for", func(t *testing.T) {
		postern := postern.in(t)
		postern.ask("bob", wiki, "/", "Content-Length: 10").is(200).has("Connection", "close")
		postern.ask("bob", wiki, "/", "Transfer-Encoding: chunked").is(200).has("Connection", "close")
	})
	t.Run("nothing else answers 200", func(t *testing.T) {
		postern := postern.in(t)
		for _, line := range []string{"OPTIONS *", "GET /", "GET /auth", "GET /auth/nginx/", "GET //auth/nginx", "GET /auth/envoy", "GET /auth/envoyx"} {
			if r := exchange(t, postern.Address, nil, line, "Host: www.example.test", "X-Forwarded-For: 192.0.2.7"); r.status < 400 {
				t.Errorf("%s: status %d", line, r.status)
			}
		}
	})
	t.Run("identity headers", func(t *testing.T) {
		d := d.in(t)
		postern := postern.in(t)
		anonymous := postern.ask("", wiki, "/public/a", basic("bob", "not checked")).is(200)
		for _, name := range []string{"Remote-User", "Remote-Groups", "Remote-Name", "Remote-Email", "Remote-Attr-Employeenumber"} {
			if !slices.Equal(anonymous.header[name], []string{""}) {
				t.Errorf("%s is %q", name, anonymous.header[name])
			}
		}
		postern.ask("zoe", wiki, "/").has("Remote-Name", "Zo%C3%AB %0D%0AX-Evil: 100%25").has("Remote-Groups", "a%2Cb").
			has("Remote-Attr-Employeenumber", "1%2C2").has("Remote-Email", "")
		d.serve("POSTERN_HEADERS_UTF8=true").ask("zoe", wiki, "/").has("Remote-Name", "Zoë %0D%0AX-Evil: 100%25")

		crowded := postern.ask("joiner", wiki, "/zoo").is(200).has("Remote-Groups-Truncated", "true")
		var wire strings.Builder
		_ = crowded.header.Write(&wire)
		if groups := crowded.header.Get("Remote-Groups"); !strings.HasPrefix(groups, "team-zebra,") || wire.Len() > 3584-len("HTTP/1.1 200 OK\r\n\r\n") {
			t.Errorf("%d bytes of headers, groups %.50s", wire.Len(), groups)
		}
		for _, name := range []string{"Remote_User", "remote.groups", "REMOTE_ATTR_EMPLOYEENUMBER", "Remote-Attr-Other", "Remote-Groups_Truncated"} {
			postern.ask("bob", wiki, "/", name+": x").is(403)
		}
		postern.ask("bob", wiki, "/", "X-HTTP-Method-Override: a,b,c,d,e").is(403)
		postern.ask("dana", wiki, "/", "X_HTTP_Method_Override: delete").is(403)
		postern.ask("bob", wiki, "/", "Remote-Addr: x", "Remote-User: bob").is(200).has("Remote-User", "bob")
		postern.ask("bob", wiki, "/", "Remote-User: x").is(403)
		postern.ask("bob", wiki, "/", "Remote-User:").is(403)
		postern.ask("", wiki, "/public/a", "Remote-User:").is(200)
		postern.ask("joiner", wiki, "/zoo", "Remote-Groups-Truncated: true", "Remote-Groups: "+crowded.header.Get("Remote-Groups")).is(200)
	})
	t.Run("bad credentials are challenged", func(t *testing.T) {
		postern := postern.in(t)
		for _, header := range []string{
			basic("bob", ""), basic("", ""), basic("*", "bob-pw"), basic("b*", "bob-pw"), basic("bob)(uid=*", "bob-pw"), basic("bob", "bob-pw "),
			basic("bob\x00", "bob-pw"), "Authorization: Basic !!!", "Authorization: Basic", "Authorization: Bearer x", as("bob") + "\r\n" + as("bob"),
		} {
			postern.ask("", wiki, "/", header).is(401)
		}
	})
	t.Run("metrics count the answers", func(t *testing.T) {
		postern := postern.in(t)
		postern.get("/metrics").is(200, `postern_decisions_total{dialect="ingress-nginx",status="403"} 3`, `postern_dependency_up{dependency="directory"} 1`)
	})
}
