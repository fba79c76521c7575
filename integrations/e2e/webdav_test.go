package e2e

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/webdav"

	"github.com/postern/postern/integrations/testbed"
)

const filesPolicy = `
version: 1
applications:
  files:
    sites: [wiki.example.test, localhost]
    upstream: {webdav: true}
    rules:
      - {path: "/**", allow: authenticated}
      - {path: "/home/{name}/**", allow: "user:{name}"}
      - {path: "/shared/hr/**", allow: "group:admins"}
      - {path: "/setup.php", allow: "group:admins"}
  other:
    sites: [www.example.test, wiki.example.test/apps/other]
    rules: [{path: "/**", allow: anyone}]
`

// startWebDAV starts an empty file server, and returns its address.
func startWebDAV(t *testing.T) string {
	return startApplication(t, &webdav.Handler{FileSystem: webdav.NewMemFS(), LockSystem: webdav.NewMemLS()})
}

func TestWebDAVBehindEachProxy(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(filesPolicy)
	postern := d.serve()

	releases := map[string]string{"the shipped files": "", "the files of 0.1.0": "0.1.0"}
	testbed.Each(t, releases, func(t *testing.T, release string) {
		eachProxy(t, func(t *testing.T, name string) {
			verifyWebDAV(postern.startProxy(t, name, wiring{upstream: startWebDAV(t), release: release}))
		})
	})

	contains(t, d.run("explain", "--user", "bob", "--method", "MOVE", "--destination", "/home/alice/a", wiki+"/a"),
		"403 Forbidden: for the Destination", "Reading PUT /home/alice/a: denied")
	contains(t, d.run("explain", "--user", "bob", "--method", "PROPFIND", wiki+"/shared"),
		"403 Forbidden: for a path beneath it", "/shared/hr")
	contains(t, d.run("explain", "--user", "bob", "--method", "PROPFIND", "--depth", "1", wiki+"/shared"), "200 OK")

	testbed.Eventually(t, "the trail has the Destination", func() bool {
		trail := d.run("audit", "--user", "bob", "--limit", "1000")
		return strings.Contains(trail, "; to wiki.example.test/home/alice/notes") &&
			strings.Contains(trail, "an allow row holds; to /home/bob/moved")
	})
}

func verifyWebDAV(f *front) {
	alice := as("alice")
	bob := as("bob")

	for _, folder := range []string{"/shared", "/shared/hr", "/shared/open"} {
		f.send("MKCOL "+folder, alice).is(201)
	}
	f.send("MKCOL /home", alice).is(201)
	f.send("MKCOL /home/alice", alice).is(201)
	f.send("MKCOL /home/bob", bob).is(201)
	f.send("PUT /home/alice/notes", alice, withBody("alice's")).is(201)
	f.send("PUT /shared/hr/salaries", alice, withBody("secret")).is(201)
	f.send("PUT /home/bob/notes", bob, withBody("bob's")).is(201)

	for _, destination := range []string{
		"https://" + wiki + "/home/alice/notes", "/home/alice/notes", "/home/bob/../alice/notes",
		"/home/bob/..%2Falice/notes", "/home/%61lice/notes",
		"//" + wiki + "/home/alice/notes", "home/alice/notes", "/home/bob/x?/../../alice/notes",
		"/home", "https://www.example.test/x", "/apps/other/x",
		"/home/bob/x\r\nDestination: /home/alice/notes", "/setup.php\r\nDestination: x",
	} {
		f.send("COPY /home/bob/notes", bob, "Destination: "+destination).is(403)
		f.send("MOVE /home/bob/notes", bob, "Destination: "+destination).is(403)
	}
	f.send("POST /home/bob/notes", bob, "X-HTTP-Method-Override: move", "Destination: /home/alice/notes", withBody("")).is(403)
	f.send("COPY /home/bob/notes", bob).is(403)
	f.send("GET /home/alice/notes", alice).is(200, "alice's")

	f.send("COPY /shared/", bob, "Destination: /home/bob/loot").is(403)
	f.send("MOVE /shared", bob, "Destination: /home/bob/loot").is(403)
	f.send("DELETE /shared/", bob, "Depth: 0").is(403)
	f.send("LOCK /shared/", bob).is(403)
	f.send("PROPFIND /shared/", bob).is(403)
	f.send("PROPFIND /shared/", bob, "Depth: 1").is(207)
	f.send("DELETE /apps", alice).is(403)
	f.send("GET /shared/hr/salaries", alice).is(200, "secret")

	f.send("COPY /shared/open", bob, "Destination: https://"+wiki+"/home/bob/Birch,%20Bob").is(201)
	f.send("MOVE /home/bob/notes", bob, "Destination: /home/bob/moved").is(201)
	f.send("COPY /shared", alice, "Destination: /home/alice/backup").is(201)
	f.send("DELETE /shared", alice).is(204)
}

var litmusResult = regexp.MustCompile(`(?m)\d+\. \w+\.* (pass|FAIL|SKIPPED|WARNING)|<- summary.*`)

func TestLitmusGivesTheSameResults(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(filesPolicy).serve()
	litmus := func(guard string) []string {
		f := nginxSite(t, wiring{postern: postern.Address, upstream: startWebDAV(t)},
			serverSnippet+"location / { "+guard+" proxy_pass http://UPSTREAM; proxy_set_header Host $http_host; }")

		cmd := exec.CommandContext(t.Context(), testbed.Program(t, "litmus"), "--keep-going",
			"http://localhost:"+testbed.Port(f.Address)+"/", "bob", "bob-pw")
		cmd.Dir = t.TempDir()
		output, _ := cmd.CombinedOutput() // it fails if any of its tests does
		return litmusResult.FindAllString(string(output), -1)
	}

	without := litmus("")
	with := litmus("include snippets/postern-location.conf;")
	if len(without) < 80 || !slices.Equal(with, without) {
		t.Errorf("with Postern:\n%s\nwithout:\n%s", strings.Join(with, "\n"), strings.Join(without, "\n"))
	}
}
