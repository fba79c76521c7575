package probe

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
)

const testHost = "wiki.example.test"

// compile makes the application "wiki" of rows like "/path principal [from]", and "blog" on a
// prefix of its host.
func compile(rows ...string) *policy.Policy {
	editor := policy.New(policy.Settings{}).Edit()
	editor.SetApplication(policy.Application{Name: "wiki", Sites: []string{testHost}}, true)
	editor.SetApplication(policy.Application{Name: "blog", Sites: []string{testHost + "/blog"}}, true)
	for _, row := range rows {
		fields := append(strings.Fields(row), "")
		rule := policy.Rule{Application: "wiki", Path: fields[0], Effect: policy.Allow, Principal: fields[1], From: fields[2]}
		editor.SetRule(rule, true)
	}
	return editor.Done()
}

// guardedSite stands in for a proxy and Postern. The real ones are in integrations/e2e.
func guardedSite(current *policy.Policy, application http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		client, _ := network.Address(r.RemoteAddr)
		switch {
		case r.Host != testHost:
			w.WriteHeader(http.StatusMisdirectedRequest)
		case r.URL.Path == pagesPath:
			w.Header().Set("Www-Authenticate", authn.BasicChallenge)
			problem.New(http.StatusUnauthorized, "sign in").Render(w.Header())
			w.WriteHeader(http.StatusUnauthorized)
		case strings.HasPrefix(r.URL.Path, apiPrefix):
			problem.New(http.StatusNotFound, "no such route").Render(w.Header())
			w.WriteHeader(http.StatusNotFound)
		case r.Header.Get(echo.Header) != "":
			report := echo.Report{
				Nonce:  r.Header.Get(echo.Header),
				Proxy:  caddy,
				Method: r.Method,
				Scheme: "http",
				Host:   r.Host,
				Target: r.URL.RequestURI(),
				Client: client,
			}
			w.Header().Set("Www-Authenticate", report.Challenge())
			w.WriteHeader(http.StatusUnauthorized)
		case decide(current, r.Host, r.RequestURI, client).Outcome == policy.Allowed:
			application(w, r)
		default:
			w.Header().Set("Www-Authenticate", authn.BasicChallenge)
			w.WriteHeader(http.StatusUnauthorized)
		}
	}
}

func serve(t *testing.T, handler http.HandlerFunc) (address string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func run(t *testing.T, current *policy.Policy, site http.HandlerFunc) *Result {
	t.Helper()
	result, err := Run(t.Context(), Options{URL: "http://" + testHost, Connect: serve(t, site), Policy: current})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// firstCause returns the name of the first cause that any finding gives.
func firstCause(result *Result) string {
	for _, finding := range result.Findings {
		if len(finding.Causes) > 0 {
			return finding.Causes[0].Name
		}
	}
	return ""
}

func TestRequestsAreBoundedAnonymousAndStayOnTheSite(t *testing.T) {
	elsewhere := "http://" + serve(t, func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("a request left the site: %s", r.URL)
	})
	t.Setenv("HTTP_PROXY", elsewhere)

	rows := []string{"/** anyone"}
	for i := range 1000 {
		rows = append(rows, fmt.Sprintf("/course/%d/** authenticated", i))
	}
	current := compile(rows...)
	site := guardedSite(current, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", "visit=1")
		http.Redirect(w, r, elsewhere, http.StatusFound)
	})

	var mutex sync.Mutex
	received := 0
	result := run(t, current, func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()

		received++
		isSafe := r.Method == http.MethodGet || r.Method == http.MethodHead
		isAnonymous := r.Header["Cookie"] == nil && r.Header["Authorization"] == nil
		if !isSafe || !isAnonymous || strings.Contains(r.Header.Get("Accept"), "html") {
			t.Errorf("%s %s with %v", r.Method, r.URL, r.Header)
		}
		site(w, r)
	})

	if !result.Guarded || received != result.Requests || received > 250 {
		t.Errorf("%d requests arrived for %+v", received, result)
	}
	countsOmitted := func(f Finding) bool { return strings.Contains(f.Detail, "left out 952 patterns") }
	if !slices.ContainsFunc(result.Findings, countsOmitted) {
		t.Errorf("nothing says what was left out: %+v", result.Findings)
	}
}

