package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/postern/postern/integrations/testbed"
)

const (
	media     = "media.example.test"
	grades    = "grades.example.test"
	platform  = "learn.platform.test" // a learning platform, on a site of its own
	otherSite = "www.stranger.test"

	pagesPolicy = `
version: 1
applications:
  wiki: {sites: wiki.example.test, rules: [{path: "/**", allow: authenticated}]}
  media: {sites: media.example.test, rules: [{path: "/**", allow: authenticated}]}
  outside: {sites: [learn.platform.test, www.stranger.test], rules: [{path: "/**", allow: anyone}]}
  office: {sites: grades.example.test/office, rules: [{path: "/**", allow: authenticated}]}
  grades:
    sites: grades.example.test
    allowed_origins: [%s]
    preflight: true
    rules: [{path: "/**", allow: authenticated}]
`
)

// silence returns a silent second as a WAV file, which a video element plays too.
func silence() []byte {
	const rate = 8000
	var file bytes.Buffer
	for _, field := range []any{
		[]byte("RIFF"), uint32(36 + rate), []byte("WAVEfmt "), uint32(16),
		uint16(1), uint16(1), uint32(rate), uint32(rate), uint16(1), uint16(8), // PCM, mono, a byte to a sample
		[]byte("data"), uint32(rate), bytes.Repeat([]byte{128}, rate),
	} {
		_ = binary.Write(&file, binary.LittleEndian, field)
	}
	return file.Bytes()
}

