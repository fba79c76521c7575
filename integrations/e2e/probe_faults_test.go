package e2e

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// The parts of an nginx site.
const (
	serverSnippet   = "include snippets/postern-server.conf;\n"
	locationSnippet = "include snippets/postern-location.conf;\n"
	unguarded       = "proxy_pass http://UPSTREAM;\n"
	guarded         = locationSnippet + unguarded
	guardedRoot     = "location / {" + guarded + "}\n"
	rewritingRoot   = "location / {" + locationSnippet + "rewrite ^ /index.php last; }\n"
)

// ownNginxServer puts a server of its own in place of the example's, which keeps the certificate and the default server.
func ownNginxServer(body string) []fileEdit {
	return []fileEdit{
		{"conf.d/site.conf", probedHost + " " + sharedHost, "unused.example.test"},
		{"conf.d/test.conf", "", "server { listen LISTEN ssl; server_name " + probedHost + " " + sharedHost + ";\n" + body + "}"},
	}
}

// traefikRouters puts routers of its own in place of the example's.
func traefikRouters(routers ...string) []fileEdit {
	return []fileEdit{
		{"dynamic/site.yml", "Host(`" + probedHost + "`) || Host(`" + sharedHost + "`)", "Host(`unused.example.test`)"},
		{"dynamic/test.yml", "", `
http:
  routers: {` + strings.Join(routers, ", ") + `}
  middlewares:
    strip: {stripPrefix: {prefixes: [/admin, /calendar]}}
    ask: {forwardAuth: {address: "http://POSTERN/auth/traefik", trustForwardHeader: true}}
`},
	}
}

func traefikRouter(name, condition, middlewares string) string {
	return name + `: {rule: "Host(` + "`" + probedHost + "`)" + condition + `", middlewares: [` + middlewares + `], service: wiki}`
}

// envoyRoute adds a route, with the guard disabled, before the site's own.
func envoyRoute(match string) []fileEdit {
	const own = "- match: {prefix: /}\n"
	return []fileEdit{{"envoy.yaml", own, "- {match: " + match + `, route: {cluster: wiki}, typed_per_filter_config: {envoy.filters.http.ext_authz: ` +
		`{"@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute, disabled: true}}}` +
		"\n                        " + own}}
}

// envoyStripsPrefix adds a filter before ext_authz.
var envoyStripsPrefix = []fileEdit{{"envoy.yaml", "http_filters:\n", `http_filters:
                  - name: envoy.filters.http.lua
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      default_source_code:
                        inline_string: "function envoy_on_request(r) r:headers():replace(':path', (r:headers():get(':path'):gsub('^/admin/', '/'))) end"
`}}

type probeFault struct {
	edits       []fileEdit
	cause, cure string
}

var envoyFaults = map[string]probeFault{
	"no guard":             {envoyRoute("{prefix: /}"), "no-guard", "ext_authz"},
	"an unguarded sibling": {envoyRoute("{prefix: /admin/}"), "unguarded-sibling", "ExtAuthzPerRoute"},
	"a stripped prefix":    {envoyStripsPrefix, "stripped-prefix", "prefix_rewrite"},
	"a catch-all host":     {[]fileEdit{{"envoy.yaml", "[" + probedHost + ", " + sharedHost + "]", `["*"]`}}, "catch-all-host", "domains"},
	"no /postern/":         {[]fileEdit{{"envoy.yaml", "- *postern-pages", ""}}, "pages-not-passed", "/postern/ route"},
}

const caddyImport = "\timport postern\n"

