package browser

import (
	_ "embed"
	"net/http"
	"net/url"

	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/urlpath"
)

//go:embed scripts/onward.js
var onwardScript string

// connect gets this host its cookie, for a page that is about to call it. A call
// from a script cannot do that itself: it loses its origin on the way, and its body.
//
// It starts the handover at step 2, with itself as the destination, marked as done.
func (p *Portal) connect(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Query().Has("done") {
		w.WriteHeader(http.StatusNoContent)
		return nil
	}

	d, ok := newDestination(p.schemeOf(r), r.Host, connectPath+"?done")
	if !ok || !p.isNamed(d.host) {
		return errUnknownSite
	}
	return p.giveNonce(w, r, d)
}

// connectURLs lists the connect pages of the other hosts that allow a URL's origin.
// Sites have no port, so they are taken to be served on the URL's own.
func (p *Portal) connectURLs(address string) (urls []string) {
	current := p.Policy()
	if current == nil {
		return nil
	}

	scheme, authority, _, _ := urlpath.SplitURL(address)
	ownHost, _ := urlpath.Host(authority)

	port := (&url.URL{Host: authority}).Port()
	if port != "" {
		port = ":" + port
	}

	for _, host := range current.HostsAllowing(scheme + "://" + authority) {
		if host != ownHost {
			urls = append(urls, scheme+"://"+host+port+connectPath)
		}
	}
	return urls
}

// showConnecting has a browser visit the connect pages, all at once, on its way to an address.
func showConnecting(w http.ResponseWriter, connectURLs []string, address string) {
	page.Page{
		Title:   "Signing in",
		Links:   []page.Link{{Text: "Continue", URL: address}},
		Preload: connectURLs,
		Script:  onwardScript,
	}.Serve(w, http.StatusOK)
}
