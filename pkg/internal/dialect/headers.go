package dialect

import (
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/postern/postern/pkg/internal/network"
)

// A headerReader takes a proxy's headers from its subrequest, and gathers all that is wrong with
// them. Its methods take names in net/http's canonical form.
type headerReader struct {
	*http.Request
	dialect *dialect
	proxies network.Proxies

	faults  []string // if there are any, the answer is 400 and the gate is not asked
	warning string   // about a set-up that works, but is not safe
}

// headerReaders saves each subrequest an allocation.
var headerReaders = sync.Pool{New: func() any { return &headerReader{} }}

func newHeaderReader(request *http.Request, d *dialect, proxies network.Proxies) *headerReader {
	r := headerReaders.Get().(*headerReader) //nolint:forcetypeassert // see headerReaders
	*r = headerReader{Request: request, dialect: d, proxies: proxies}
	return r
}

// release forgets the subrequest, and leaves the reader to another.
func (r *headerReader) release() {
	*r = headerReader{}
	headerReaders.Put(r)
}

// usualSpelling undoes what net/http's canonical form makes of the proxies' headers.
var usualSpelling = strings.NewReplacer("Original-Uri", "Original-URI", "Original-Url", "Original-URL", "Real-Ip", "Real-IP")

// addFault notes what is wrong with a header, and the line of configuration that sends it, if known.
func (r *headerReader) addFault(header, complaint string) {
	header = usualSpelling.Replace(header)
	fault := fmt.Sprintf("the header %s %s", header, complaint)
	if line := r.dialect.configLines[header]; line != "" {
		fault += "; the proxy sends it once, given: " + line
	}
	r.faults = append(r.faults, fault)
}

// required returns the value of a header that must come exactly once. If it does not, that is a
// fault, and the value is empty.
func (r *headerReader) required(header string) string {
	values := r.Header[header]
	if len(values) > 1 {
		r.addFault(header, "is repeated")
		return ""
	}
	if len(values) == 0 || values[0] == "" {
		r.addFault(header, "is missing")
		return ""
	}
	return values[0]
}

// scheme returns the original request's scheme. It is empty unless the proxy names exactly one.
func (r *headerReader) scheme() string {
	if values := r.Header["X-Forwarded-Proto"]; len(values) == 1 {
		return values[0]
	}
	return ""
}

// sourceByRealIP finds the source for a proxy that names its peer in X-Real-IP, and passes
// X-Forwarded-For on as it came.
func (r *headerReader) sourceByRealIP() network.Source {
	text := r.required("X-Real-Ip")
	peer, ok := network.Address(text)
	if !ok && text != "" {
		r.addFault("X-Real-Ip", "is not an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}

// sourceByForwardedFor finds the source for a proxy that adds its peer to X-Forwarded-For.
func (r *headerReader) sourceByForwardedFor() network.Source {
	list := r.required("X-Forwarded-For")
	_, peer := network.CutLastHop(list)
	if !peer.IsValid() && list != "" {
		r.addFault("X-Forwarded-For", "does not end in an IP address")
	}
	return r.proxies.Behind(peer, r.Header["X-Forwarded-For"])
}
