package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// nginxSite serves the wiki over plain HTTP, with these lines as its server block.
func nginxSite(t *testing.T, w wiring, lines string) *front {
	t.Helper()
	w.folder = testbed.Folder(t)
	w.copyNginxFiles(t)
	listen := testbed.FreeAddress(t)
	lines = strings.ReplaceAll(lines, "UPSTREAM", w.upstream)
	testbed.Write(t, w.folder, "conf.d/site.conf", "server { listen "+listen+"; server_name "+wiki+";\n"+lines+"\n}")

	nginx := testbed.Nginx(t, w.folder, "")
	nginx.Address = listen
	return &front{Process: nginx.Start(t), t: t, name: "nginx", hosts: []string{wiki}}
}

const guardedLocation = "location / { include snippets/postern-location.conf; proxy_pass http://UPSTREAM; }\n"

// startBehindNginx starts Postern and an application, and makes a folder with the closed file admin/report.
func startBehindNginx(t *testing.T) (w wiring, root string) {
	t.Helper()
	testbed.Program(t, "nginx")
	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML)
	w = wiring{postern: d.serve().Address, upstream: startUpstream(t)}

	root = testbed.Folder(t)
	testbed.Write(t, root, "admin/report", "secret")
	return w, root
}

func TestNginxFailsClosed(t *testing.T) {
	t.Parallel()

	w, root := startBehindNginx(t)
	frontController := "root " + root + "; if (!-e $request_filename) { rewrite ^ /index.php last; }\n"

	t.Run("the server snippet is forgotten", func(t *testing.T) {
		nginxSite(t, w, guardedLocation).send("GET /admin/x").is(500, "postern-server.conf")
	})
	t.Run("it is forgotten, and a break skips the location snippet's checks", func(t *testing.T) {
		location := "location / { rewrite ^/(.*) /app/$1 break; " +
			"include snippets/postern-location.conf; proxy_pass http://UPSTREAM; }"
		nginxSite(t, w, location).send("GET /admin/x").is(500)

		f := nginxSite(t, w, serverSnippet+location)
		f.send("GET /admin/x").is(401)
		f.send("GET /admin/x", as("alice")).is(200, "/app/admin/x")
	})
	t.Run("a rewrite in the server block", func(t *testing.T) {
		f := nginxSite(t, w, serverSnippet+frontController+guardedLocation)
		f.send("GET /admin/x").is(401)
		f.send("GET /admin/x", as("bob")).is(403)
		f.send("GET /admin/x", as("alice")).upstream().has("Remote-User", "alice")
		f.send("GET /postern/signout").is(303)
		f.send("GET /.postern/auth").is(404)
	})
	t.Run("a rewrite before the snippet", func(t *testing.T) {
		f := nginxSite(t, w, frontController+serverSnippet+guardedLocation)
		f.send("GET /admin/x").is(500, "before any rewrite")
		f.send("GET /admin/report").is(503) // the file exists, so only the question to Postern is rewritten
	})
	t.Run("an error page that answers 200", func(t *testing.T) {
		down := w
		down.postern = testbed.FreeAddress(t)
		sorry := "error_page 502 504 =200 /sorry; location = /sorry { return 200 sorry; }\n"
		nginxSite(t, down, serverSnippet+sorry+guardedLocation).send("GET /admin/x").is(503)
	})
}

func TestNginxSitesThatKeepWorking(t *testing.T) {
	t.Parallel()

	w, root := startBehindNginx(t)

	t.Run("ordinary redirects within nginx still work", func(t *testing.T) {
		f := nginxSite(t, w, serverSnippet+"root "+root+`;
			location / { include snippets/postern-location.conf; try_files $uri @app; }
			location /old { include snippets/postern-location.conf; rewrite ^ /new last; }
			location ~ ^/api/(.*)$ { include snippets/postern-location.conf; return 200 "captured $1"; }
			location @app { include snippets/postern-location.conf; proxy_pass http://UPSTREAM; }`)
		f.send("GET /admin/report", as("alice")).is(200, "secret")
		f.send("GET /page", as("bob"), "Cookie: own=1").upstream().has("Remote-User", "bob").has("Cookie", "own=1")
		f.send("GET /old", as("bob")).upstream().has("Remote-User", "bob")
		f.send("GET /api/7").is(200, "captured 7")
	})
	t.Run("the new snippets work with the postern-http.conf of 0.1.0, which users edit", func(t *testing.T) {
		mixed := w
		mixed.edit = func(text string) string {
			if !strings.Contains(text, "upstream postern {") {
				return text
			}
			return testbed.Shipped(t, "integrations/e2e/testdata/releases/0.1.0/proxies/nginx/postern-http.conf",
				"127.0.0.1:9180", w.postern)
		}
		nginxSite(t, mixed, serverSnippet+guardedLocation).send("GET /", as("bob")).is(200)
	})
}