// servePages is an application with pages, pictures, a recording and an API. Each page reports to
// the one that frames or opens it.
func servePages(w http.ResponseWriter, r *http.Request) {
	origin := r.Header.Get("Origin")
	if origin != "null" || r.URL.Query().Has("any-origin") {
		w.Header().Set("Access-Control-Allow-Origin", origin)
		w.Header().Set("Access-Control-Allow-Credentials", "true")
		w.Header().Set("Access-Control-Allow-Methods", "PUT")
	}
	w.Header().Set("Cache-Control", "no-store")

	switch r.URL.Path {
	case "/picture.svg":
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>`)
	case "/lecture.wav":
		http.ServeContent(w, r, "lecture.wav", time.Time{}, bytes.NewReader(silence()))
	default:
		body, _ := io.ReadAll(r.Body)
		w.Header().Set("Content-Type", "text/html")
		fmt.Fprintf(w,
			`<body>%s by [%s] with [%s]<script>(opener ?? parent).postMessage(document.body.innerText, "*")</script>`,
			r.Method, html.EscapeString(r.Header.Get("Remote-User")), html.EscapeString(string(body)))
	}
}

// startPages puts servePages behind a proxy, on every host of pagesPolicy.
func startPages(t *testing.T, slapd *testbed.Slapd, proxy string, w wiring) *front {
	t.Helper()
	w.listen = testbed.FreeAddress(t)
	origin := func(host string) string {
		if w.plain {
			return "http://" + host + ":" + testbed.Port(w.listen)
		}
		return "https://" + host + ":" + testbed.Port(w.listen)
	}

	d := deploy(t, slapd, testbed.SQLite(t), "POSTERN_PUBLIC_URL="+origin(authHost))
	postern := d.apply(fmt.Sprintf(pagesPolicy, `"`+origin(platform)+`", "`+origin(wiki)+`"`)).serve()

	w.postern = postern.Address
	w.grpc = postern.grpc
	w.upstream = startApplication(t, http.HandlerFunc(servePages))
	w.hosts = []string{wiki, media, grades, platform, otherSite}
	return startFront(t, proxy, w)
}

// The scripts that the tests run in a page, given a URL.
const (
	loadPictures = `Promise.all([...Array(30).keys()]
		.map((n) => Object.assign(new Image(), {src: %q + n}).decode())).then((all) => all.length + " loaded")`
	playVideo = `new Promise((resolve) => {
		const video = Object.assign(document.createElement("video"), {src: %q, muted: true});
		video.ontimeupdate = () => resolve("playing"); video.onerror = () => resolve("failed"); video.play().catch(() => {}); })`
	callGet = `fetch(%q, {credentials: "include"}).then(async (r) => r.status + " " + await r.text())`
	callPut = `fetch(%q, {credentials: "include", method: "PUT", body: "A+"})
		.then(async (r) => r.status + " " + await r.text())`
	connect = `fetch(%q, {credentials: "include", mode: "no-cors"}).then(() => "connected")`
	frame   = `new Promise((resolve) => { onmessage = (event) => resolve(event.data);
		const onload = () => setTimeout(resolve, 1500, "no page of the application");
		document.body.append(Object.assign(document.createElement("iframe"), {src: %q, onload})); })`
	postForm = `(() => { document.body.innerHTML = '<form method=post action=%q><input name=essay value=mine></form>';
		document.forms[0].submit(); })()`
)

// runs asserts what a script gives at its first try, where until would try again.
func (b *tab) runs(script, url, want string) *tab {
	b.t.Helper()
	if got := b.eval(fmt.Sprintf(script, url)); !strings.Contains(got, want) {
		b.t.Errorf("for %s the page got %.300q, want %q", url, got, want)
	}
	return b
}

func (b *tab) signedInAt(url string) *tab {
	b.t.Helper()
	return b.open(url).signIn("bob", "bob-pw").sees("GET by [bob]")
}

func (b *tab) signOut(f *front) *tab {
	b.t.Helper()
	return b.open(f.url(authHost, "/postern/signout")).do(chromedp.Click(chromedp.CSS("button"))).sees("You are signed out")
}

func TestAPageUsesSiblingHosts(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	eachProxy(t, func(t *testing.T, name string) { verifySiblingHosts(t, startPages(t, slapd, name, wiring{})) })
}

func TestAPageUsesSiblingHostsBehindOtherNginxSites(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "chromium")
	testbed.Program(t, "nginx")
	slapd := testbed.StartSlapd(t, "")

	t.Run("plain HTTP", func(t *testing.T) { verifySiblingHosts(t, startPages(t, slapd, "nginx", wiring{plain: true})) })
	t.Run("the nginx files of 0.1.0", func(t *testing.T) {
		f := startPages(t, slapd, "nginx", wiring{release: "0.1.0"})
		openChromium(t).signedInAt(f.url(wiki, "/")).runs(playVideo, f.url(media, "/lecture.wav"), "playing")
	})
}

func verifySiblingHosts(t *testing.T, f *front) {
	b := openChromium(t).signedInAt(f.url(wiki, "/course#week-1")).until("location.hash", "#week-1")
	b.runs(callPut, f.url(grades, "/api"), "200 <body>PUT by [bob] with [A+]")

	for _, first := range []struct{ script, target, want string }{
		{playVideo, "/lecture.wav", "playing"},
		{loadPictures, "/picture.svg?n=", "30 loaded"},
		{callGet, "/api?any-origin", "GET by [bob]"},
		{frame, "/player", "GET by [bob]"},
	} {
		b.runs(first.script, f.url(media, first.target), first.want)
		b.signOut(f).signedInAt(f.url(wiki, "/course")) // so that the sibling's cookie is void
	}

	b.eval(`fetch("/postern/signout", {method: "POST"})`)
	b.runs(callGet, "/api", "401").runs(callPut, "/api", "401").runs(callGet, "/postern/api/v1/me", "401")
	b.runs(callGet, f.url(media, "/api"), "401").runs(playVideo, f.url(media, "/lecture.wav"), "failed")
}

func TestOnlyAllowedOriginsFrameAndCall(t *testing.T) {
	t.Parallel()

	f := startPages(t, testbed.StartSlapd(t, ""), "nginx", wiring{})
	const nothing = "no page of the application"

	t.Run("where third-party cookies work", func(t *testing.T) {
		b := openChromiumWithCookies(t, allowThirdPartyCookies).open(f.url(platform, "/")).
			runs(frame, f.url(grades, "/"), nothing)
		b.signedInAt(f.url(media, "/"))

		b.open(f.url(platform, "/")).runs(frame, f.url(grades, "/"), "GET by [bob]")
		b.runs(callPut, f.url(grades, "/api"), "PUT by [bob]").runs(playVideo, f.url(grades, "/lecture.wav"), "playing")
		b.runs(frame, f.url(media, "/"), nothing).runs(frame, f.url(grades, "/office"), nothing)
		// The host has not been opened on its own yet.
		b.runs(postForm, f.url(grades, "/launch"), "").sees("Your form was not sent")
		b.open(f.url(platform, "/")).runs(postForm, f.url(grades, "/launch"), "").sees("POST by [bob] with [essay=mine]")

		b.open(f.url(otherSite, "/")).runs(frame, f.url(grades, "/"), nothing)
		b.runs(callGet, f.url(grades, "/api"), "Failed to fetch").runs(playVideo, f.url(grades, "/lecture.wav"), "failed")
		b.runs(postForm, f.url(grades, "/launch"), "").sees("Your form was not sent")

		b.signOut(f).open(f.url(platform, "/")).runs(callPut, f.url(grades, "/api"), "401")
		b.signedInAt(f.url(media, "/")).open(f.url(platform, "/"))
		b.runs(connect, f.url(grades, "/postern/connect"), "connected").runs(callPut, f.url(grades, "/api"), "PUT by [bob]")
	})
	t.Run("where they are blocked, a frame signs in through a window", func(t *testing.T) {
		b := openChromiumWithCookies(t, blockThirdPartyCookies).signedInAt(f.url(grades, "/"))
		b.open(f.url(otherSite, "/")).runs(frame, f.url(grades, "/"), nothing)
		b.open(f.url(platform, "/")).runs(frame, f.url(grades, "/"), nothing)

		b.eval(`(() => { onmessage = (event) => window.framed = event.data; document.querySelector("iframe").focus(); })()`)
		b.do(chromedp.KeyEvent("\t\r")).until("window.framed", "GET by [bob]")
		b.runs(callPut, f.url(grades, "/api"), "PUT by [bob]").runs(playVideo, f.url(grades, "/lecture.wav"), "playing")
		b.open(f.url(platform, "/")).runs(frame, f.url(grades, "/"), "GET by [bob]")
	})
	t.Run("only an allowed origin may show the link to that window", func(t *testing.T) {
		framed, _ := fetch(t, f.in(t).client(), "GET", f.url(grades, "/"), "",
			"Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: iframe", "Sec-Fetch-Site: cross-site",
			"Referer: "+f.url(platform, "/"))
		framed.is(401, `href="`+f.url(grades, "/")+`" target="_blank"`)
		contains(t, framed.header.Get("Content-Security-Policy"),
			"frame-ancestors "+f.url(platform, "")+" "+f.url(wiki, "")+" 'self'")
	})
}

func TestAPostedFormIsNotLostInSilence(t *testing.T) {
	t.Parallel()

	f := startPages(t, testbed.StartSlapd(t, ""), "nginx", wiring{})
	b := openChromium(t).signedInAt(f.url(wiki, "/"))
	b.runs(postForm, f.url(media, "/submit"), "").sees("Your form was not sent").screenshot("unsent")
	b.open(f.url(wiki, "/")).runs(postForm, f.url(media, "/submit"), "").sees("POST by [bob] with [essay=mine]")

	b.eval(`fetch("/postern/signout", {method: "POST"})`)
	b.runs(postForm, "/submit", "").sees("Your form was not sent. Sign in").signIn("bob", "bob-pw").sees("That is done now")
}

func TestTabsThatOpenTogetherAllArrive(t *testing.T) {
	t.Parallel()

	f := startPages(t, testbed.StartSlapd(t, ""), "nginx", wiring{})

	targets := map[string]string{"different pages": `"/page/" + n`, "one page": `"/page"`}
	testbed.Each(t, targets, func(t *testing.T, target string) {
		b := openChromium(t).signedInAt(f.url(wiki, "/"))
		b.eval(fmt.Sprintf(`(() => { window.arrived = []; onmessage = (event) => arrived.push(event.data);
				for (let n = 0; n < 8; n++) open(%q + %s); })()`, f.url(media, ""), target))
		b.until(`arrived.filter((text) => text.includes("GET by [bob]")).length`, "8")
	})
}

func TestSignInUnderNoReferrerOverHTTP(t *testing.T) {
	t.Parallel()

	f := startPages(t, testbed.StartSlapd(t, ""), "nginx", wiring{plain: true, edit: replacing(t,
		"# A site behind Postern.", "add_header Referrer-Policy no-referrer always;")})
	openChromium(t).signedInAt(f.url(wiki, "/")).signOut(f)
}

func TestOtherClientsKeepTheBasicChallenge(t *testing.T) {
	t.Parallel()

	f := startPages(t, testbed.StartSlapd(t, ""), "nginx", wiring{plain: true})
	address := "http://" + f.Address + "/"
	const node = `require("http")
		.createServer((request, response) => { console.log(JSON.stringify(request.rawHeaders)); process.exit(); })
		.listen(0, "127.0.0.1", function () { fetch("http://127.0.0.1:" + this.address().port); })`

	var nodesHeaders []string
	fields := strings.Split(strings.Trim(testbed.Run(t, "", "node", "-e", node), "[\"]\n"), `","`)
	for i := 2; i < len(fields); i += 2 { // after Host
		nodesHeaders = append(nodesHeaders, fields[i]+": "+fields[i+1])
	}
	contains(t, strings.Join(nodesHeaders, "\n"), "sec-fetch-mode: cors")

	f.send("GET /", nodesHeaders...).is(401).has("Www-Authenticate", `Basic realm="Postern", charset="UTF-8"`)

	page := testbed.Run(t, "", "curl", "--silent", "--noproxy", "*",
		"--anyauth", "--user", "bob:bob-pw", "--header", "Host: "+wiki, address)
	contains(t, page, "GET by [bob]")
}
