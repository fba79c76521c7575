package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// publicCase is a request that passes without credentials.
var publicCase = testbed.Case{Method: "GET", Host: wiki, Target: "/public/a", Client: "192.0.2.7"}

// subrequestContract is what a proxy may rely on when it asks.
var subrequestContract = map[string]func(*testing.T, *deployment, *instance){
	"a missing or repeated header is named":                    verifyMissingHeaders,
	"only trusted proxies may ask":                             verifyTrustedProxies,
	"the client is the last entry that is not a load balancer": verifyForwardedFor,
	"a host cannot smuggle a path":                             verifySmuggledPaths,
	"an announced body is not waited for":                      verifyAnnouncedBody,
	"nothing else answers 200":                                 verifyOtherRoutes,
	"identity headers":                                         verifyIdentityHeaders,
	"identity headers fit a proxy's buffer":                    verifyManyGroups,
	"forged identity headers are refused":                      verifyForgedHeaders,
	"bad credentials are challenged":                           verifyBadCredentials,
	"metrics count the answers":                                verifyMetrics,
}

// awkwardPeople are joiner, who is in too many groups for a header, and zoe, whose values need escaping.
func awkwardPeople() string {
	joiner := manyGroups("joiner", 300) + testbed.GroupLDIF("team-zebra", testbed.PersonDN("joiner"))
	zoe := testbed.PersonLDIF("zoe",
		"displayName:: Wm/DqyANClgtRXZpbDogMTAwJQ==", "employeeNumber: 1,2", "mail: "+strings.Repeat("m", 4000))
	groupWithComma := "dn: cn=a\\,b,ou=groups,dc=example,dc=test\nobjectClass: groupOfNames\ncn: a,b\nmember: " +
		testbed.PersonDN("zoe") + "\n"
	return joiner + zoe + groupWithComma
}

func TestTheProxyContract(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, awkwardPeople())
	eachParser(t, func(t *testing.T, settings []string) {
		settings = append(settings, "POSTERN_LOAD_BALANCERS=198.51.100.0/24")
		verifySubrequestContract(t, deploy(t, slapd, testbed.SQLite(t), settings...))
	})
}

func verifySubrequestContract(t *testing.T, d *deployment) {
	d.apply(testbed.PolicyYAML)
	d.db.Exec(t, `INSERT INTO acl (application, path, effect, principal) VALUES ('wiki', '/zoo', 'allow', 'group:team-zebra')`)
	postern := d.serve()

	testbed.Each(t, subrequestContract, func(t *testing.T, verify func(*testing.T, *deployment, *instance)) {
		verify(t, d.in(t), postern.in(t))
	})
}

func verifyMissingHeaders(t *testing.T, _ *deployment, postern *instance) {
	for dialect, question := range subrequests {
		line, headers := question(publicCase)
		for at, header := range headers {
			name, _, _ := strings.Cut(header, ":")
			without := slices.Delete(slices.Clone(headers), at, at+1)
			exchange(t, postern.Address, nil, line, append(without, "Host: "+wiki)...).is(400, name+" is missing")
			postern.askVia(dialect, publicCase, header).is(400, name+" is repeated")
			contains(t, postern.Log(), name+" is missing", name+" is repeated")
		}
	}

	postern.get("/auth/nginx", forwarded(publicCase)...).
		is(400, "proxy_set_header X-Original-URI $request_uri;", "proxy_set_header X-Real-IP $remote_addr;")
	postern.askFrom("unix:", wiki, "/public/a").is(400, "not an IP address")

	status := askByGRPC(t, postern.authorizationClient(), withPlainHeaders(testbed.Case{}), "")
	if status != 400 {
		t.Errorf("an empty Check got %d", status)
	}
}

func verifyTrustedProxies(t *testing.T, d *deployment, _ *instance) {
	strict := d.serve("POSTERN_TRUSTED_PROXIES=192.0.2.1")
	for dialect := range subrequests {
		strict.askVia(dialect, publicCase).is(403)
	}

	status := askByGRPC(t, strict.authorizationClient(), withPlainHeaders(publicCase), publicCase.Client)
	if status != 403 {
		t.Errorf("gRPC got %d", status)
	}
}

func verifyForwardedFor(t *testing.T, _ *deployment, postern *instance) {
	for client, status := range map[string]int{
		"10.1.2.3, 198.51.100.1,198.51.100.2": 200,
		"10.1.2.3, 192.0.2.7, 198.51.100.1":   403,
		"::ffff:10.1.2.3":                     200,
		"10.1.2.3:4711":                       200,
		"10.1.2.3, x":                         400,
	} {
		t.Run(client, func(t *testing.T) {
			c := testbed.Case{User: "bob", Method: "GET", Host: wiki, Target: "/ops/x", Client: client}
			postern.in(t).askVia("traefik", c).is(status)
		})
	}
}