// Postern itself must refuse here, so the files are those of 0.1.0.
func TestForgedHeadersThatNginxWouldPassOn(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, "POSTERN_LDAP_ATTRIBUTES=employeeNumber,title").apply(testbed.PolicyYAML)
	w := wiring{postern: d.serve().Address, upstream: startUpstream(t), release: "0.1.0"}

	named := nginxSite(t, w, serverSnippet+`
		location / { include snippets/postern-location.conf; try_files $uri @app; }
		location @app { proxy_pass http://UPSTREAM; }`)
	named.send("GET /page", as("bob")).is(200)
	named.send("GET /page", as("bob"), "Remote-User: alice").is(403)
	named.send("GET /public/a", "Remote-Groups: admins").is(403)

	nginxSite(t, w, serverSnippet+guardedLocation).send("GET /page", as("bob"), "Remote-Attr-title: dean").is(403)
}

const (
	environmentInPHP   = `<?php foreach ($_SERVER as $name => $value) { if (is_string($value)) echo "\n$name=$value\n"; }`
	environmentInShell = "#!/bin/sh\nprintf 'Content-Type: text/plain\\r\\n\\r\\n\\n'\nenv\n"
)

// A gateway is a server that nginx reaches by another protocol than HTTP.
type gateway struct {
	location string // the lines of nginx's location block
	command  func(t *testing.T, address string) []string
}

func TestNginxBeforeGatewayProtocols(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML)
	postern := d.serve("POSTERN_HEADERS_REFUSE_FORGED=false") // so that the snippets alone are tested
	bobsCookie := postern.visitor().signIn("bob", wiki).cookie(wiki)

	folder := testbed.Folder(t)
	php := testbed.Write(t, folder, "index.php", environmentInPHP)
	script := testbed.Write(t, folder, "env.cgi", environmentInShell)
	testbed.Must(t, os.Chmod(script, 0o755))

	fcgiwrap := func(_ *testing.T, address string) []string { return []string{"fcgiwrap", "-s", "tcp:" + address} }
	uwsgi := func(socket string) func(*testing.T, string) []string { // its modifier 9 runs a CGI script
		return func(_ *testing.T, address string) []string {
			return []string{"uwsgi-core", "--plugin", "cgi", socket, address, "--scgi-modifier1", "9", "--cgi", script}
		}
	}

	const fastCGI = "include snippets/postern-fastcgi.conf; fastcgi_param SCRIPT_FILENAME %s; fastcgi_pass UPSTREAM;"
	gateways := map[string]gateway{
		"PHP-FPM":                     {fmt.Sprintf(fastCGI, php), phpFPM},
		"PHP-FPM after Debian's file": {"include /etc/nginx/fastcgi_params; " + fmt.Sprintf(fastCGI, php), phpFPM},
		"fcgiwrap":                    {fmt.Sprintf(fastCGI, script), fcgiwrap},
		"uwsgi": {
			"include snippets/postern-uwsgi.conf; uwsgi_modifier1 9; uwsgi_pass UPSTREAM;",
			uwsgi("--uwsgi-socket"),
		},
		"SCGI": {"include snippets/postern-scgi.conf; scgi_pass UPSTREAM;", uwsgi("--scgi-socket")},
	}
	testbed.Each(t, gateways, func(t *testing.T, c gateway) {
		address := testbed.FreeAddress(t)
		(&testbed.Process{Command: c.command(t, address), Address: address}).Start(t)
		f := nginxSite(t, wiring{postern: postern.Address, upstream: address}, serverSnippet+"location / { "+c.location+" }")

		f.send("GET /").is(401)
		bob := f.send("GET /?a=b", bobsCookie, basic("alice", "x"), "Remote-User: alice", "Remote-Groups-Truncated: alice").
			is(200, "\nREMOTE_USER=bob\n", "\nHTTP_REMOTE_USER=bob\n", "\nHTTP_REMOTE_GROUPS=staff\n",
				"\nHTTP_REMOTE_ATTR_EMPLOYEENUMBER=1001\n", "\nHTTP_COOKIE=other=1\n", "\nQUERY_STRING=a=b\n")
		anonymous := f.send("GET /public/a", basic("alice", "x"), "Remote-User: alice").is(200, "\nREQUEST_URI=/public/a\n")
		for _, forbidden := range []string{"alice", "AUTHORIZATION"} {
			if strings.Contains(bob.body+anonymous.body, forbidden) {
				t.Errorf("%s reached the application:\n%s%s", forbidden, bob.body, anonymous.body)
			}
		}
	})
}

// phpFPM returns the command for that server, whose program Debian names by its version.
func phpFPM(t *testing.T, address string) []string {
	found, _ := filepath.Glob("/usr/sbin/php-fpm*")
	if len(found) == 0 {
		testbed.Skip(t, "php-fpm is not installed")
	}

	folder := testbed.Folder(t)
	config := testbed.Write(t, folder, "fpm.conf",
		"[global]\nerror_log = "+folder+"/fpm.log\n[www]\nlisten = "+address+"\npm = static\npm.max_children = 1\n")
	return []string{found[0], "--nodaemonize", "--allow-to-run-as-root", "--fpm-config", config}
}
