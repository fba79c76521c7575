package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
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

// eachParser runs a test with the fast HTTP parser, which is the default, and with net/http alone.
// It gives the test the settings for that.
func eachParser(t *testing.T, test func(t *testing.T, settings []string)) {
	t.Helper()
	testbed.Each(t, map[string][]string{"fast parser": nil, "standard parser": {"POSTERN_FAST_HTTP=false"}}, test)
}

// subrequests turn a case into what each proxy sends: a request line, and the headers that it must send.
var subrequests = map[string]func(c testbed.Case) (string, []string){
	"nginx": func(c testbed.Case) (string, []string) {
		return "GET /auth/nginx", []string{
			"X-Original-Method: " + c.Method,
			"X-Forwarded-Host: " + c.Host,
			"X-Original-URI: " + c.Target,
			"X-Real-IP: " + c.Client,
		}
	},
	"ingress-nginx": func(c testbed.Case) (string, []string) {
		return "GET /auth/ingress-nginx", []string{
			"X-Original-Method: " + c.Method,
			"X-Original-URL: https://" + c.Host + c.Target,
			"X-Real-IP: " + c.Client,
		}
	},
	"traefik": func(c testbed.Case) (string, []string) { return "GET /auth/traefik", forwarded(c) },
	"caddy":   func(c testbed.Case) (string, []string) { return "GET /auth/caddy?the=client%zz", forwarded(c) },
	"envoy": func(c testbed.Case) (string, []string) {
		return c.Method + " /auth/envoy" + c.Target, []string{"X-Forwarded-For: 10.9.9.9, " + c.Client}
	},
}

func forwarded(c testbed.Case) []string {
	return []string{
		"X-Forwarded-Method: " + c.Method,
		"X-Forwarded-Host: " + c.Host,
		"X-Forwarded-Uri: " + c.Target,
		"X-Forwarded-For: 10.9.9.9, " + c.Client,
	}
}

// askVia asks about a case in one of the HTTP dialects.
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

// grpcForms turn a case into what Envoy sends over gRPC, with and without encode_raw_headers.
var grpcForms = map[string]func(testbed.Case) *auth.AttributeContext_HttpRequest{
	"grpc":                  withPlainHeaders,
	"grpc with raw headers": withRawHeaders,
}

func withPlainHeaders(c testbed.Case) *auth.AttributeContext_HttpRequest {
	request := &auth.AttributeContext_HttpRequest{Method: c.Method, Host: c.Host, Path: c.Target}
	if _, value, ok := strings.Cut(as(c.User), ": "); ok {
		request.Headers = map[string]string{"authorization": value}
	}
	return request
}

func withRawHeaders(c testbed.Case) *auth.AttributeContext_HttpRequest {
	request := &auth.AttributeContext_HttpRequest{Method: c.Method, Host: c.Host, Path: c.Target}
	if _, value, ok := strings.Cut(as(c.User), ": "); ok {
		request.HeaderMap = &core.HeaderMap{Headers: []*core.HeaderValue{{Key: "authorization", RawValue: []byte(value)}}}
	}
	return request
}

// askByGRPC returns the status that Envoy would give to a request from an address.
func askByGRPC(t *testing.T, client auth.AuthorizationClient, request *auth.AttributeContext_HttpRequest, from string) int {
	t.Helper()
	source := &core.Address{Address: &core.Address_SocketAddress{SocketAddress: &core.SocketAddress{Address: from}}}
	response, err := client.Check(t.Context(), &auth.CheckRequest{Attributes: &auth.AttributeContext{
		Source:  &auth.AttributeContext_Peer{Address: source},
		Request: &auth.AttributeContext_Request{Http: request},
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
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		eachParser(t, func(t *testing.T, settings []string) { verifyEveryCase(t, d.in(t).serve(settings...)) })
	})
}

func verifyEveryCase(t *testing.T, postern *instance) {
	client := postern.authorizationClient()
	for _, c := range testbed.Cases() {
		t.Run(caseName(c), func(t *testing.T) {
			eachDialect(t, func(t *testing.T, dialect string) { verifyCase(t, postern.in(t).askVia(dialect, c), dialect, c) })

			for name, form := range grpcForms {
				t.Run(name, func(t *testing.T) {
					if status := askByGRPC(t, client, form(c), c.Client); status != c.Status {
						t.Errorf("status %d, want %d", status, c.Status)
					}
				})
			}
		})
	}
}

func eachDialect(t *testing.T, test func(t *testing.T, dialect string)) {
	t.Helper()
	eachOf(t, slices.Collect(maps.Keys(subrequests)), test)
}

func verifyCase(t *testing.T, r reply, dialect string, c testbed.Case) {
	// Envoy's host and path are the client's own, and net/http turns some away before we see them.
	isGoParsed := strings.Contains(t.Name(), "/standard_parser/")
	path, _, _ := strings.Cut(c.Target, "?")
	if dialect == "envoy" && (strings.Contains(c.Host, "@") || (isGoParsed && strings.Contains(path, "%zz"))) {
		r.is(http.StatusBadRequest)
		return
	}

	r.is(c.Status).has("Cache-Control", "no-store")
	mustBeEmpty := r.status == 200 || strings.HasSuffix(dialect, "nginx")
	if mustBeEmpty && r.body != "" {
		t.Errorf("a body: %s", r.body)
	}
}

func TestExplainAgreesWithEveryCase(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML)
	for _, c := range testbed.Cases() {
		t.Run(caseName(c), func(t *testing.T) {
			output := d.in(t).run("explain", "--json", "--user", c.User, "--method", c.Method, "--from", c.Client,
				"https://"+c.Host+c.Target)

			var explanation struct{ Status int }
			if err := json.Unmarshal([]byte(output), &explanation); err != nil || explanation.Status != c.Status {
				t.Errorf("want %d: %s", c.Status, output)
			}
		})
	}

	contains(t, d.run("explain", "--user", "carol", "https://media.example.test/2026F/CISC181/011/a.mp4"),
		"200 OK", "media", "editors, staff", "has:view@{term}", "user:carol has role instructor on 2026F/CISC181",
		"Reading GET /2026F/CISC181/011/a.mp4")
	contains(t, d.run("explain", "--user", "bob", "wiki.example.test/admin%2Fusers"),
		"403 Forbidden", "Reading GET /admin%2Fusers: allowed", "Reading GET /admin/users: denied", "group:admins: does not hold")
}
