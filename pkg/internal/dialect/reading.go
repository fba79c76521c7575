package dialect

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/postern/postern/pkg/internal/network"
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

// forwardedFor walks back from the proxy's own entry. Those before the first
// that is not a load balancer are the client's to invent.
func (r *reading) forwardedFor() (address netip.Addr) {
	for list := r.one("X-Forwarded-For"); list != ""; {
		comma := strings.LastIndexByte(list, ',')
		var ok bool
		if address, ok = network.Address(strings.TrimSpace(list[comma+1:])); !ok {
			r.fault("X-Forwarded-For", "does not end in an IP address")
		}
		if !r.loadBalancers.Contains(address) {
			break
		}
		list = list[:max(comma, 0)]
	}
	return address
}
