package dialect

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A reading takes a proxy's headers from its request, and gathers all that is
// wrong with them. Names are in net/http's canonical form.
type reading struct {
	*http.Request
	dialect *dialect
	proxies network.Proxies
	faults  []string
}

func (r *reading) fault(header, problem string) {
	for spelled, advice := range r.dialect.advice {
		if strings.EqualFold(spelled, header) {
			r.faults = append(r.faults, fmt.Sprintf("the header %s %s; the proxy sends it once, given: %s", spelled, problem, advice))
			return
		}
	}
	r.faults = append(r.faults, fmt.Sprintf("the header %s %s", header, problem))
}

func (r *reading) one(header string) string {
	switch values := r.Header[header]; {
	case len(values) > 1:
		r.fault(header, "is repeated")
	case len(values) == 0 || values[0] == "":
		r.fault(header, "is missing")
	default:
		return values[0]
	}
	return ""
}

func (r *reading) scheme() string {
	if values := r.Header["X-Forwarded-Proto"]; len(values) == 1 {
		return values[0]
	}
	return ""
}

// realIP finds the source for a proxy that names its peer apart, and passes X-Forwarded-For on as it came.
func (r *reading) realIP() network.Source {
	text := r.one("X-Real-Ip")
	peer, ok := network.Address(text)
	if !ok && text != "" {
		r.fault("X-Real-Ip", "is not an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}

// forwardedFor finds the source for a proxy that adds its peer to X-Forwarded-For.
func (r *reading) forwardedFor() network.Source {
	list := r.one("X-Forwarded-For")
	_, peer := network.CutLastHop(list)
	if !peer.IsValid() && list != "" {
		r.fault("X-Forwarded-For", "does not end in an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}

// serves compares a host with the one that ingress-nginx chose, if its auth-url ends in ?host=$host.
func (r *reading) serves(authority string) bool {
	_, chosen, told := strings.Cut(r.RequestURI, "?host=")
	a, _ := urlpath.Host(authority)
	b, _ := urlpath.Host(chosen)
	return !told || a == b
}
