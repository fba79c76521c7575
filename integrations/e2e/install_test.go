package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/integrations/testbed"
)

// runsOutsideTheCheckout shows that an installed binary runs the demo and serves.
func runsOutsideTheCheckout(t *testing.T, binary string, env ...string) {
	demo := (&testbed.Process{Command: []string{binary, "demo", "--listen", "127.0.0.1:0"}}).Start(t)
	testbed.Eventually(t, "the demo listens", func() bool { return strings.Contains(demo.Log(), "msg=listening") })
	sites := regexp.MustCompile(`http://(\S+)/wiki/`).FindStringSubmatch(demo.Log())[1]
	exchange(t, sites, nil, "GET /wiki/", "Host: "+sites, as("bob")).is(200)
	exchange(t, sites, nil, "GET /postern/widget.js", "Host: "+sites).is(200)

	postern := &instance{t: t, Process: &testbed.Process{Command: []string{binary, "serve"}, Address: testbed.FreeAddress(t)}}
	postern.Env = append(slices.Clip(env), "POSTERN_LISTEN="+postern.Address, "POSTERN_LDAP_URLS="+testbed.StartSlapd(t, "").URL, "POSTERN_LDAP_BASE_DN="+testbed.BaseDN)
	postern.Start(t)
	apply := &testbed.Process{Command: []string{binary, "policy", "apply", testbed.Write(t, t.TempDir(), "policy.yaml", testbed.PolicyYAML)}, Env: postern.Env}
	if apply.Start(t).Wait() != 0 {
		t.Fatal(apply.Log())
	}
	postern.await(200, "bob", wiki, "/")
}

// releaseBuild lets one test at a time compile with the release's flags, so that the next finds
// the packages in Go's build cache.
var releaseBuild sync.Mutex

func buildAsReleased(t *testing.T, program string, args ...string) {
	t.Helper()
	releaseBuild.Lock()
	defer releaseBuild.Unlock()
	testbed.Run(t, "", program, args...)
}

func TestDebianPackage(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "dpkg-deb")
	testbed.Program(t, "slapd")
	out, root := t.TempDir(), t.TempDir()
	buildAsReleased(t, "bash", filepath.Join(testbed.Root(), "integrations/debian/build"), out, "1.2.3", runtime.GOARCH)
	contains(t, testbed.Run(t, "", "env", "-C", out, "sha256sum", "--check", "SHA256SUMS"), ".deb: OK")
	testbed.Run(t, "", "dpkg-deb", "--raw-extract", out+"/postern_1.2.3_"+runtime.GOARCH+".deb", root)
	binary, config := root+"/usr/bin/postern", root+"/etc/postern/postern.yaml"
	contains(t, testbed.Run(t, "", "env", binary, "version"), "postern 1.2.3")
	contains(t, testbed.Run(t, "", "zcat", root+"/usr/share/man/man1/postern.1.gz"), "postern policy apply FILE", `\-\-prune`)
	contains(t, testbed.Run(t, "", "cat", root+"/DEBIAN/conffiles"), "/etc/postern/postern.yaml", "/etc/nginx/snippets/postern-location.conf")
	contains(t, testbed.Run(t, "", "cat", root+"/usr/share/bash-completion/completions/postern", root+"/lib/systemd/system/postern.service"),
		"__start_postern", "ExecStart=/usr/bin/postern serve")
	if text := testbed.Run(t, "", "cat", config); strings.Contains(text, "\nsecret:") || !strings.Contains(text, "\ndatabase: sqlite:/var/lib/postern/") {
		t.Error(text)
	}
	runsOutsideTheCheckout(t, binary, "POSTERN_CONFIG="+config, "POSTERN_DATABASE="+testbed.SQLite(t).URL)
}

func TestGoInstallFromAClone(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "slapd")
	if _, err := os.Stat(filepath.Join(testbed.Root(), ".git")); err != nil {
		testbed.Skip(t, "this is not a git checkout")
	}
	clone, bin := t.TempDir(), t.TempDir()
	testbed.Run(t, "", "git", "-c", "safe.directory=*", "clone", "--quiet", "file://"+testbed.Root(), clone)

	// Without -trimpath, the build cache would hold nothing for a clone in a new folder.
	buildAsReleased(t, "env", "-C", clone, "GOBIN="+bin, "CGO_ENABLED=0", "go", "install", "-trimpath", "./cmd/postern")
	testbed.Must(t, os.RemoveAll(clone))
	runsOutsideTheCheckout(t, bin+"/postern", "POSTERN_DATABASE="+testbed.SQLite(t).URL)
}

// TestKubernetesManifests is as far as one gets without a cluster: the built-in
// kinds fit their schemas, the config runs, and the probes and URLs are answered.
func TestKubernetesManifests(t *testing.T) {
	t.Parallel()

	for _, file := range []string{"postern.yaml", "ingress-nginx.yaml"} {
		testbed.Run(t, "", "kubernetes-validate", "--strict", "../kubernetes/"+file)
	}
	folder, all := testbed.Folder(t), ""
	var configMap struct{ Data map[string]string }
	for _, file := range []string{"envoy-gateway.yaml", "traefik.yaml", "ingress-nginx.yaml", "postern.yaml"} {
		text := testbed.Shipped(t, "integrations/kubernetes/"+file, "/run/secrets/postern", folder)
		for document := range strings.SplitSeq(text, "\n---\n") {
			testbed.Must(t, yaml.Unmarshal([]byte(document), &configMap))
		}
		all += text
	}
	for name, value := range map[string]string{
		"database": testbed.Postgres(t).URL, "redis": testbed.StartRedis(t).URL, "secret": strings.Repeat("s", 32), "bind_password": testbed.ServicePassword,
	} {
		testbed.Write(t, folder, name, value)
	}
	config := strings.NewReplacer("10.0.0.0/8", "127.0.0.1", "ldaps://ldap.example.org", testbed.StartSlapd(t, "").URL, "dc=org", "dc=test").Replace(configMap.Data["postern.yaml"])
	d := deployWithEnv(t, "POSTERN_CONFIG="+testbed.Write(t, folder, "postern.yaml", config))
	postern := d.apply(testbed.PolicyYAML).serve()
	for _, probe := range regexp.MustCompile(`httpGet: \{path: (\S+),`).FindAllStringSubmatch(all, -1) {
		postern.get(probe[1]).is(200)
	}
	c := testbed.Case{Method: "GET", Host: wiki, Target: "/", Client: "192.0.2.7"}
	postern.get(regexp.MustCompile(`address: http://[^/]+(\S+)`).FindStringSubmatch(all)[1], append(forwarded(c), as("bob"))...).is(200)

	authURL := regexp.MustCompile(`auth-url: http://[^/]+(\S+)`).FindStringSubmatch(all)[1]
	ingress := func(served string, headers ...string) reply {
		_, own := subrequests["ingress-nginx"](c)
		return postern.get(strings.Replace(authURL, "$host", served, 1), append(own, headers...)...)
	}
	ingress(wiki, as("bob")).is(200).has("Authorization", "")
	ingress("vault.example.test", as("bob")).is(403)
	ingress(wiki, navigation).is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`)
}