func TestVerdicts(t *testing.T) {
	current := compile("/** authenticated", "/public/** anyone", "/docs authenticated",
		"/local/** anyone 127.0.0.0/8", "/office/** anyone 10.0.0.0/8")
	status := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
	}

	// except answers some requests in the guard's place.
	except := func(matches func(*http.Request) bool, handler http.HandlerFunc) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if matches(r) {
				handler(w, r)
			} else {
				guardedSite(current, http.NotFound)(w, r)
			}
		}
	}

	hasRemoteUser := func(r *http.Request) bool { return r.Header["Remote-User"] != nil }
	isPHP := func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, ".php") }
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	addSlash := func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.Path+"/", http.StatusFound) }

	for name, c := range map[string]struct {
		site  http.HandlerFunc
		cause string
	}{
		"rules that depend on the address": {guardedSite(current, http.NotFound), ""},
		"an application that fails":        {guardedSite(current, status(http.StatusBadGateway)), ""},
		"a proxy that adds a slash":        {except(func(r *http.Request) bool { return r.URL.Path == "/docs" }, addSlash), ""},
		"a page that never ends": {guardedSite(current, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/public/" {
				_ = http.NewResponseController(w).Flush()
				<-r.Context().Done()
			}
		}), ""},
		"no guard":                   {status(http.StatusOK), "no-guard"},
		"an unguarded 403":           {except(isPHP, status(http.StatusForbidden)), "unguarded-sibling"},
		"an unguarded 502":           {except(isPHP, status(http.StatusBadGateway)), "unguarded-sibling"},
		"an unguarded redirect":      {except(isPHP, addSlash), "unguarded-sibling"},
		"a dropped connection":       {except(isPHP, hangUp), "no-answer"},
		"a guard that a name evades": {except(hasRemoteUser, status(http.StatusOK)), "forged-identity"},
		"a forged name that arrives": {guardedSite(current, func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, r.Header.Get("Remote-User"))
		}), "forged-identity"},
		"a stored report": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Www-Authenticate", echo.Report{Nonce: "old", Host: testHost}.Challenge())
			w.WriteHeader(http.StatusUnauthorized)
		}, "no-guard"},
		"a redirect to https": {func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "https://"+testHost+r.URL.Path, http.StatusMovedPermanently)
		}, "redirected"},
	} {
		t.Run(name, func(t *testing.T) {
			result := run(t, current, c.site)
			if result.Guarded != (c.cause == "") || firstCause(result) != c.cause {
				t.Errorf("want the cause %q, got %+v", c.cause, result.Findings)
			}
		})
	}
}

func TestAPageForAMadeUpHostIsAWarning(t *testing.T) {
	current := compile("/** authenticated")
	result := run(t, current, func(w http.ResponseWriter, r *http.Request) {
		if r.Host == testHost {
			guardedSite(current, http.NotFound)(w, r)
		} else {
			fmt.Fprint(w, "the site's files")
		}
	})

	isHostWarning := func(f Finding) bool {
		return f.Result == Warning && strings.Contains(f.Detail, "made-up host name gets a page")
	}
	if !result.Guarded || !slices.ContainsFunc(result.Findings, isHostWarning) {
		t.Errorf("got %+v", result.Findings)
	}
}

func TestAProxyThatLetsTheClientChooseTheHost(t *testing.T) {
	current := compile("/** authenticated")

	for name, c := range map[string]struct{ guardedSuffix, result string }{
		"any name":               {"", Failed},
		"any name in its domain": {".example.test", Warning},
	} {
		t.Run(name, func(t *testing.T) {
			result := run(t, current, func(w http.ResponseWriter, r *http.Request) {
				if r.Host == testHost || !strings.HasSuffix(r.Host, c.guardedSuffix) {
					guardedSite(current, http.NotFound)(w, r)
					return
				}
				w.Header().Set("Www-Authenticate", echo.Report{Nonce: r.Header.Get(echo.Header), Host: r.Host}.Challenge())
				w.WriteHeader(http.StatusUnauthorized)
			})

			isExpected := func(f Finding) bool { return f.Subject == "host" && f.Result == c.result }
			if !slices.ContainsFunc(result.Findings, isExpected) || firstCause(result) != "catch-all-host" {
				t.Errorf("got %+v", result.Findings)
			}
		})
	}
}

