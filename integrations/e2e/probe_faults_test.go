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

// inServerSnippet replaces text in postern-server.conf.
func inServerSnippet(old, with string) []fileEdit {
	return []fileEdit{{"snippets/postern-server.conf", old, with}}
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
	return name + `: {rule: "Host(` + "`" + probedHost + "`)" + condition +
		`", middlewares: [` + middlewares + `], service: wiki}`
}

// envoyRoute adds a route, with the guard disabled, before the site's own.
func envoyRoute(match string) []fileEdit {
	const own = "- match: {prefix: /}\n"
	return []fileEdit{{"envoy.yaml", own,
		"- {match: " + match + `, route: {cluster: wiki}, typed_per_filter_config: {envoy.filters.http.ext_authz: ` +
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

// A probeFault is a mistake in a proxy's files, with the cause that the probe must name and words of its cure.
type probeFault struct {
	edits       []fileEdit
	cause, cure string
}

var envoyFaults = map[string]probeFault{
	"no guard": {
		edits: envoyRoute("{prefix: /}"),
		cause: "no-guard",
		cure:  "ext_authz",
	},
	"an unguarded sibling": {
		edits: envoyRoute("{prefix: /admin/}"),
		cause: "unguarded-sibling",
		cure:  "ExtAuthzPerRoute",
	},
	"a stripped prefix": {
		edits: envoyStripsPrefix,
		cause: "stripped-prefix",
		cure:  "prefix_rewrite",
	},
	"a catch-all host": {
		edits: []fileEdit{{"envoy.yaml", "[" + probedHost + ", " + sharedHost + "]", `["*"]`}},
		cause: "catch-all-host",
		cure:  "domains",
	},
	"no /postern/": {
		edits: []fileEdit{{"envoy.yaml", "- *postern-pages", ""}},
		cause: "pages-not-passed",
		cure:  "/postern/ route",
	},
}

const caddyImport = "\timport postern\n"

var nginxFaults = map[string]probeFault{
	"no guard": {
		edits: ownNginxServer("location / {" + unguarded + "}"),
		cause: "no-guard",
		cure:  "postern-location.conf",
	},
	"only the server file": {
		edits: ownNginxServer(serverSnippet + "location / {" + unguarded + "}"),
		cause: "no-guard",
		cure:  "postern-location.conf",
	},
	"a forgotten server file": {
		edits: ownNginxServer(guardedRoot),
		cause: "no-server-file",
		cure:  "include snippets/postern-server.conf",
	},
	"the server file below a rewrite": {
		edits: ownNginxServer("rewrite ^ /index.php last;" + serverSnippet + guardedRoot),
		cause: "no-server-file",
		cure:  "above any rewrite",
	},
	"the same, to a public front controller": {
		edits: ownNginxServer("if ($uri !~ ^/admin/) { rewrite ^ /index.php last; }" + serverSnippet +
			"location /admin/ {" + guarded + "} location = /index.php {" + unguarded + "}"),
		cause: "server-rewrite",
		cure:  "above any rewrite",
	},
	"an unguarded PHP location": {
		edits: ownNginxServer(serverSnippet + guardedRoot + `location ~ \.php$ {` + unguarded + "}"),
		cause: "unguarded-sibling",
		cure:  "postern-location.conf",
	},
	"unguarded files on disk": {
		edits: ownNginxServer(serverSnippet + guardedRoot + `location ~ \.(css|js)$ { root .; }`),
		cause: "unguarded-sibling",
		cure:  "postern-location.conf",
	},
	"unguarded documents": {
		edits: ownNginxServer(serverSnippet + guardedRoot + `location ~ \.pdf$ { root .; }`),
		cause: "unguarded-sibling",
		cure:  "remove fastcgi_params",
	},
	"an unguarded folder": {
		edits: ownNginxServer(serverSnippet + guardedRoot + "location /home/ {" + unguarded + "}"),
		cause: "unguarded-sibling",
		cure:  "postern-location.conf",
	},
	"an unguarded public folder": {
		edits: ownNginxServer(serverSnippet + guardedRoot + "location /assets/ {" + unguarded + "}"),
		cause: "unguarded-sibling",
		cure:  "postern-location.conf",
	},
	"rewrite last": {
		edits: ownNginxServer(serverSnippet + rewritingRoot + `location ~ \.php$ {` + unguarded + "}"),
		cause: "rewrite-last",
		cure:  "leads to",
	},
	"rewrite last in one folder": {
		edits: ownNginxServer(serverSnippet + guardedRoot + "location /admin/ {" + locationSnippet + "rewrite ^ /app last; }" +
			"location = /app { internal;" + unguarded + "}"),
		cause: "rewrite-last",
		cure:  "leads to",
	},
	"satisfy any for one address": {
		edits: ownNginxServer(serverSnippet + "satisfy any; allow 127.0.0.1; deny all;" + guardedRoot),
		cause: "satisfy-any",
		cure:  "satisfy all",
	},
	"satisfy any for a network": {
		edits: ownNginxServer(serverSnippet + "satisfy any; allow 127.0.0.0/8; deny all;" + guardedRoot),
		cause: "satisfy-any",
		cure:  "satisfy all",
	},
	"satisfy any with auth_basic": {
		edits: ownNginxServer(serverSnippet + "satisfy any; auth_basic old; auth_basic_user_file /dev/null;" + guardedRoot),
		cause: "satisfy-any",
		cure:  "satisfy all",
	},
	"a stripped prefix": {
		edits: ownNginxServer(serverSnippet + guardedRoot +
			"location /admin/ { proxy_pass https://LISTEN/; proxy_set_header Host $host; }"),
		cause: "stripped-prefix",
		cure:  "$request_uri",
	},
	"a catch-all host": {
		edits: append(ownNginxServer(serverSnippet+guardedRoot), fileEdit{"conf.d/site.conf", " default_server", ""},
			fileEdit{"conf.d/test.conf", " ssl;", " ssl default_server;"}),
		cause: "catch-all-host",
		cure:  "return 421",
	},
	"the Host header as it was sent": {
		edits: inServerSnippet("X-Forwarded-Host $host$postern_port", "X-Forwarded-Host $http_host"),
		cause: "host-header",
		cure:  "$host",
	},
	"a fixed host": {
		edits: inServerSnippet("X-Forwarded-Host $host$postern_port", "X-Forwarded-Host "+sharedHost),
		cause: "changed-host",
		cure:  "Host",
	},
	"a fixed method": {
		edits: inServerSnippet("X-Original-Method $request_method", "X-Original-Method GET"),
		cause: "changed-method",
		cure:  "shipped",
	},
	"a fixed scheme": {
		edits: inServerSnippet("X-Forwarded-Proto $", "X-Forwarded-Proto http; # "),
		cause: "wrong-scheme",
		cure:  "Behind a load balancer",
	},
	"a missing header": {
		edits: inServerSnippet("X-Real-IP $remote_addr", `X-Real-IP ""`),
		cause: "incomplete-question",
		cure:  "shipped",
	},
	"no /postern/": {
		edits: inServerSnippet("^~ /postern/", "^~ /elsewhere/"),
		cause: "pages-not-passed",
		cure:  "postern-server.conf",
	},
	"a deny that covers /postern/": {
		edits: ownNginxServer(serverSnippet + "deny all; location / { allow all;" + guarded + "}"),
		cause: "pages-restricted",
		cure:  "Move them",
	},
	"anyone's X-Real-IP": {
		edits: ownNginxServer(serverSnippet + "set_real_ip_from 0.0.0.0/0;" + guardedRoot),
		cause: "trusted-address",
		cure:  "own addresses",
	},
	"no header for the report": {
		edits: inServerSnippet("proxy_set_header X-Real-IP", `proxy_set_header Postern-Probe ""; proxy_set_header X-Real-IP`),
		cause: "no-reports",
		cure:  "Upgrade",
	},
}

var traefikFaults = map[string]probeFault{
	"no guard": {
		edits: traefikRouters(traefikRouter("site", "", "")),
		cause: "no-guard",
		cure:  "postern@file",
	},
	"an unguarded sibling": {
		edits: traefikRouters(traefikRouter("site", "", "postern"), traefikRouter("admin", " && PathPrefix(`/admin/`)", "")),
		cause: "unguarded-sibling",
		cure:  "postern@file",
	},
	"a guard for GET only": {
		edits: traefikRouters(traefikRouter("site", "", ""), traefikRouter("get", " && Method(`GET`)", "postern")),
		cause: "conditional-guard",
		cure:  "every request",
	},
	"a stripped prefix": {
		edits: traefikRouters(traefikRouter("site", "", "strip, postern")),
		cause: "stripped-prefix",
		cure:  "before stripPrefix",
	},
	"a catch-all host": {
		edits: traefikRouters("site: {rule: \"PathPrefix(`/`)\", middlewares: [postern], service: wiki}"),
		cause: "catch-all-host",
		cure:  "Host(",
	},
	"no /postern/": {
		edits: []fileEdit{{"dynamic/postern.yml", "PathPrefix(`/postern/`)", "PathPrefix(`/elsewhere/`)"}},
		cause: "pages-not-passed",
		cure:  "postern.yml",
	},
	"trusted forwarding headers": {
		edits: append(traefikRouters(traefikRouter("site", "", "ask")),
			fileEdit{"traefik.yml", "  websecure:\n", "  websecure:\n    forwardedHeaders: {insecure: true}\n"}),
		cause: "trusted-forwarding",
		cure:  "trustForwardHeader",
	},
}

var caddyFaults = map[string]probeFault{
	"no guard": {
		edits: []fileEdit{{"Caddyfile", caddyImport, ""}},
		cause: "no-guard",
		cure:  "import postern",
	},
	"an unguarded sibling": {
		edits: []fileEdit{{"Caddyfile", caddyImport,
			"handle /admin/* {\nreverse_proxy UPSTREAM\n}\nroute {\n" + caddyImport + "}\n"}},
		cause: "unguarded-sibling",
		cure:  "import postern",
	},
	"a stripped prefix": {
		edits: []fileEdit{{"postern.caddy", "{http.request.orig_uri}", "{http.request.uri}"},
			{"Caddyfile", caddyImport, caddyImport + "uri strip_prefix /admin\n"}},
		cause: "stripped-prefix",
		cure:  "orig_uri",
	},
	"a handle above the import": {
		edits: []fileEdit{{"Caddyfile", caddyImport,
			"@php path *.php\nhandle @php {\nreverse_proxy UPSTREAM\n}\n" + caddyImport}},
		cause: "pages-not-passed",
		cure:  "first line",
	},
	"a catch-all host": {
		edits: []fileEdit{{"Caddyfile", "https://" + sharedHost, "https://"}},
		cause: "catch-all-host",
		cure:  "Name the host",
	},
	"no /postern/": {
		edits: []fileEdit{{"postern.caddy", "^/postern/", "^/elsewhere/"}},
		cause: "pages-not-passed",
		cure:  "postern.caddy",
	},
}

var probeFaults = map[string]map[string]probeFault{
	"nginx":      nginxFaults,
	"traefik":    traefikFaults,
	"caddy":      caddyFaults,
	"envoy-http": envoyFaults,
	"envoy-grpc": envoyFaults,
}

func TestProbeNamesFaults(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	fixture := startProbeFixture(t)
	eachProxy(t, func(t *testing.T, proxy string) {
		testbed.Each(t, probeFaults[proxy], func(t *testing.T, fault probeFault) {
			w := startEdited(t, proxy, fixture.wiring(t), fault.edits...)
			fixture.probe(t, w, probedURL).fails(fault.cause, fault.cure)
		})
	})
}

// The files of 0.1.0 let the application answer nginx's question in these cases.
func TestProbeNamesFaultsOfTheReleasedNginxFiles(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)

	faults := map[string]probeFault{
		"a forgotten server file": {
			edits: ownNginxServer(guardedRoot),
			cause: "no-server-file",
			cure:  "include snippets/postern-server.conf",
		},
		"a rewrite in the server block": {
			edits: ownNginxServer(serverSnippet + "if (!-e $request_filename) { rewrite ^ /index.php last; }" + guardedRoot),
			cause: "server-rewrite",
			cure:  "this version's postern-server.conf",
		},
	}
	testbed.Each(t, faults, func(t *testing.T, fault probeFault) {
		w := fixture.wiring(t)
		w.release = "0.1.0"
		fixture.probe(t, startEdited(t, "nginx", w, fault.edits...), probedURL).fails(fault.cause, fault.cure)
	})
}

func TestProbeSeesThroughAnUnguardedApplicationsRefusals(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	testbed.Each(t, applicationStatuses, func(t *testing.T, status int) {
		w := fixture.wiring(t)
		w.upstream = startFixedStatusApp(t, status)
		startEdited(t, "nginx", w, ownNginxServer(serverSnippet+guardedRoot+"location /admin/ {"+unguarded+"}")...)
		fixture.probe(t, w, probedURL).fails("unguarded-sibling", "postern-location.conf")
	})
}

func TestProbePassesAnInternalFrontController(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	site := ownNginxServer(serverSnippet + "location / {" + locationSnippet +
		"try_files $uri /index.php; } location = /index.php { internal;" + guarded + "}")
	fixture.probe(t, startEdited(t, "nginx", fixture.wiring(t), site...), probedURL).passes()
}

func TestProbeSaysThatPosternIsDown(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t)
	fixture.postern.Kill()
	eachProxy(t, func(t *testing.T, name string) {
		fixture.probe(t, startEdited(t, name, fixture.wiring(t)), probedURL).fails("postern-down", "postern health")
	})
}

func TestProbeSaysThatTheProxyIsNotTrusted(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t, "POSTERN_TRUSTED_PROXIES=192.0.2.1")
	eachProxy(t, func(t *testing.T, name string) {
		fixture.probe(t, startEdited(t, name, fixture.wiring(t)), probedURL).fails("untrusted-proxy", "trusted_proxies")
	})
}

