package dialect

import (
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/metrics"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/refusal"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// Endpoints serves the decision endpoints.
type Endpoints struct {
	Gate    *gate.Gate
	Proxies network.Proxies
	Metrics *metrics.Registry
	Log     *slog.Logger
}

// Handler serves the HTTP dialects, and leaves other requests to next. It comes
// before any router: Envoy's method and path are the client's, and a router
// would refuse the one and clean the other.
func (e *Endpoints) Handler(next http.Handler) http.Handler {
	endpoints := map[*dialect]*endpoint{}
	for _, d := range dialects {
		endpoints[d] = &endpoint{Endpoints: e, dialect: d, record: e.Metrics.Decisions(d.name)}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if d := dialectAt(r.RequestURI); d != nil {
			endpoints[d].ServeHTTP(w, r)
		} else if urlpath.WithoutQuery(r.RequestURI) == refusalPath {
			e.serveRefusal(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

const refusalPath = "/auth/nginx/refusal"

// IsEndpoint reports whether Handler serves a raw target itself.
func IsEndpoint(target string) bool { return dialectAt(target) != nil || target == refusalPath }

func dialectAt(target string) *dialect {
	name, ok := strings.CutPrefix(urlpath.WithoutQuery(target), "/auth/")
	if strings.HasPrefix(target, envoyPrefix) {
		name = "envoy"
	}
	for _, d := range dialects {
		if ok && d.name == name {
			return d
		}
	}
	return nil
}

const noticeHeader = "Postern-Refusal"

// serveRefusal gives nginx the page that could not be the body of its answer.
func (e *Endpoints) serveRefusal(w http.ResponseWriter, r *http.Request) {
	body := untrustedText
	if e.trusts(r.RemoteAddr) {
		body = refusal.Render(gate.DecodeNotice(r.Header.Get(noticeHeader)), e.Gate.Policy(), r.Header, w.Header())
	}
	w.WriteHeader(http.StatusForbidden)
	_, _ = io.WriteString(w, body) //nolint:gosec // it is escaped
}

type endpoint struct {
	*Endpoints
	*dialect
	record   func(status int, took time.Duration)
	warnedAt atomic.Int64 // in Unix minutes
}

// warn logs once a minute at most.
func (e *endpoint) warn(warning string, now time.Time) {
	minute := now.Unix() / 60
	if e.warnedAt.Swap(minute) != minute {
		e.Log.Warn(warning, "dialect", e.name, "use", e.advice)
	}
}

var noStore = []string{"no-store"}

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	started, out := time.Now(), w.Header()
	out["Cache-Control"] = noStore
	status, body := e.answer(r, out, started)
	if r.ContentLength != 0 {
		// The body may never come, and net/http would wait for it before answering.
		out.Set("Connection", "close")
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(lingerFor))
	}
	if e.isNginx && (status == http.StatusUnauthorized || status == http.StatusForbidden) {
		body = "" // it would cost nginx the connection
	}
	if body != "" && out["Content-Type"] == nil {
		out.Set("Content-Type", "text/plain; charset=utf-8")
	}
	w.WriteHeader(status)
	if body != "" {
		_, _ = io.WriteString(w, body) //nolint:gosec // it is fixed, or escaped
	}
	e.record(status, time.Since(started))
}

const lingerFor = 100 * time.Millisecond

func (e *endpoint) answer(r *http.Request, out http.Header, now time.Time) (status int, body string) {
	if !e.trusts(r.RemoteAddr) {
		return http.StatusForbidden, untrustedText
	}
	from := headerReader{Request: r, dialect: e.dialect, proxies: e.Proxies}
	request := e.read(&from)
	if len(from.faults) > 0 {
		return http.StatusBadRequest, e.misconfigured(e.name, e.advice, from.faults)
	}
	if from.warning != "" {
		e.warn(from.warning, now)
	}

	request.Proxy = e.name
	request.Header = r.Header
	request.Time = now
	answer := e.Gate.Decide(r.Context(), &request, out)
	switch {
	case answer.Status == http.StatusOK:
		e.pass(out, r, answer)
	case answer.Status == http.StatusForbidden && e.isNginx: // it comes back for the page
		out.Set(noticeHeader, answer.Notice.Encode())
	case answer.Status == http.StatusForbidden:
		return answer.Status, refusal.Render(answer.Notice, e.Gate.Policy(), r.Header, out)
	case e.isNginx:
		if answer.Status == http.StatusFound && request.NeedsPrompt {
			out.Set("Www-Authenticate", authn.BasicChallenge)
		}
		answer.Status = adaptToNginx(answer.Status, out, r.Header)
	}
	return answer.Status, statusTexts[answer.Status]
}

// adaptToNginx works within what auth_request relays: no redirect, and one
// challenge line unless the shipped file says that it adds a second.
func adaptToNginx(status int, out, in http.Header) int {
	const second = "Postern-Second-Challenge"
	challenges := out["Www-Authenticate"]
	switch {
	case status == http.StatusFound:
		return http.StatusUnauthorized
	case len(challenges) == 2 && in.Get(second) != "":
		out["Www-Authenticate"], out[second] = challenges[1:], challenges[:1]
	case len(challenges) == 2:
		out.Set("Www-Authenticate", strings.Join(challenges, ", "))
	}
	return status
}

const untrustedText = "This address is not among Postern's trusted_proxies.\n"

var statusTexts = map[int]string{
	http.StatusUnauthorized:       "Sign in to open this page.\n",
	http.StatusServiceUnavailable: "Access cannot be checked just now. Try again shortly.\n",
}

func (e *Endpoints) trusts(peer string) bool {
	if address, _ := network.Address(peer); e.Proxies.Trusted.Contains(address) {
		return true
	}
	e.Log.Warn("refused a peer that is not a trusted proxy; if it is yours, add it to trusted_proxies", "peer", peer)
	return false
}

func (e *Endpoints) misconfigured(dialect, advice string, faults []string) (body string) {
	e.Log.Error("the proxy is misconfigured", "dialect", dialect, "faults", faults, "use", advice)
	return strings.Join(faults, "\n") + "\nTake the whole of " + advice + " from Postern's files; a part of that is not safe.\n"
}
