package browser

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// finish sends a browser that has its cookie to the URL that it first asked for. Two pages may come
// first: one says that a form was not sent, and one gets other hosts their cookies (connect.go).
func (p *Portal) finish(w http.ResponseWriter, r *http.Request, h *handover) error {
	url := string(h.URL)
	if h.Unsent {
		showUnsent(w, r, url)
		return nil
	}

	p.loops.noteArrival(r, h.Session.ID, url)

	connectURLs := p.connectURLs(url)
	canShowPage := IsBrowser(r.Header) && !isEmbedded(r)
	if len(connectURLs) > 0 && canShowPage {
		showConnecting(w, connectURLs, url)
		return nil
	}
	return redirect(w, r, url)
}

// showUnsent tells someone who was posting a form to send it again. No redirect has carried its contents along.
func showUnsent(w http.ResponseWriter, r *http.Request, url string) {
	scheme, authority, _, _ := urlpath.SplitURL(url)

	// Any site may frame this page. Followed in the frame, the link would pass for the application's own.
	home := page.Link{Text: "Or go to " + authority, URL: scheme + "://" + authority + "/", NewTab: isFramed(r.Header)}

	page.Page{
		Title: "Your form was not sent",
		Paragraphs: []string{
			authority + " had to check who you are first. That is done now. " +
				"Go back to the form with the browser's Back button, and send it again.",
			"If you see this page again, the form is on a site that this one takes no forms from. Tell the site's administrator.",
		},
		Links:    []page.Link{home},
		FramedBy: framersOf(r),
	}.Serve(w, http.StatusConflict)
}
