package dialect

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/network"
)

// A headerReader takes a proxy's headers from its request, and gathers all that is
// wrong with them. Names are in net/http's canonical form.
type headerReader struct {
	*http.Request
	dialect *dialect
	proxies network.Proxies
	warning string // about a set-up that works, but is not safe
	faults  []string
}

// usualSpelling undoes what net/http's canonical form makes of the proxies' headers.
var usualSpelling = strings.NewReplacer("Original-Uri", "Original-URI", "Original-Url", "Original-URL", "Real-Ip", "Real-IP")

func (r *headerReader) fault(header, problem string) {
	header = usualSpelling.Replace(header)
	fault := fmt.Sprintf("the header %s %s", header, problem)
	if line := r.dialect.lines[header]; line != "" {
		fault += "; the proxy sends it once, given: " + line
	}
	r.faults = append(r.faults, fault)
}

func (r *headerReader) one(header string) string {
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

func (r *headerReader) scheme() string {
	if values := r.Header["X-Forwarded-Proto"]; len(values) == 1 {
		return values[0]
	}
	return ""
}

// realIP finds the source for a proxy that names its peer apart, and passes X-Forwarded-For on as it came.
func (r *headerReader) realIP() network.Source {
	text := r.one("X-Real-Ip")
	peer, ok := network.Address(text)
	if !ok && text != "" {
		r.fault("X-Real-Ip", "is not an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}

// forwardedFor finds the source for a proxy that adds its peer to X-Forwarded-For.
func (r *headerReader) forwardedFor() network.Source {
	list := r.one("X-Forwarded-For")
	_, peer := network.CutLastHop(list)
	if !peer.IsValid() && list != "" {
		r.fault("X-Forwarded-For", "does not end in an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}