var probeFaults = map[string]map[string]probeFault{
	"nginx": {
		"no guard":                        {ownNginxServer("location / {" + unguarded + "}"), "no-guard", "postern-location.conf"},
		"only the server file":            {ownNginxServer(serverSnippet + "location / {" + unguarded + "}"), "no-guard", "postern-location.conf"},
		"a forgotten server file":         {ownNginxServer(guardedRoot), "no-server-file", "include snippets/postern-server.conf"},
		"the server file below a rewrite": {ownNginxServer("rewrite ^ /index.php last;" + serverSnippet + guardedRoot), "no-server-file", "above any rewrite"},
		"the same, to a public front controller": {ownNginxServer("if ($uri !~ ^/admin/) { rewrite ^ /index.php last; }" + serverSnippet +
			"location /admin/ {" + guarded + "} location = /index.php {" + unguarded + "}"), "server-rewrite", "above any rewrite"},
		"an unguarded PHP location":  {ownNginxServer(serverSnippet + guardedRoot + `location ~ \.php$ {` + unguarded + "}"), "unguarded-sibling", "postern-location.conf"},
		"unguarded files on disk":    {ownNginxServer(serverSnippet + guardedRoot + `location ~ \.(css|js)$ { root .; }`), "unguarded-sibling", "postern-location.conf"},
		"unguarded documents":        {ownNginxServer(serverSnippet + guardedRoot + `location ~ \.pdf$ { root .; }`), "unguarded-sibling", "remove fastcgi_params"},
		"an unguarded folder":        {ownNginxServer(serverSnippet + guardedRoot + "location /home/ {" + unguarded + "}"), "unguarded-sibling", "postern-location.conf"},
		"an unguarded public folder": {ownNginxServer(serverSnippet + guardedRoot + "location /assets/ {" + unguarded + "}"), "unguarded-sibling", "postern-location.conf"},
		"rewrite last":               {ownNginxServer(serverSnippet + rewritingRoot + `location ~ \.php$ {` + unguarded + "}"), "rewrite-last", "leads to"},
		"rewrite last in one folder": {ownNginxServer(serverSnippet + guardedRoot + "location /admin/ {" + locationSnippet + "rewrite ^ /app last; }" +
			"location = /app { internal;" + unguarded + "}"), "rewrite-last", "leads to"},
		"satisfy any for one address": {ownNginxServer(serverSnippet + "satisfy any; allow 127.0.0.1; deny all;" + guardedRoot), "satisfy-any", "satisfy all"},
		"satisfy any for a network":   {ownNginxServer(serverSnippet + "satisfy any; allow 127.0.0.0/8; deny all;" + guardedRoot), "satisfy-any", "satisfy all"},
		"satisfy any with auth_basic": {ownNginxServer(serverSnippet + "satisfy any; auth_basic old; auth_basic_user_file /dev/null;" + guardedRoot), "satisfy-any", "satisfy all"},
		"a stripped prefix": {ownNginxServer(serverSnippet + guardedRoot + "location /admin/ { proxy_pass https://LISTEN/; proxy_set_header Host $host; }"),
			"stripped-prefix", "$request_uri"},
		"a catch-all host": {append(ownNginxServer(serverSnippet+guardedRoot), fileEdit{"conf.d/site.conf", " default_server", ""},
			fileEdit{"conf.d/test.conf", " ssl;", " ssl default_server;"}), "catch-all-host", "return 421"},
		"the Host header as it was sent": {[]fileEdit{{"snippets/postern-server.conf", "X-Forwarded-Host $host$postern_port", "X-Forwarded-Host $http_host"}}, "host-header", "$host"},
		"a fixed host":                   {[]fileEdit{{"snippets/postern-server.conf", "X-Forwarded-Host $host$postern_port", "X-Forwarded-Host " + sharedHost}}, "changed-host", "Host"},
		"a fixed method":                 {[]fileEdit{{"snippets/postern-server.conf", "X-Original-Method $request_method", "X-Original-Method GET"}}, "changed-method", "shipped"},
		"a fixed scheme":                 {[]fileEdit{{"snippets/postern-server.conf", "X-Forwarded-Proto $", "X-Forwarded-Proto http; # "}}, "wrong-scheme", "Behind a load balancer"},
		"a missing header":               {[]fileEdit{{"snippets/postern-server.conf", "X-Real-IP $remote_addr", `X-Real-IP ""`}}, "incomplete-question", "shipped"},
		"no /postern/":                   {[]fileEdit{{"snippets/postern-server.conf", "^~ /postern/", "^~ /elsewhere/"}}, "pages-not-passed", "postern-server.conf"},
		"a deny that covers /postern/":   {ownNginxServer(serverSnippet + "deny all; location / { allow all;" + guarded + "}"), "pages-restricted", "Move them"},
		"anyone's X-Real-IP":             {ownNginxServer(serverSnippet + "set_real_ip_from 0.0.0.0/0;" + guardedRoot), "trusted-address", "own addresses"},
		"no header for the report":       {[]fileEdit{{"snippets/postern-server.conf", "proxy_set_header X-Real-IP", `proxy_set_header Postern-Probe ""; proxy_set_header X-Real-IP`}}, "no-reports", "Upgrade"},
	},
	"traefik": {
		"no guard":             {traefikRouters(traefikRouter("site", "", "")), "no-guard", "postern@file"},
		"an unguarded sibling": {traefikRouters(traefikRouter("site", "", "postern"), traefikRouter("admin", " && PathPrefix(`/admin/`)", "")), "unguarded-sibling", "postern@file"},
		"a guard for GET only": {traefikRouters(traefikRouter("site", "", ""), traefikRouter("get", " && Method(`GET`)", "postern")), "conditional-guard", "every request"},
		"a stripped prefix":    {traefikRouters(traefikRouter("site", "", "strip, postern")), "stripped-prefix", "before stripPrefix"},
		"a catch-all host":     {traefikRouters("site: {rule: \"PathPrefix(`/`)\", middlewares: [postern], service: wiki}"), "catch-all-host", "Host("},
		"no /postern/":         {[]fileEdit{{"dynamic/postern.yml", "PathPrefix(`/postern/`)", "PathPrefix(`/elsewhere/`)"}}, "pages-not-passed", "postern.yml"},
		"trusted forwarding headers": {append(traefikRouters(traefikRouter("site", "", "ask")),
			fileEdit{"traefik.yml", "  websecure:\n", "  websecure:\n    forwardedHeaders: {insecure: true}\n"}), "trusted-forwarding", "trustForwardHeader"},
	},
	"caddy": {
		"no guard":             {[]fileEdit{{"Caddyfile", caddyImport, ""}}, "no-guard", "import postern"},
		"an unguarded sibling": {[]fileEdit{{"Caddyfile", caddyImport, "handle /admin/* {\nreverse_proxy UPSTREAM\n}\nroute {\n" + caddyImport + "}\n"}}, "unguarded-sibling", "import postern"},
		"a stripped prefix": {[]fileEdit{{"postern.caddy", "{http.request.orig_uri}", "{http.request.uri}"},
			{"Caddyfile", caddyImport, caddyImport + "uri strip_prefix /admin\n"}}, "stripped-prefix", "orig_uri"},
		"a handle above the import": {[]fileEdit{{"Caddyfile", caddyImport, "@php path *.php\nhandle @php {\nreverse_proxy UPSTREAM\n}\n" + caddyImport}},
			"pages-not-passed", "first line"},
		"a catch-all host": {[]fileEdit{{"Caddyfile", "https://" + sharedHost, "https://"}}, "catch-all-host", "Name the host"},
		"no /postern/":     {[]fileEdit{{"postern.caddy", "^/postern/", "^/elsewhere/"}}, "pages-not-passed", "postern.caddy"},
	},
	"envoy-http": envoyFaults,
	"envoy-grpc": envoyFaults,
}

