package browser

import (
	"html"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The origins in these tests. No request leaves the process.
const (
	auth     = "https://auth.example.test" // public_url
	wiki     = "https://wiki.example.test"
	git      = "https://git.other.test"
	media    = "https://media.example.test" // allows intranet and learn
	intranet = "https://intranet.example.test"
	learn    = "https://learn.test" // not guarded
)

// What a browser sends for each kind of request, as headerOf reads it.
const (
	firefox = "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0|Accept-Language: en"

	pageLoad       = firefox + "|Accept: text/html|Sec-Fetch-Mode: navigate|Sec-Fetch-Site: none"
	siblingImage   = firefox + "|Sec-Fetch-Mode: no-cors|Sec-Fetch-Dest: image|Sec-Fetch-Site: same-site"
	crossSiteFrame = firefox + "|Sec-Fetch-Mode: navigate|Sec-Fetch-Dest: iframe|Sec-Fetch-Site: cross-site"
	frameOnLearn   = crossSiteFrame + "|Referer: " + learn + "/course"
)

// headerOf reads "Name: value" lines that are separated by "|".
func headerOf(lines string) http.Header {
	header := http.Header{}
	for line := range strings.SplitSeq(lines, "|") {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
	return header
}

// A server is a Portal behind a stand-in for the proxy and the gate.
type server struct {
	*authntest.Bed
	portal *Portal
	router *chi.Mux
	policy *policy.Policy

	dropsCookies bool // the proxy does not pass cookies to the gate
}

func newServer() *server { return newServerAt(auth, authntest.New()) }

func newServerAt(publicURL string, bed *authntest.Bed) *server {
	s := &server{Bed: bed, router: chi.NewRouter(), policy: policy.New(policy.Settings{})}
	s.addApplication("wiki", "wiki.example.test")
	s.addApplication("git", "git.other.test")
	s.addApplication("intranet", "intranet.example.test")
	s.addApplication("media", "media.example.test", intranet, learn)

	s.portal = New(Config{
		PublicURL: originURL(publicURL),
		Secret:    bed.Config.Secret,
		Authn:     bed.Instance(),
		Policy:    func() *policy.Policy { return s.policy },
		Backend:   bed.Config.Backend,
		Log:       slog.New(slog.DiscardHandler),
	})
	s.router.Group(s.portal.Routes)
	return s
}

// originURL returns the scheme and the authority of an address, whose target need not parse.
func originURL(address string) *url.URL {
	scheme, authority, _, _ := urlpath.SplitURL(address)
	return &url.URL{Scheme: scheme, Host: authority}
}

func (s *server) addApplication(name, site string, allowedOrigins ...string) {
	editor := s.policy.Edit()
	editor.SetApplication(policy.Application{Name: name, Sites: []string{site}, AllowedOrigins: allowedOrigins}, true)
	s.policy = editor.Done()
}

// serve passes the Portal's pages to its router, and guards all others.
func (s *server) serve(w http.ResponseWriter, r *http.Request, scheme, target string) {
	if !s.router.Match(chi.NewRouteContext(), r.Method, urlpath.WithoutQuery(target)) {
		s.guard(w, r, Request{Method: r.Method, Scheme: scheme, Authority: r.Host, Target: target, Header: r.Header})
		return
	}

	r.URL.Path, r.URL.RawQuery, _ = strings.Cut(target, "?")
	r.RequestURI = target
	r.Header.Set("X-Forwarded-Proto", scheme)
	s.router.ServeHTTP(w, r)
}

// guard does what the gate does for a page that needs a sign-in. The page says "hello" and the user's name.
func (s *server) guard(w http.ResponseWriter, r *http.Request, guarded Request) {
	if s.dropsCookies {
		guarded.Header.Del("Cookie")
	}

	credentials := authn.Credentials{Cookies: s.portal.AppendCookies(nil, guarded, s.policy)}
	caller, _ := s.portal.Authn.Authenticate(r.Context(), credentials)
	if !caller.IsAnonymous() {
		_, _ = io.WriteString(w, "hello "+caller.User)
		return
	}

	decision := s.policy.Decide(&policy.Request{Method: r.Method, Host: r.Host, Target: "/"}, nil)
	location := s.portal.SignInURL(r.Context(), guarded, decision.Application)
	if location == "" {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}

	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusFound)
}

func (s *server) sessionsOf(t *testing.T, user string) []session.Session {
	t.Helper()
	sessions, err := s.portal.Authn.Sessions.List(t.Context(), user)
	if err != nil {
		t.Fatal(err)
	}
	return sessions
}

// A client is a browser. It keeps cookies by host and scheme, but does not heed SameSite.
type client struct {
	t      *testing.T
	server *server
	jar    http.CookieJar
	header string // sent with every request
}

func (s *server) newClient(t *testing.T) *client {
	jar, _ := cookiejar.New(nil) // it never fails
	return &client{t: t, server: s, jar: jar, header: pageLoad}
}

// signedInClient returns a browser in which bob has signed in. Only public_url's host has a cookie.
func (s *server) signedInClient(t *testing.T) *client {
	t.Helper()
	c := s.newClient(t)
	c.signIn(s.portal.PublicURL.String()+SignInPath, "bob").wantUser("bob")
	return c
}

// sending returns the same browser, making another kind of request.
func (c *client) sending(header string) *client {
	other := *c
	other.header = header
	return &other
}

// send makes one request. The target goes byte for byte.
func (c *client) send(method, address string, form url.Values) *response {
	scheme, authority, target, _ := urlpath.SplitURL(address)
	r := httptest.NewRequestWithContext(c.t.Context(), method, "/", strings.NewReader(form.Encode()))
	r.Host = authority

	r.Header = headerOf(c.header + "|Content-Type: application/x-www-form-urlencoded")
	if scheme == "http" { // browsers send these to secure sites only
		maps.DeleteFunc(r.Header, func(name string, _ []string) bool { return strings.HasPrefix(name, "Sec-Fetch-") })
	}
	for _, cookie := range c.jar.Cookies(originURL(address)) {
		r.AddCookie(cookie)
	}

	got := &response{ResponseRecorder: httptest.NewRecorder(), t: c.t, url: address}
	c.server.serve(got.ResponseRecorder, r, scheme, target)
	c.jar.SetCookies(originURL(address), got.cookies())
	return got
}

func (c *client) get(address string) *response { return c.send(http.MethodGet, address, nil) }

// follow follows redirects to their end, and gives up after 20 as a browser does.
func (c *client) follow(got *response) *response {
	c.t.Helper()
	for range 20 {
		if got.location() == "" {
			return got
		}
		got = c.get(got.location())
	}

	c.t.Fatalf("too many redirects, the last to %s", got.url)
	return nil
}

// open is get, and then follow.
func (c *client) open(address string) *response {
	c.t.Helper()
	return c.follow(c.get(address))
}

// post submits a form, and follows the redirects.
func (c *client) post(address string, form url.Values) *response {
	c.t.Helper()
	return c.follow(c.send(http.MethodPost, address, form))
}

func login(name, password string) url.Values {
	return url.Values{"username": {name}, "password": {password}}
}

// signIn opens an address, and fills in the form that it leads to.
func (c *client) signIn(address, user string) *response {
	c.t.Helper()
	form := c.open(address).wantForm(http.StatusOK)
	return c.post(form.url, login(user, user+"-pw"))
}

// callbackURL opens an address, and stops short of using the one-time code.
func (c *client) callbackURL(address string) string {
	c.t.Helper()
	for range 20 {
		if strings.Contains(address, callbackPath+"?code=") {
			return address
		}

		got := c.get(address)
		address = got.location()
		if address == "" {
			c.t.Fatalf("%s answers %d, and no code was issued", got.url, got.Code)
		}
	}

	c.t.Fatal("too many redirects")
	return ""
}

// cookie returns the value of a cookie that the browser has, or nothing.
func (c *client) cookie(origin, name string) string {
	for _, cookie := range c.jar.Cookies(originURL(origin)) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

func (c *client) setCookie(origin, name, value string) {
	c.t.Helper()
	if value == "" {
		c.t.Fatalf("there is no value for the cookie %s", name)
	}
	c.jar.SetCookies(originURL(origin), []*http.Cookie{{Name: name, Value: value, Path: "/"}})
}

func (c *client) wantCookies(origin string, want ...string) {
	c.t.Helper()
	var names []string
	for _, cookie := range c.jar.Cookies(originURL(origin)) {
		names = append(names, cookie.Name)
	}

	slices.Sort(names)
	if !slices.Equal(names, want) {
		c.t.Errorf("%s has the cookies %q, want %q", origin, names, want)
	}
}

// A response is the answer to one request. Its want methods end the test if it is not as wanted.
type response struct {
	*httptest.ResponseRecorder
	t   *testing.T
	url string
}

func (r *response) location() string { return r.Header().Get("Location") }

func (r *response) cookies() []*http.Cookie { return (&http.Response{Header: r.Header()}).Cookies() }

func (r *response) cookie(name string) *http.Cookie {
	r.t.Helper()
	for _, cookie := range r.cookies() {
		if cookie.Name == name {
			return cookie
		}
	}

	r.t.Fatalf("%s sets no cookie %s", r.url, name)
	return nil
}

// link returns where the link with a text leads.
func (r *response) link(text string) string {
	r.t.Helper()
	pattern := regexp.MustCompile(`<a href="([^"]*)"[^>]*>` + regexp.QuoteMeta(text) + `</a>`)
	match := pattern.FindStringSubmatch(r.Body.String())
	if match == nil {
		r.t.Fatalf("%s has no link %q:\n%s", r.url, text, r.Body)
	}
	return html.UnescapeString(match[1])
}

// want demands a status, and some texts in the body.
func (r *response) want(status int, texts ...string) *response {
	r.t.Helper()
	if r.Code != status {
		r.t.Fatalf("%s answers %d, want %d:\n%s", r.url, r.Code, status, r.Body)
	}

	for _, text := range texts {
		if !strings.Contains(html.UnescapeString(r.Body.String()), text) {
			r.t.Fatalf("%s does not say %q:\n%s", r.url, text, r.Body)
		}
	}
	return r
}

func (r *response) wantForm(status int) *response {
	r.t.Helper()
	return r.want(status, `type="password"`)
}

func (r *response) wantUser(user string) *response {
	r.t.Helper()
	return r.want(http.StatusOK, "hello "+user)
}

func (r *response) wantURL(want string) *response {
	r.t.Helper()
	if r.url != want {
		r.t.Fatalf("the browser is at %q, want %q", r.url, want)
	}
	return r
}

func (r *response) wantHeader(name, want string) *response {
	r.t.Helper()
	if got := r.Header().Get(name); got != want {
		r.t.Fatalf("%s has %s: %q, want %q", r.url, name, got, want)
	}
	return r
}

func (r *response) wantFramedBy(sources string) {
	r.t.Helper()
	if got := r.Header().Get("Content-Security-Policy"); !strings.HasSuffix(got, "frame-ancestors "+sources) {
		r.t.Fatalf("%s has the policy %q, want it framed by %s", r.url, got, sources)
	}
}
