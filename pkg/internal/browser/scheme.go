package browser

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/network"
)

// Scheme corrects the scheme that a proxy reported, which is http wherever
// something in front of it has ended TLS. If public_url has https, a site is
// taken to have it too when the request came through a load balancer, or has
// Sec-Fetch-Site, which browsers send to secure sites only.
func (p *Portal) Scheme(reported string, source network.Source, header http.Header) string {
	isPlain := reported == "http" || reported == "ws"
	if !isPlain || p == nil || p.PublicURL.Scheme != "https" {
		return reported
	}

	if source.ViaBalancer || header["Sec-Fetch-Site"] != nil {
		return "https"
	}
	return reported
}

// reportedScheme is Scheme for a request to Postern's own pages. It may be empty.
func (p *Portal) reportedScheme(r *http.Request) string {
	if p == nil {
		return ""
	}
	return p.Scheme(r.Header.Get("X-Forwarded-Proto"), p.Proxies.Source(r), r.Header)
}

// schemeOf returns the scheme by which a browser has reached one of Postern's own pages. It is
// public_url's at that host, and wherever the proxy does not say.
func (p *Portal) schemeOf(r *http.Request) string {
	reported := p.reportedScheme(r)
	if p.IsPublic(r.Host) || !isHTTP(reported) {
		return p.PublicURL.Scheme
	}
	return reported
}

func isHTTP(scheme string) bool { return scheme == "http" || scheme == "https" }