func TestProbeNamesFaults(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	eachProxy(t, func(t *testing.T, proxy string) {
		testbed.Each(t, probeFaults[proxy], func(t *testing.T, fault probeFault) {
			w := startEdited(t, proxy, fixture.wiring(t), fault.edits...)
			fixture.probe(t, w, "https://"+probedHost+"/").fails(fault.cause, fault.cure)
		})
	})
}

// The files of 0.1.0 let the application answer nginx's question in these cases.
func TestProbeNamesFaultsOfTheReleasedNginxFiles(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)

	faults := map[string]probeFault{
		"a forgotten server file": {ownNginxServer(guardedRoot), "no-server-file", "include snippets/postern-server.conf"},
		"a rewrite in the server block": {ownNginxServer(serverSnippet + "if (!-e $request_filename) { rewrite ^ /index.php last; }" + guardedRoot),
			"server-rewrite", "this version's postern-server.conf"},
	}
	testbed.Each(t, faults, func(t *testing.T, fault probeFault) {
		w := fixture.wiring(t)
		w.release = "0.1.0"
		fixture.probe(t, startEdited(t, "nginx", w, fault.edits...), "https://"+probedHost+"/").fails(fault.cause, fault.cure)
	})
}

func TestProbeSeesThroughAnUnguardedApplicationsRefusals(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	testbed.Each(t, applicationStatuses, func(t *testing.T, status int) {
		w := fixture.wiring(t)
		w.upstream = startFixedStatusApp(t, status)
		startEdited(t, "nginx", w, ownNginxServer(serverSnippet+guardedRoot+"location /admin/ {"+unguarded+"}")...)
		fixture.probe(t, w, "https://"+probedHost+"/").fails("unguarded-sibling", "postern-location.conf")
	})
}

