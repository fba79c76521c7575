package e2e

import (
	"context"
	"crypto/tls"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// A front is a real proxy running the shipped files, with only addresses and paths changed.
type front struct {
	*testbed.Process
	t     *testing.T
	name  string
	tls   *tls.Config
	hosts []string
}

const authHost = "auth.example.test"

// A wiring says where a front's neighbours are.
type wiring struct {
	listen, postern, grpc, upstream string
	hosts                           []string
	certificate                     testbed.Certificate
	folder                          string

	release string              // use the files of this release, rather than the shipped ones
	plain   bool                // serve plain HTTP
	edit    func(string) string // changes each file, as a user would
}

// copy installs a shipped file.
func (w wiring) copy(t *testing.T, from, to string, more ...string) string {
	t.Helper()
	source := "integrations/"
	if w.release != "" {
		source = "integrations/e2e/testdata/releases/" + w.release + "/proxies/"
	}

	text := testbed.Shipped(t, source+from, append(more,
		"auth.example.org", authHost, "127.0.0.1:9180", w.postern, "127.0.0.1:8080", w.upstream,
		"/etc/ssl/example/fullchain.pem", w.certificate.File, "/etc/ssl/example/privkey.pem", w.certificate.KeyFile)...)

	if w.plain {
		text = withoutTLS(text)
	}
	if w.edit != nil {
		text = w.edit(text)
	}
	return testbed.Write(t, w.folder, to, text)
}

// copyNginxFiles installs them as the Debian package does.
func (w wiring) copyNginxFiles(t *testing.T) {
	t.Helper()
	w.copy(t, "nginx/postern-http.conf", "conf.d/postern-http.conf")
	snippets := []string{"nginx/postern-server.conf", "nginx/postern-location.conf"}
	if w.release != "0.1.0" {
		snippets = append(snippets, "nginx/postern-fastcgi.conf", "nginx/postern-uwsgi.conf", "nginx/postern-scgi.conf")
	}
	for _, snippet := range snippets {
		w.copy(t, snippet, "snippets/"+filepath.Base(snippet))
	}
}

// proxies install the files of each proxy, and return its process, not yet started.
var proxies = map[string]func(*testing.T, wiring) *testbed.Process{
	"nginx": func(t *testing.T, w wiring) *testbed.Process {
		w.copyNginxFiles(t)
		w.copy(t, "nginx/example-site.conf", "conf.d/site.conf",
			"listen 443", "listen "+w.listen, "wiki.example.org", strings.Join(w.hosts, " "))
		return testbed.Nginx(t, w.folder, "client_max_body_size 10m;")
	},
	"traefik": func(t *testing.T, w wiring) *testbed.Process {
		w.copy(t, "traefik/dynamic/postern.yml", "dynamic/postern.yml")
		w.copy(t, "traefik/dynamic/example-site.yml", "dynamic/site.yml",
			"wiki.example.org", strings.Join(w.hosts, "`) || Host(`"))
		config := w.copy(t, "traefik/traefik.yml", "traefik.yml", ":443", w.listen, "/etc/traefik", w.folder)
		return &testbed.Process{Command: []string{"traefik", "--configFile", config}}
	},
	"caddy": func(t *testing.T, w wiring) *testbed.Process {
		port := ":" + testbed.Port(w.listen)
		w.copy(t, "caddy/postern.caddy", "postern.caddy")
		config := w.copy(t, "caddy/Caddyfile", "Caddyfile",
			"auth.example.org:443", authHost+port,
			"wiki.example.org:443", strings.Join(w.hosts, port+", https://")+port,
			"# A site behind Postern.", "{\nadmin off\nauto_https off\nocsp_stapling off\ndefault_bind 127.0.0.1\n}")
		return &testbed.Process{
			Command: []string{"caddy", "run", "--config", config},
			Env:     []string{"HOME=" + w.folder, "XDG_DATA_HOME=" + w.folder, "XDG_CONFIG_HOME=" + w.folder},
		}
	},
	"envoy-http": envoy("envoy/envoy-http.yaml"),
	"envoy-grpc": envoy("envoy/envoy-grpc.yaml"),
}

func envoy(file string) func(*testing.T, wiring) *testbed.Process {
	return func(t *testing.T, w wiring) *testbed.Process {
		port := func(address string) string { return "port_value: " + testbed.Port(address) }
		config := w.copy(t, file, "envoy.yaml",
			"0.0.0.0", "127.0.0.1",
			"port_value: 443", port(w.listen),
			"port_value: 9180", port(w.postern),
			"port_value: 9181", port(w.grpc),
			"port_value: 8080", port(w.upstream),
			"wiki.example.org", strings.Join(w.hosts, ", "))
		return &testbed.Process{
			Command: []string{"envoy", "-c", config, "--concurrency", "1", "--disable-hot-restart", "-l", "warn"},
		}
	}
}

// eachProxy runs a subtest for every proxy. Like testbed.Each, it skips t if they all skip.
func eachProxy(t *testing.T, test func(t *testing.T, name string)) {
	t.Helper()
	eachOf(t, slices.Collect(maps.Keys(proxies)), test)
}

// envoys are the two ways in which Envoy can ask.
var envoys = []string{"envoy-http", "envoy-grpc"}

// eachOf is testbed.Each for cases that are only names.
func eachOf(t *testing.T, names []string, test func(t *testing.T, name string)) {
	t.Helper()
	cases := map[string]string{}
	for _, name := range names {
		cases[name] = name
	}
	testbed.Each(t, cases, test)
}

// startFront starts a proxy, and fills in the wiring's certificate and folder. The first host is the one that send asks for.
func startFront(t *testing.T, name string, w wiring) *front {
	t.Helper()
	w.certificate = testbed.NewCertificate(t, append(w.hosts, authHost)...)
	w.folder = testbed.Folder(t)

	f := &front{Process: proxies[name](t, w), t: t, name: name, hosts: w.hosts}
	f.Address = w.listen
	if !w.plain {
		f.tls = &tls.Config{RootCAs: w.certificate.Pool, ServerName: w.hosts[0]}
	}

	f.Start(t)
	testbed.Eventually(t, name+" has its routes", func() bool {
		r, err := tryExchange(f.Address, f.tls, "GET /", "Host: "+f.hosts[0])
		return err == nil && r.status != http.StatusNotFound
	})
	return f
}

// startProxy starts a proxy in front of an instance. The wiring may name a release, and edits.
func (i *instance) startProxy(t *testing.T, proxy string, w wiring) *front {
	t.Helper()
	w.listen = testbed.FreeAddress(t)
	w.postern = i.Address
	w.grpc = i.grpc
	w.hosts = append(w.hosts, wiki)
	if w.upstream == "" {
		w.upstream = startUpstream(t)
	}
	return startFront(t, proxy, w)
}

// replacing returns an edit that replaces text. It fails the test unless some file holds the old text.
func replacing(t *testing.T, old, with string) func(string) string {
	found := false
	t.Cleanup(func() {
		if !found && !t.Skipped() {
			t.Errorf("no file holds %q", old)
		}
	})

	return func(text string) string {
		found = found || strings.Contains(text, old)
		return strings.ReplaceAll(text, old, with)
	}
}

// serveBehind starts an instance and a proxy in front of it, which also serves public_url.
func (d *deployment) serveBehind(proxy, upstream string, settings ...string) (*instance, *front) {
	d.t.Helper()
	listen := testbed.FreeAddress(d.t)
	postern := d.serve(append(settings, withSignInPage+":"+testbed.Port(listen))...)

	w := wiring{listen: listen, postern: postern.Address, grpc: postern.grpc, upstream: upstream, hosts: []string{wiki, shop}}
	return postern, startFront(d.t, proxy, w)
}

// in returns the same proxy, reporting to a subtest.
func (f *front) in(t *testing.T) *front {
	own := *f
	own.t = t
	return &own
}

func (f *front) send(line string, headers ...string) reply {
	f.t.Helper()
	return exchange(f.t, f.Address, f.tls, line, append(headers, "Host: "+f.hosts[0])...)
}

func (f *front) url(host, target string) string {
	if f.tls == nil {
		return "http://" + host + ":" + testbed.Port(f.Address) + target
	}
	return "https://" + host + ":" + testbed.Port(f.Address) + target
}

func (f *front) client() *http.Client {
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: f.tls.RootCAs},
		DialContext:     func(_ context.Context, network, _ string) (net.Conn, error) { return net.Dial(network, f.Address) },
	}
	f.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}

func TestEveryShippedProxyFileIsRun(t *testing.T) {
	t.Parallel()

	source := testbed.Shipped(t, "integrations/e2e/proxies_test.go")
	eachOf(t, []string{"nginx", "traefik", "caddy", "envoy"}, func(t *testing.T, proxy string) {
		testbed.Must(t, fs.WalkDir(os.DirFS(".."), proxy, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && !strings.Contains(source, `"`+path+`"`) {
				t.Errorf("no test runs %s", path)
			}
			return err
		}))
	})
}
