package browser

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	codeLifetime  = time.Minute
	nonceLifetime = time.Hour
	// maxRetries keeps a browser well within the 20 redirects that it follows.
	maxRetries = 3
)

// A code hands a session to one browser at one host.
type code struct {
	Session session.Session `json:"session"`
	Scheme  string          `json:"scheme"`
	Host    string          `json:"host"`
	Browser string          `json:"browser"` // the digest of its nonce
	URL     []byte          `json:"url"`     // bytes, as it need not be UTF-8
	Unsent  bool            `json:"unsent,omitempty"`
	Retries int             `json:"retries,omitempty"`
	// Relayed is set if a script gets to see the code. It then gives only the second cookie.
	Relayed bool `json:"relayed,omitempty"`
}

// sendOn takes a signed-in browser the next step towards its destination.
func (p *Portal) sendOn(w http.ResponseWriter, r *http.Request, sess *session.Session, d destination) error {
	url := p.urlOf(r.Context(), d)
	issued := code{
		Session: *sess, Scheme: d.scheme, Host: d.host, Browser: r.URL.Query().Get("browser"),
		URL: []byte(url), Unsent: d.unsent, Retries: d.retries,
	}
	switch {
	case d.opener != "" && d.host != p.publicHost && p.isEmbeddable(d.scheme, d.host):
		issued.Browser = d.opener
		issued.Relayed = true
		return p.issue(w, r, &issued, d.origin()+relayPath)
	case issued.Browser != "" && d.host != p.publicHost:
		return p.issue(w, r, &issued, d.origin()+callbackPath)
	case p.loops.isLooping(r, sess.ID, url):
		return errLoop(d.host)
	case d.host == p.publicHost:
		return p.arrive(w, r, sess, url, d.unsent)
	}
	return redirect(w, r, p.signInAt(d.origin(), d))
}

func (p *Portal) issue(w http.ResponseWriter, r *http.Request, issued *code, to string) error {
	id := rand.Text()
	if err := p.codes.Set(r.Context(), id, issued, codeLifetime); err != nil {
		return err
	}
	return redirect(w, r, to+"?code="+id)
}

// arrive ends a round: the browser has its cookie, and goes to the URL.
func (p *Portal) arrive(w http.ResponseWriter, r *http.Request, sess *session.Session, url string, unsent bool) error {
	if unsent {
		showUnsent(w, r, url)
		return nil
	}

	p.loops.arrived(r, sess.ID, url)
	others := p.connectURLs(url)
	if len(others) == 0 || isEmbedded(r) || !IsBrowser(r.Header) {
		return redirect(w, r, url)
	}
	showConnecting(w, others, url)
	return nil
}

// showUnsent ends a round that began with a form, whose contents no redirect has carried along.
func showUnsent(w http.ResponseWriter, r *http.Request, url string) {
	scheme, authority, _, _ := urlpath.SplitURL(url)
	// Any site may frame this page. Followed in the frame, the link would pass for the application's own.
	home := page.Link{Text: "Or go to " + authority, URL: scheme + "://" + authority + "/", NewTab: isFramed(r.Header)}

	page.Page{
		Title: "Your form was not sent",
		Paragraphs: []string{
			authority + " had to check who you are first. That is done now. Go back to the form with the browser's Back button, and send it again.",
			"If you see this page again, the form is on a site that this one takes no forms from. Tell the site's administrator.",
		},
		Links:    []page.Link{home},
		FramedBy: framersOf(r),
	}.Serve(w, http.StatusConflict)
}

// giveNonce keeps a nonce that the browser has, so that several tabs can sign in at once.
func (p *Portal) giveNonce(w http.ResponseWriter, r *http.Request, d destination) error {
	if host, _ := urlpath.Host(r.Host); host != d.host {
		return errWrongHost
	}

	nonce := cmp.Or(nonceOf(r, d.scheme), rand.Text())
	cookie := newCookie(nonceCookie, d.scheme, nonce, nonceLifetime) //nolint:gosec // see newCookie
	mayBeCrossSite := isEmbedded(r) && p.isEmbeddable(d.scheme, d.host)
	if mayBeCrossSite {
		cookie.SameSite = http.SameSiteNoneMode
		cookie.Partitioned = true
	}
	http.SetCookie(w, cookie)

	if mayBeCrossSite && r.URL.Query().Has("window") {
		p.offerWindow(w, r, d, nonce)
		return nil
	}
	return p.askForCode(w, r, d, nonce)
}

func (p *Portal) askForCode(w http.ResponseWriter, r *http.Request, d destination, nonce string) error {
	return redirect(w, r, p.signInAt(p.PublicURL.String(), d)+"&browser="+p.digest("nonce", nonce))
}

func nonceOf(r *http.Request, scheme string) string {
	if cookie, err := r.Cookie(cookieName(nonceCookie, scheme)); err == nil {
		return cookie.Value
	}
	return ""
}

func (p *Portal) callback(w http.ResponseWriter, r *http.Request) error {
	var taken code
	err := p.codes.Update(r.Context(), r.URL.Query().Get("code"), func(stored *code, found bool) (time.Duration, bool) {
		taken = *stored
		return 0, found
	})
	if err != nil {
		return err
	}
	if host, _ := urlpath.Host(r.Host); taken.Host == "" || taken.Host != host {
		return errExpired
	}

	nonce := nonceOf(r, taken.Scheme)
	if nonce == "" {
		return errNoCookies(taken.Host)
	}
	if !same(taken.Browser, p.digest("nonce", nonce)) {
		return p.retry(w, r, &taken, nonce)
	}

	if !taken.Relayed {
		p.giveCookie(w, sessionCookie, &taken.Session, taken.Scheme, taken.Host)
	}
	if p.isEmbeddable(taken.Scheme, taken.Host) {
		p.giveCookie(w, embeddedCookie, &taken.Session, taken.Scheme, taken.Host)
	}
	return p.arrive(w, r, &taken.Session, string(taken.URL), taken.Unsent)
}

// retry deals with a code for another nonce than the browser has. Tabs or images
// that start together each get a nonce, and the browser keeps the last. The code
// gives nothing: either another tab has finished, or this one asks for a new code.
func (p *Portal) retry(w http.ResponseWriter, r *http.Request, taken *code, nonce string) error {
	sess, err := p.sessionFor(r, taken.Scheme, taken.Host)
	switch {
	case err != nil:
		return err
	case sess != nil && sess.ID == taken.Session.ID:
		return p.arrive(w, r, sess, string(taken.URL), taken.Unsent)
	case sess != nil, taken.Retries >= maxRetries:
		return errNoCookies(taken.Host)
	}

	scheme, authority, target, _ := urlpath.SplitURL(string(taken.URL))
	d, _ := newDestination(scheme, authority, target) // it was one before
	d.unsent = taken.Unsent
	d.retries = taken.Retries + 1
	return p.askForCode(w, r, p.park(r.Context(), d), nonce)
}
