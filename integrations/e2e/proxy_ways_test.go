package e2e

import (
	"bytes"
	"crypto/tls"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/postern/postern/integrations/testbed"
)

func TestTheProxyFilesOfEachRelease(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, manyGroups("joiner", 200))
	d := deploy(t, slapd, testbed.SQLite(t), withSignInPage).apply(testbed.PolicyYAML + gitApplication)
	postern := d.serve()
	cookie := postern.visitor().signIn("bob", wiki).cookie(wiki)

	eachProxy(t, func(t *testing.T, name string) {
		f := postern.startProxy(t, name, wiring{release: "0.1.0"})
		verifyProxyContract(t, f)

		large := "large=" + strings.Repeat("x", 7000)
		seen := f.send("GET /", cookie+"; "+large).upstream().has("Remote-User", "bob")
		contains(t, seen.header.Get("Cookie"), "other=1", large)
		if r := f.send("GET /", as("bob"), "Remote-User: alice"); r.status != http.StatusForbidden {
			r.upstream().has("Remote-User", "bob") // Caddy's file removes the header before it asks
		}
	})
}

func TestWhatTheApplicationReceives(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML + gitApplication)
	postern := d.serve("POSTERN_HEADERS_REFUSE_FORGED=false")
	cookie := postern.visitor().signIn("bob", wiki).cookie(wiki)
	ours := strings.Replace(cookie, "other=1; ", "", 1)

	eachProxy(t, func(t *testing.T, name string) {
		f := postern.startProxy(t, name, wiring{})
		verifyIdentityIsOverwritten(f)

		own := `my-postern={env.HOME}; quoted="a b"; large=` + strings.Repeat("x", 7000)
		f.send("GET /", cookie+"; "+own).upstream().has("Remote-User", "bob").has("Cookie", "other=1; "+own)
		f.send("GET /public/a", ours).upstream().has("Remote-User", "bob").has("Cookie", "")
		f.send("GET /", "Cookie: a=1", ours, "Cookie: postern=planted; b=2").upstream().has("Cookie", "a=1; b=2")
		f.send("GET /public/a", "Cookie: a=1").upstream().has("Cookie", "a=1")
		f.send("GET /", ours+"; latin=\xe9").upstream().has("Remote-User", "bob")
		f.send("GET /git/repo", cookie).upstream().has("Cookie", strings.TrimPrefix(cookie, "Cookie: "))
		if name == "traefik" {
			f.send("GET /public/a").upstream().has("X-Forwarded-Host", wiki)
		}
	})
}

func TestTwoGuardsInAChain(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML + gitApplication)
	postern := d.serve()
	cookie := postern.visitor().signIn("bob", wiki).cookie(wiki)
	inner := postern.startProxy(t, "nginx", wiring{plain: true})

	eachProxy(t, func(t *testing.T, name string) {
		outer := postern.startProxy(t, name, wiring{upstream: inner.Address})
		outer.send("GET /git/repo", as("bob")).upstream().has("Remote-User", "bob")
		outer.send("GET /git/repo", cookie).upstream().has("Remote-User", "bob")
		outer.send("GET /public/a").upstream().has("Remote-User", "")
	})
}

// statusOverHTTP2 sends a path byte for byte, which neither net/http nor HTTP/1.1 behind Envoy would.
func statusOverHTTP2(t *testing.T, f *front, path, user string) int {
	t.Helper()
	conn, err := tls.Dial("tcp", f.Address, f.tls)
	testbed.Must(t, err)
	defer conn.Close()

	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	credentials := strings.TrimPrefix(as(user), "Authorization: ")
	for _, field := range [][2]string{
		{":method", "GET"}, {":scheme", "https"}, {":authority", wiki}, {":path", path}, {"authorization", credentials},
	} {
		testbed.Must(t, encoder.WriteField(hpack.HeaderField{Name: field[0], Value: field[1]}))
	}

	framer := http2.NewFramer(conn, conn)
	framer.ReadMetaHeaders = hpack.NewDecoder(4096, nil)
	must(conn.Write([]byte(http2.ClientPreface)))
	testbed.Must(t, framer.WriteSettings())
	headers := http2.HeadersFrameParam{StreamID: 1, BlockFragment: block.Bytes(), EndStream: true, EndHeaders: true}
	testbed.Must(t, framer.WriteHeaders(headers))

	for {
		frame, err := framer.ReadFrame()
		testbed.Must(t, err)
		if answer, ok := frame.(*http2.MetaHeadersFrame); ok {
			return must(strconv.Atoi(answer.PseudoValue("status")))
		}
	}
}

func TestEnvoyAndAPathByteThatIsNotUTF8(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	encodings := map[string]bool{"with encode_raw_headers": true, "without encode_raw_headers": false}
	eachOf(t, envoys, func(t *testing.T, name string) {
		testbed.Each(t, encodings, func(t *testing.T, isRaw bool) {
			edit := replacing(t, "encode_raw_headers: true", "encode_raw_headers: "+strconv.FormatBool(isRaw))
			f := postern.startProxy(t, name, wiring{edit: edit})

			for _, path := range []string{"/b\xc3%BCcher/1", "/b%C3\xbccher/1", "/b\xc3%25BCcher/1"} {
				if status := statusOverHTTP2(t, f, path, "bob"); status != http.StatusForbidden {
					t.Errorf("%q: bob gets %d", path, status)
				}
			}
			if status := statusOverHTTP2(t, f, "/caf%C3%A9!", "bob"); status != http.StatusOK {
				t.Errorf("a real ! gets %d", status)
			}
			if status := statusOverHTTP2(t, f, "/b\xc3%BCcher/1", "carol"); isRaw && status != http.StatusOK {
				t.Errorf("an editor gets %d", status)
			}
		})
	})
}

