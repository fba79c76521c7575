package dialect

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A reading takes a proxy's headers from its request, and gathers all that is
// wrong with them. Names are in net/http's canonical form.
type reading struct {
	*http.Request
	dialect       *dialect
	loadBalancers network.Set
	faults        []string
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

func (r *reading) realIP() netip.Addr {
	text := r.one("X-Real-Ip")
	address, ok := network.Address(text)
	if !ok && text != "" {
		r.fault("X-Real-Ip", "is not an IP address")
	}
	return address
}

func (r *reading) forwardedFor() netip.Addr {
	list := r.one("X-Forwarded-For")
	address, ok := r.loadBalancers.ClientIn(list)
	if !ok && list != "" {
		r.fault("X-Forwarded-For", "does not end in an IP address")
	}
	return address
}

// serves compares a host with the one that ingress-nginx chose, if its auth-url ends in ?host=$host.
func (r *reading) serves(authority string) bool {
	_, chosen, told := strings.Cut(r.RequestURI, "?host=")
	a, _ := urlpath.Host(authority)
	b, _ := urlpath.Host(chosen)
	return !told || a == b
}