func TestNoVerdict(t *testing.T) {
	limited := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
	secure := httptest.NewTLSServer(http.NotFoundHandler())
	t.Cleanup(secure.Close)

	for name, c := range map[string]struct{ url, connect, want string }{
		"another scheme":     {"ftp://" + testHost, "", "write it like"},
		"a password":         {"http://bob:secret@" + testHost, "", "anonymous"},
		"no host":            {"http:///a", "", "write the URL like"},
		"no port":            {"http://" + testHost, "127.0.0.1", "a host and a port"},
		"an unknown site":    {"http://other.example.test", "", "no application has this site"},
		"a refused path":     {"http://" + testHost + "/a/../b", "", "within one of these sites"},
		"a rate limit":       {"http://" + testHost, "", "429"},
		"https to http":      {testHost, "", "does not speak TLS"},
		"a name not covered": {testHost, secure.Listener.Addr().String(), "a certificate that is valid for"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Run(t.Context(), Options{URL: c.url, Connect: cmp.Or(c.connect, limited), Policy: compile("/** anyone")})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func TestThePlan(t *testing.T) {
	crowded := []string{"/zone/** authenticated", "/zoo/** anyone"}
	for i := range 100 {
		crowded = append(crowded, fmt.Sprintf("/course/%d authenticated", i))
	}

	for name, c := range map[string]struct{ rows, with, without []string }{
		"the URL and the endings": {
			with: []string{
				"/start", "/start/postern-probe", "/",
				"/postern-probe.pdf", "/postern-probe.php", "/postern-probe.css", "/postern-probe/",
			},
		},
		"a folder": {
			rows: []string{"/a/** anyone"},
			with: []string{"/a/", "/a/postern-probe", "/a/postern-probe.php", "/a/postern-probe.css"},
		},
		"one page": {
			rows:    []string{"/a anyone", "/b.txt anyone"},
			with:    []string{"/a", "/a/", "/b.txt"},
			without: []string{"/b.txt/"},
		},
		"the paths of others": {
			rows:    []string{"/blog/a anyone", "/postern/a anyone"},
			without: []string{"/blog/a", "/postern/a"},
		},
		"every top folder": {
			rows:    crowded,
			with:    []string{"/course/0", "/zone/postern-probe", "/zoo/postern-probe"},
			without: []string{"/course/99"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := newPlan(compile(c.rows...), site{host: testHost, path: "/start"})
			if err != nil {
				t.Fatal(err)
			}

			for _, path := range slices.Concat(c.with, c.without) {
				has := slices.ContainsFunc(p.paths, func(planned plannedPath) bool { return planned.path == path })
				if has != slices.Contains(c.with, path) {
					t.Errorf("%s is planned: %v", path, has)
				}
			}
		})
	}
}

func TestClientAddresses(t *testing.T) {
	for name, c := range map[string]struct{ own, told, proxy, result, cause string }{
		"the probe's own":         {"10.0.0.7", "10.0.0.7", nginx, OK, ""},
		"a private balancer":      {"10.0.0.7", "10.0.0.2", nginx, Failed, "undeclared-balancer"},
		"a public balancer":       {"192.0.2.7", "203.0.113.2", nginx, Failed, "undeclared-balancer"},
		"NAT or a public one":     {"10.0.0.7", "203.0.113.2", nginx, Warning, "undeclared-balancer"},
		"nobody behind it":        {"10.0.0.7", "", traefik, Failed, "silent-balancer"},
		"a probe on the balancer": {"10.9.9.9", "", nginx, Warning, ""},
		"Envoy from loopback":     {"127.0.0.1", "10.0.0.7", envoy, OK, ""},
		"Envoy behind a balancer": {secondSource.String(), "10.0.0.7", envoy, Failed, "undeclared-balancer"},
	} {
		t.Run(name, func(t *testing.T) {
			told, _ := netip.ParseAddr(c.told)
			unforged := answer{source: netip.MustParseAddr(c.own), report: &echo.Report{Proxy: c.proxy, Client: told}}
			p := &prober{Options: Options{LoadBalancers: network.Set{netip.MustParsePrefix("10.9.9.9/32")}}}
			p.judgeClient(unforged, unforged)

			if p.result.Findings[0].Result != c.result || firstCause(&p.result) != c.cause {
				t.Errorf("got %+v", p.result.Findings)
			}
		})
	}
}
