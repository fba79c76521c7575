package browser

import (
	_ "embed"
	"net/http"

	"github.com/postern/postern/pkg/internal/page"
)

// Where a browser blocks third-party cookies, a frame on another site cannot see
// the sign-in at public_url. It can still keep cookies in that site's partition.
// So it takes a nonce there, and a window of its own fetches the code for it:
//
//	in the frame    media.example.org/postern/signin     links to the window
//	in the window   auth.example.org/postern/signin      issues a code for the frame's nonce
//	in the window   media.example.org/postern/relay      sends it to the frame
//	in the frame    media.example.org/postern/callback   trades it for the embedded cookie

var (
	//go:embed scripts/await.js
	awaitScript string
	//go:embed scripts/relay.js
	relayScript string
)

// anySite may frame a page that has no form, and whose links give away nothing.
var anySite = []string{"*"}

// framersOf returns who may frame a notice: any site if it was asked for in a frame, and else none.
func framersOf(r *http.Request) []string {
	if isFramed(r.Header) {
		return anySite
	}
	return nil
}

// challengeEmbedded answers a frame or a page's request that has found no sign-in. Neither
// is shown the form. A frame that can use a window goes to its own host for a nonce; all else gets 401.
func (p *Portal) challengeEmbedded(w http.ResponseWriter, r *http.Request, d destination) error {
	canUseWindow := isFramed(r.Header) && p.isEmbeddable(d.scheme, d.host) && d.host != p.publicHost
	if canUseWindow {
		return redirect(w, r, p.signInAt(d.origin(), d)+"&window")
	}

	w.Header().Set("Www-Authenticate", SilentChallenge)
	shareStep(w, r)

	link := p.urlOf(r.Context(), d)
	page.Page{
		Title:      "Sign in to see this",
		Paragraphs: []string{"It comes from " + d.host + "."},
		Links: []page.Link{
			{Text: "Open it in a new tab", URL: link, NewTab: true},
			{Text: "Try again here", URL: link},
		},
		FramedBy: framersOf(r),
	}.Serve(w, http.StatusUnauthorized)
	return nil
}

// offerWindow shows a frame the link to its sign-in window. Only allowed origins may show that link.
func (p *Portal) offerWindow(w http.ResponseWriter, r *http.Request, d destination, nonce string) {
	pageURL := p.urlOf(r.Context(), d)
	d.opener = p.nonceDigest(nonce)

	w.Header().Set("Www-Authenticate", SilentChallenge)
	page.Page{
		Title:      "Sign in to see this",
		Paragraphs: []string{"It comes from " + d.host + ". If you are signed in already, the window closes at once."},
		Links: []page.Link{
			{Text: "Sign in", URL: p.signInAt(p.PublicURL.String(), d), NewTab: true, KeepsOpener: true},
			{Text: "Or open it in a new tab", URL: pageURL, NewTab: true},
		},
		FramedBy: append(p.Policy().AllowedOriginsAt(d.host), "'self'"),
		Script:   awaitScript,
	}.Serve(w, http.StatusUnauthorized)
}

// relay serves the window's last page, whose script sends the code to the frame and closes the
// window. Its text is seen only if that fails.
func (p *Portal) relay(w http.ResponseWriter, _ *http.Request) error {
	page.Page{
		Title: "You are signed in",
		Paragraphs: []string{"But the page that you came from cannot be told so. " +
			`Close this tab, and choose "open it in a new tab" there.`},
		Script: relayScript,
	}.Serve(w, http.StatusOK)
	return nil
}