func TestProbeNoticesAnotherPolicy(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	fixture := startProbeFixture(t)
	others := map[string]*deployment{}
	for name, change := range map[string][2]string{
		"the server opens a path":        {`"/public/**", allow: anyone`, `"/public/**", allow: authenticated`},
		"the server asks for a password": {`"/admin/**", allow: "group:admins"`, `"/admin/**", allow: anyone`},
		"the server refuses a path":      {`"/.git/**", deny: anyone`, `"/.git/**", allow: anyone`},
	} {
		others[name] = deploy(t, fixture.slapd, testbed.SQLite(t)).
			apply(strings.Replace(testbed.PolicyYAML, change[0], change[1], 1))
	}

	eachProxy(t, func(t *testing.T, proxy string) {
		w := startEdited(t, proxy, fixture.wiring(t))
		testbed.Each(t, others, func(t *testing.T, other *deployment) {
			other.probe(t, w, probedURL).fails("other-policy", "--config")
		})
	})
}

func TestProbeWhereForgedHeadersAreNotRefused(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t, "POSTERN_HEADERS_REFUSE_FORGED=false")
	eachProxy(t, func(t *testing.T, name string) {
		result := fixture.probe(t, startEdited(t, name, fixture.wiring(t)), probedURL).passes()
		result.hasNoWarning()
		contains(t, strings.Join(result.Unseen, "\n"), "headers.refuse_forged is off")
	})

	namedLocation := ownNginxServer(serverSnippet + "location / {" + locationSnippet +
		"try_files $uri @app; } location @app {" + unguarded + "}")
	fixture.probe(t, startEdited(t, "nginx", fixture.wiring(t), namedLocation...), probedURL).
		fails("forged-identity", "refuse_forged")
}