func TestTraefiksOwnWays(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "traefik")
	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	for name, middleware := range map[string]string{
		"stripPrefix":      "{stripPrefix: {prefixes: [/admin]}}",
		"stripPrefixRegex": "{stripPrefixRegex: {regex: ['/ad[a-z]+']}}",
		"replacePathRegex": "{replacePathRegex: {regex: '^/admin(.*)', replacement: '$1'}}",
	} {
		t.Run(name+" before Postern", func(t *testing.T) {
			edit := replacing(t, "[postern]  # first, so that it sees the path as it was sent\n      service: wiki\n",
				"[rewrite, postern]\n      service: wiki\n  middlewares:\n    rewrite: "+middleware+"\n")
			f := postern.startProxy(t, "traefik", wiring{edit: edit})

			f.send("GET /admin/public/a").is(401)
			f.send("GET /admin/users", as("bob")).is(403)
			f.send("GET /admin/users", as("bob"), "X-Forwarded-Prefix: /public", "X-Replaced-Path: /public/a",
				"Connection: X-Forwarded-Prefix, X-Replaced-Path").is(403)
			f.send("GET /admin/users", as("alice")).is(200, `"Target":"/users"`)
			contains(t, postern.Log(), "put postern first")
		})
	}

	t.Run("TLS is set for each router", func(t *testing.T) {
		onRouter := replacing(t, "      service: wiki\n", "      service: wiki\n      tls: {}\n")
		notOnEntryPoint := replacing(t, "    http:\n      tls: {}\n", "")
		f := postern.startProxy(t, "traefik", wiring{edit: func(text string) string { return onRouter(notOnEntryPoint(text)) }})
		f.send("GET /postern/widget.js").is(200)
		exchange(t, f.Address, f.tls, "GET /postern/", "Host: "+authHost).is(200)
	})
	t.Run("it is refused in the place of ingress-nginx", func(t *testing.T) {
		f := postern.startProxy(t, "traefik", wiring{edit: replacing(t, "/auth/traefik", "/auth/ingress-nginx")})
		f.send("DELETE /admin/users", "X-Original-URL: https://"+wiki+"/public/a", "X-Original-Method: GET").is(403)
	})
}

func TestCaddysOwnWays(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	upstream := startUpstream(t)
	proxy := "reverse_proxy " + upstream + "\n"

	sites := map[string]string{
		"handle blocks":      "import postern\nhandle /admin/* {\n" + proxy + "}\nhandle {\n" + proxy + "}\n",
		"a handle for all":   "import postern\nhandle /* {\n" + proxy + "}\n",
		"handle_path":        "import postern\nhandle_path /admin/* {\n" + proxy + "}\n" + proxy,
		"a route beside it":  "import postern\nroute /admin/* {\n" + proxy + "}\n" + proxy,
		"a rewrite":          "import postern\nrewrite /admin/* /public/a\n" + proxy,
		"the route of 0.1.0": "route {\nimport postern\n" + proxy + "}\n",
	}
	testbed.Each(t, sites, func(t *testing.T, site string) {
		f := postern.startProxy(t, "caddy", wiring{upstream: upstream, edit: replacing(t, "import postern\n\t"+proxy, site)})
		f.send("GET /admin/users").is(401)
		f.send("GET /admin/users", as("bob")).is(403)
		f.send("GET /admin/users", as("alice")).upstream().has("Remote-User", "alice").has("Authorization", "")
		f.send("GET /postern/api/v1/me", as("bob")).is(200, `"user":"bob"`)
		if r := f.send("GET /admin/users", as("alice"), "Connection: Remote-User"); r.status == http.StatusOK {
			r.upstream().has("Remote-User", "alice")
		}

		for _, target := range []string{
			"/postern/../admin/users", "/admin/../postern/x", "/postern%2F..%2Fadmin/users", "//postern/x", "/POSTERN/x",
		} {
			if r := f.send("GET " + target); strings.Contains(r.body, "Target") {
				t.Errorf("%s reached the application", target)
			}
		}
	})
}

func TestCaddyKeepsForgedIdentityFromAHandleAboveTheImport(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	upstream := startUpstream(t)
	proxy := "reverse_proxy " + upstream + "\n"
	site := "@php path *.php\nhandle @php {\n" + proxy + "}\nimport postern\n"

	f := postern.startProxy(t, "caddy", wiring{upstream: upstream, edit: replacing(t, "import postern\n\t"+proxy, site)})
	f.send("GET /a.php").is(401)
	f.send("GET /postern/a.php", "Remote-User: alice").upstream().has("Remote-User", "")
}

func TestAdviceLeadsToTheShippedFiles(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	for dialect := range subrequests {
		_, advice, _ := strings.Cut(postern.get("/auth/"+dialect).is(400).body, "Take the whole of ")
		file, _, _ := strings.Cut(advice, " ")
		contains(t, testbed.Shipped(t, file), "/auth/"+dialect)
	}

	postern.askVia("ingress-nginx", publicCase).is(200)
	contains(t, postern.Log(), "auth-url lacks ?host=$host")

	_, headers := subrequests["ingress-nginx"](publicCase)
	postern.get("/auth/ingress-nginx?host="+wiki+"&cookie", append(headers, "Cookie: a=1")...).is(200).has("Cookie", "a=1")
	postern.get("/auth/ingress-nginx?host=x;y", headers...).is(403)
}