func verifySmuggledPaths(_ *testing.T, _ *deployment, postern *instance) {
	for _, host := range []string{"www.example.test?", "www.example.test#", "x@www.example.test"} {
		postern.askVia("ingress-nginx", testbed.Case{Method: "GET", Host: host, Target: "/calendar", Client: "192.0.2.7"}).is(403)
	}
}

func verifyAnnouncedBody(_ *testing.T, _ *deployment, postern *instance) {
	postern.ask("bob", wiki, "/", "Content-Length: 10").is(200).has("Connection", "close")
	postern.ask("bob", wiki, "/", "Transfer-Encoding: chunked").is(200).has("Connection", "close")
}

func verifyOtherRoutes(t *testing.T, _ *deployment, postern *instance) {
	for _, line := range []string{
		"OPTIONS *", "GET /", "GET /auth", "GET /auth/nginx/", "GET //auth/nginx", "GET /auth/envoy", "GET /auth/envoyx",
	} {
		r := exchange(t, postern.Address, nil, line, "Host: www.example.test", "X-Forwarded-For: 192.0.2.7")
		if r.status < 400 {
			t.Errorf("%s: status %d", line, r.status)
		}
	}
}

func verifyIdentityHeaders(t *testing.T, d *deployment, postern *instance) {
	anonymous := postern.ask("", wiki, "/public/a", basic("bob", "not checked")).is(200)
	for _, name := range []string{"Remote-User", "Remote-Groups", "Remote-Name", "Remote-Email", "Remote-Attr-Employeenumber"} {
		if !slices.Equal(anonymous.header[name], []string{""}) {
			t.Errorf("%s is %q", name, anonymous.header[name])
		}
	}

	postern.ask("zoe", wiki, "/").has("Remote-Name", "Zo%C3%AB %0D%0AX-Evil: 100%25").has("Remote-Groups", "a%2Cb").
		has("Remote-Attr-Employeenumber", "1%2C2").has("Remote-Email", "")
	d.serve("POSTERN_HEADERS_UTF8=true").ask("zoe", wiki, "/").has("Remote-Name", "Zoë %0D%0AX-Evil: 100%25")
}

func verifyManyGroups(t *testing.T, _ *deployment, postern *instance) {
	crowded := postern.ask("joiner", wiki, "/zoo").is(200).has("Remote-Groups-Truncated", "true")
	var wire strings.Builder
	_ = crowded.header.Write(&wire)

	groups := crowded.header.Get("Remote-Groups")
	if !strings.HasPrefix(groups, "team-zebra,") || wire.Len() > 3584-len("HTTP/1.1 200 OK\r\n\r\n") {
		t.Errorf("%d bytes of headers, groups %.50s", wire.Len(), groups)
	}

	// A second guard in a chain is sent the first one's headers.
	postern.ask("joiner", wiki, "/zoo", "Remote-Groups-Truncated: true", "Remote-Groups: "+groups).is(200)
}

func verifyForgedHeaders(_ *testing.T, _ *deployment, postern *instance) {
	for _, name := range []string{
		"Remote_User", "remote.groups", "REMOTE_ATTR_EMPLOYEENUMBER", "Remote-Attr-Other", "Remote-Groups_Truncated",
	} {
		postern.ask("bob", wiki, "/", name+": x").is(403)
	}

	postern.ask("bob", wiki, "/", "X-HTTP-Method-Override: a,b,c,d,e").is(403)
	postern.ask("dana", wiki, "/", "X_HTTP_Method_Override: delete").is(403)

	postern.ask("bob", wiki, "/", "Remote-Addr: x", "Remote-User: bob").is(200).has("Remote-User", "bob")
	postern.ask("bob", wiki, "/", "Remote-User: x").is(403)
	postern.ask("bob", wiki, "/", "Remote-User:").is(403)
	postern.ask("", wiki, "/public/a", "Remote-User:").is(200)
}

func verifyBadCredentials(_ *testing.T, _ *deployment, postern *instance) {
	for _, header := range []string{
		basic("bob", ""), basic("", ""), basic("*", "bob-pw"), basic("b*", "bob-pw"),
		basic("bob)(uid=*", "bob-pw"), basic("bob", "bob-pw "),
		basic("bob\x00", "bob-pw"), "Authorization: Basic !!!", "Authorization: Basic",
		"Authorization: Bearer x", as("bob") + "\r\n" + as("bob"),
	} {
		postern.ask("", wiki, "/", header).is(401)
	}
}

func verifyMetrics(t *testing.T, d *deployment, _ *instance) {
	postern := d.serve() // with no answers to other cases
	verifySmuggledPaths(t, d, postern)
	postern.ask("bob", wiki, "/").is(200)

	postern.get("/metrics").is(200,
		`postern_decisions_total{dialect="ingress-nginx",status="403"} 3`, `postern_dependency_up{dependency="directory"} 1`)
}
