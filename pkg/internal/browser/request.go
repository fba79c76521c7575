package browser

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// A Request is one for a guarded page, as the proxy reported it.
type Request struct {
	Method, Scheme, Authority, Target string
	Header                            http.Header
}

// hostOf returns the host that a request to Postern's own pages came to; nothing if it is malformed.
func hostOf(r *http.Request) string {
	host, _ := urlpath.Host(r.Host)
	return host
}

// IsBrowser tells a web browser from git, curl, Node and WebDAV clients, which need the Basic challenge.
func IsBrowser(header http.Header) bool {
	agent := header.Get("User-Agent")
	if strings.Contains(agent, "Thunderbird") { // a CalDAV client that sends all that Firefox does
		return false
	}
	if header["Sec-Fetch-Site"] != nil { // Node sends Sec-Fetch-Mode alone
		return true
	}

	// Over plain HTTP, and for a WebSocket, browsers send no Sec-Fetch headers.
	return strings.HasPrefix(agent, "Mozilla/5.0 ") && strings.Contains(agent, "Gecko") && header["Accept-Language"] != nil
}

// IsNavigation tells a browser that loads a page from other clients, and from a page's own requests.
func IsNavigation(method string, header http.Header) bool {
	if !isRead(method) && method != http.MethodPost {
		return false
	}
	if mode := header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}

	// Without Sec-Fetch headers, go by Accept. Java's HTTP client asks for HTML unless told otherwise.
	const javaDefault = "text/html, image/gif, image/jpeg"
	accept := header.Get("Accept")
	return strings.Contains(accept, "text/html") && !strings.HasPrefix(accept, javaDefault)
}

func isRead(method string) bool { return method == http.MethodGet || method == http.MethodHead }

// isSubresource reports whether a page asks for an image, a video or data, and so cannot show a page of ours.
func isSubresource(method string, header http.Header) bool {
	return IsBrowser(header) && !IsNavigation(method, header)
}

func isFramed(header http.Header) bool {
	switch header.Get("Sec-Fetch-Dest") {
	case "iframe", "frame", "embed", "object":
		return true
	}
	return false
}

// isEmbedded reports whether a request is for part of another page, where the sign-in form has no place.
func isEmbedded(r *http.Request) bool { return isFramed(r.Header) || isSubresource(r.Method, r.Header) }

// initiator returns the origin of the page that sent the request, or nothing.
func (r Request) initiator() string {
	if origin := r.Header.Get("Origin"); origin != "" && origin != "null" {
		return origin
	}

	// Referer outlasts redirects, so it does not show who chose this URL. That is enough only to read.
	scheme, authority, _, ok := urlpath.SplitURL(r.Header.Get("Referer"))
	if !ok || !isRead(r.Method) {
		return ""
	}
	return scheme + "://" + authority
}

// isFromOwnPage reports whether a page of the request's own origin sent it.
func (r Request) isFromOwnPage() bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin"
	}

	_, authority, _, _ := urlpath.SplitURL(r.initiator())
	return authority == r.Authority
}

// isFromSibling reports whether a page on another host of the same site sent it.
// Over plain HTTP, any other host may be that.
func (r Request) isFromSibling() bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-site"
	}
	return r.initiator() != "" && !r.isFromOwnPage()
}