func TestProbePassesAnInternalFrontController(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	site := ownNginxServer(serverSnippet + "location / {" + locationSnippet + "try_files $uri /index.php; } location = /index.php { internal;" + guarded + "}")
	fixture.probe(t, startEdited(t, "nginx", fixture.wiring(t), site...), "https://"+probedHost+"/").passes()
}

func TestProbeSaysThatPosternIsDown(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	fixture.postern.Kill()
	eachProxy(t, func(t *testing.T, name string) {
		fixture.probe(t, startEdited(t, name, fixture.wiring(t)), "https://"+probedHost+"/").fails("postern-down", "postern health")
	})
}

func TestProbeSaysThatTheProxyIsNotTrusted(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t, "POSTERN_TRUSTED_PROXIES=192.0.2.1")
	eachProxy(t, func(t *testing.T, name string) {
		fixture.probe(t, startEdited(t, name, fixture.wiring(t)), "https://"+probedHost+"/").fails("untrusted-proxy", "trusted_proxies")
	})
}

func TestProbeNoticesAnotherPolicy(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	others := map[string]*deployment{}
	for name, change := range map[string][2]string{
		"the server opens a path":        {`"/public/**", allow: anyone`, `"/public/**", allow: authenticated`},
		"the server asks for a password": {`"/admin/**", allow: "group:admins"`, `"/admin/**", allow: anyone`},
		"the server refuses a path":      {`"/.git/**", deny: anyone`, `"/.git/**", allow: anyone`},
	} {
		others[name] = deploy(t, fixture.slapd, testbed.SQLite(t)).apply(strings.Replace(testbed.PolicyYAML, change[0], change[1], 1))
	}

	eachProxy(t, func(t *testing.T, proxy string) {
		w := startEdited(t, proxy, fixture.wiring(t))
		testbed.Each(t, others, func(t *testing.T, other *deployment) {
			other.probe(t, w, "https://"+probedHost+"/").fails("other-policy", "--config")
		})
	})
}

func TestProbeWhereForgedHeadersAreNotRefused(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t, "POSTERN_HEADERS_REFUSE_FORGED=false")
	eachProxy(t, func(t *testing.T, name string) {
		result := fixture.probe(t, startEdited(t, name, fixture.wiring(t)), "https://"+probedHost+"/").passes()
		result.hasNoWarning()
		contains(t, strings.Join(result.Unseen, "\n"), "headers.refuse_forged is off")
	})

	namedLocation := ownNginxServer(serverSnippet + "location / {" + locationSnippet + "try_files $uri @app; } location @app {" + unguarded + "}")
	fixture.probe(t, startEdited(t, "nginx", fixture.wiring(t), namedLocation...), "https://"+probedHost+"/").fails("forged-identity", "refuse_forged")
}
