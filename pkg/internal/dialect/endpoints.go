package dialect

import (
	"log/slog"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/metrics"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	plainText     = "text/plain; charset=utf-8"
	untrustedText = "This address is not among Postern's trusted_proxies.\n"
)

// statusTexts are the bodies of the gate's answers. A refusal has a page instead.
var statusTexts = map[int]string{
	http.StatusUnauthorized:       "Sign in to open this page.\n",
	http.StatusServiceUnavailable: "Access cannot be checked just now. Try again shortly.\n",
}

// noStore is the value of Cache-Control. Answers share it, to save an allocation.
var noStore = []string{"no-store"}

// Endpoints serves the decision endpoints.
type Endpoints struct {
	Gate    *gate.Gate
	Proxies network.Proxies
	Metrics *metrics.Registry
	Log     *slog.Logger
}

// Handler serves the HTTP dialects, and leaves other requests to next. It comes before any router:
// Envoy's method and path are the client's, and a router would refuse the one and clean the other.
func (e *Endpoints) Handler(next http.Handler) http.Handler {
	endpoints := map[*dialect]*httpEndpoint{}
	for _, d := range dialects {
		endpoints[d] = &httpEndpoint{Endpoints: e, dialect: d, record: e.Metrics.Decisions(d.name)}
	}

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d := dialectAt(r.RequestURI)
		switch {
		case d != nil:
			endpoints[d].ServeHTTP(w, r)
		case urlpath.WithoutQuery(r.RequestURI) == refusalPath:
			e.serveRefusal(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// IsEndpoint reports whether Handler serves a raw target itself.
func IsEndpoint(target string) bool {
	return dialectAt(target) != nil || target == refusalPath
}

// trusts reports whether a peer is a trusted proxy, and logs one that is not.
func (e *Endpoints) trusts(peer string) bool {
	address, _ := network.Address(peer) // no network contains an invalid one
	if e.Proxies.Trusted.Contains(address) {
		return true
	}

	e.Log.Warn("refused a peer that is not a trusted proxy; if it is yours, add it to trusted_proxies", "peer", peer)
	return false
}

// reportFaults logs what is wrong with a proxy's subrequest, and returns the same as the body of a 400.
func (e *Endpoints) reportFaults(dialectName, shippedFiles string, faults []string) (body string) {
	e.Log.Error("the proxy is misconfigured", "dialect", dialectName, "faults", faults, "use", shippedFiles)

	advice := "Take the whole of " + shippedFiles + " from Postern's files; a part of that is not safe."
	return strings.Join(faults, "\n") + "\n" + advice + "\n"
}
