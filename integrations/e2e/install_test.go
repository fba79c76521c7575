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

// verifyInstalled shows that an installed binary runs the demo and serves, outside the checkout.
func verifyInstalled(t *testing.T, binary string, env ...string) {
	_, sites := startDemoOf(t, binary)
	exchange(t, sites, nil, "GET /wiki/", "Host: "+sites, as("bob")).is(200)
	exchange(t, sites, nil, "GET /postern/widget.js", "Host: "+sites).is(200)

	address := testbed.FreeAddress(t)
	env = append(slices.Clip(env),
		"POSTERN_LISTEN="+address, "POSTERN_LDAP_URLS="+testbed.StartSlapd(t, "").URL, "POSTERN_LDAP_BASE_DN="+testbed.BaseDN)
	postern := &instance{t: t, Process: &testbed.Process{Command: []string{binary, "serve"}, Env: env, Address: address}}
	postern.Start(t)

	policy := testbed.Write(t, t.TempDir(), "policy.yaml", testbed.PolicyYAML)
	apply := &testbed.Process{Command: []string{binary, "policy", "apply", policy}, Env: env}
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
	testbed.Slow(t, "it compiles with the release's flags")
	releaseBuild.Lock()
	defer releaseBuild.Unlock()
	testbed.Run(t, "", program, args...)
}

func TestDebianPackage(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "dpkg-deb")
	testbed.Program(t, "slapd")

	out := t.TempDir()
	root := t.TempDir()
	buildAsReleased(t, "bash", filepath.Join(testbed.Root(), "integrations/debian/build"), out, "1.2.3", runtime.GOARCH)
	contains(t, testbed.Run(t, "", "env", "-C", out, "sha256sum", "--check", "SHA256SUMS"), ".deb: OK")
	testbed.Run(t, "", "dpkg-deb", "--raw-extract", out+"/postern_1.2.3_"+runtime.GOARCH+".deb", root)

	binary := root + "/usr/bin/postern"
	config := root + "/etc/postern/postern.yaml"
	contains(t, testbed.Run(t, "", "env", binary, "version"), "postern 1.2.3")
	contains(t, testbed.Run(t, "", "zcat", root+"/usr/share/man/man1/postern.1.gz"), "postern policy apply FILE", `\-\-prune`)

	read := func(path string) string { return string(must(os.ReadFile(root + path))) }
	contains(t, read("/DEBIAN/conffiles"), "/etc/postern/postern.yaml", "/etc/nginx/snippets/postern-location.conf")
	contains(t, read("/usr/share/bash-completion/completions/postern"), "__start_postern")
	contains(t, read("/lib/systemd/system/postern.service"), "ExecStart=/usr/bin/postern serve")

	text := read("/etc/postern/postern.yaml")
	if strings.Contains(text, "\nsecret:") || !strings.Contains(text, "\ndatabase: sqlite:/var/lib/postern/") {
		t.Error(text)
	}

	verifyInstalled(t, binary, "POSTERN_CONFIG="+config, "POSTERN_DATABASE="+testbed.SQLite(t).URL)
}

func TestGoInstallFromAClone(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "slapd")
	if _, err := os.Stat(filepath.Join(testbed.Root(), ".git")); err != nil {
		testbed.Skip(t, "this is not a git checkout")
	}

	clone := t.TempDir()
	bin := t.TempDir()
	testbed.Run(t, "", "git", "-c", "safe.directory=*", "clone", "--quiet", "file://"+testbed.Root(), clone)

	// Without -trimpath, the build cache would hold nothing for a clone in a new folder.
	buildAsReleased(t, "env", "-C", clone, "GOBIN="+bin, "CGO_ENABLED=0", "go", "install", "-trimpath", "./cmd/postern")
	testbed.Must(t, os.RemoveAll(clone))

	verifyInstalled(t, bin+"/postern", "POSTERN_DATABASE="+testbed.SQLite(t).URL)
}

// TestKubernetesManifests is as far as one gets without a cluster: the built-in
// kinds fit their schemas, the config runs, and the probes and URLs are answered.
func TestKubernetesManifests(t *testing.T) {
	t.Parallel()

	for _, file := range []string{"postern.yaml", "ingress-nginx.yaml"} {
		testbed.Run(t, "", "kubernetes-validate", "--strict", "../kubernetes/"+file)
	}

	folder := testbed.Folder(t)
	all := ""
	var configMap struct{ Data map[string]string }
	for _, file := range []string{"envoy-gateway.yaml", "traefik.yaml", "ingress-nginx.yaml", "postern.yaml"} {
		text := testbed.Shipped(t, "integrations/kubernetes/"+file, "/run/secrets/postern", folder)
		for document := range strings.SplitSeq(text, "\n---\n") {
			testbed.Must(t, yaml.Unmarshal([]byte(document), &configMap))
		}
		all += text
	}

	for name, value := range map[string]string{
		"database":      testbed.Postgres(t).URL,
		"redis":         testbed.StartRedis(t).URL,
		"secret":        strings.Repeat("s", 32),
		"bind_password": testbed.ServicePassword,
	} {
		testbed.Write(t, folder, name, value)
	}

	slapd := testbed.StartSlapd(t, "")
	local := strings.NewReplacer("10.0.0.0/8", "127.0.0.1", "ldaps://ldap.example.org", slapd.URL, "dc=org", "dc=test")
	config := local.Replace(configMap.Data["postern.yaml"])
	d := deployWithEnv(t, "POSTERN_CONFIG="+testbed.Write(t, folder, "postern.yaml", config))
	postern := d.apply(testbed.PolicyYAML).serve()

	for _, probe := range regexp.MustCompile(`httpGet: \{path: (\S+),`).FindAllStringSubmatch(all, -1) {
		postern.get(probe[1]).is(200)
	}
	verifyManifestURLs(postern, all)
}

// verifyManifestURLs asks at the URLs that the manifests give to Traefik and to ingress-nginx.
func verifyManifestURLs(postern *instance, manifests string) {
	c := testbed.Case{Method: "GET", Host: wiki, Target: "/", Client: "192.0.2.7"}
	address := regexp.MustCompile(`address: http://[^/]+(\S+)`).FindStringSubmatch(manifests)[1]
	postern.get(address, append(forwarded(c), as("bob"))...).is(200)

	authURL := regexp.MustCompile(`auth-url: http://[^/]+(\S+)`).FindStringSubmatch(manifests)[1]
	ingress := func(served string, headers ...string) reply {
		_, own := subrequests["ingress-nginx"](c)
		return postern.get(strings.Replace(authURL, "$host", served, 1), append(own, headers...)...)
	}

	ingress(wiki, as("bob")).is(200).has("Authorization", "")
	ingress("vault.example.test", as("bob")).is(403)
	ingress(wiki, navigation).is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`)
}
