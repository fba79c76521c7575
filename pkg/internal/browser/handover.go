package browser

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// This file hands a session from public_url to another host. The functions are in the order of
// the steps, which the package comment numbers.

const (
	codeLifetime  = time.Minute
	nonceLifetime = time.Hour
	// maxRetries keeps a browser well within the 20 redirects that it follows.
	maxRetries = 3
)

// A handover gives a session to one browser at one host. It is stored in Redis under a one-time
// code, so its JSON must not change.
type handover struct {
	Session     session.Session `json:"session"`
	Scheme      string          `json:"scheme"`
	Host        string          `json:"host"`
	NonceDigest string          `json:"browser"`
	URL         []byte          `json:"url"` // bytes, as it need not be UTF-8
	Unsent      bool            `json:"unsent,omitempty"`
	Retries     int             `json:"retries,omitempty"`
	// Relayed is set if a script gets to see the code. It then gives only the embedded cookie.
	Relayed bool `json:"relayed,omitempty"`
}

// continueToDestination takes a browser that is signed in at public_url the next step towards its destination.
// It is step 1 if the link has no nonce's digest yet, and step 3 if it has.
func (p *Portal) continueToDestination(w http.ResponseWriter, r *http.Request, sess *session.Session, d destination) error {
	url := p.urlOf(r.Context(), d)
	h := &handover{
		Session:     *sess,
		Scheme:      d.scheme,
		Host:        d.host,
		NonceDigest: r.URL.Query().Get("browser"),
		URL:         []byte(url),
		Unsent:      d.unsent,
		Retries:     d.retries,
	}

	isOtherHost := d.host != p.publicHost
	isFramesWindow := d.opener != "" && p.isEmbeddable(d.scheme, d.host) // see frame.go

	switch {
	case isOtherHost && isFramesWindow:
		h.NonceDigest = d.opener
		h.Relayed = true
		return p.issueCode(w, r, h, d.origin()+relayPath)
	case isOtherHost && h.NonceDigest != "":
		return p.issueCode(w, r, h, d.origin()+callbackPath)
	}

	if p.loops.detect(r, sess.ID, url) {
		return errLoop(d.host)
	}
	if isOtherHost {
		return redirect(w, r, p.signInAt(d.origin(), d)) // to step 2
	}
	return p.finish(w, r, h) // public_url's host has its cookie already
}

// giveNonce is step 2: it sets a nonce as a cookie of the destination's host. A nonce that the
// browser has already is kept, so that several tabs can sign in at once.
func (p *Portal) giveNonce(w http.ResponseWriter, r *http.Request, d destination) error {
	if hostOf(r) != d.host {
		return errWrongHost
	}

	nonce := nonceOf(r, d.scheme)
	if nonce == "" {
		nonce = rand.Text()
	}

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

// askForCode sends the browser to step 3. The link has only the nonce's digest, from which no cookie can be made.
func (p *Portal) askForCode(w http.ResponseWriter, r *http.Request, d destination, nonce string) error {
	return redirect(w, r, p.signInAt(p.PublicURL.String(), d)+"&browser="+p.nonceDigest(nonce))
}

// issueCode ends step 3: it stores a handover under a new code, and sends the browser to a page with that code.
func (p *Portal) issueCode(w http.ResponseWriter, r *http.Request, h *handover, pageURL string) error {
	code := rand.Text()
	if err := p.handovers.Set(r.Context(), code, h, codeLifetime); err != nil {
		return err
	}
	return redirect(w, r, pageURL+"?code="+code)
}

// callback is step 4: it gives this host its cookie, if the code is for this host and for the browser's nonce.
func (p *Portal) callback(w http.ResponseWriter, r *http.Request) error {
	h, err := p.redeemCode(r.Context(), r.URL.Query().Get("code"))
	if err != nil {
		return err
	}
	if h.Host != hostOf(r) {
		return errExpired
	}

	nonce := nonceOf(r, h.Scheme)
	if nonce == "" {
		return errNoCookies(h.Host)
	}
	if !sameDigest(h.NonceDigest, p.nonceDigest(nonce)) {
		return p.retry(w, r, h, nonce)
	}

	if !h.Relayed {
		p.giveCookie(w, sessionCookie, &h.Session, h.Scheme, h.Host)
	}
	if p.isEmbeddable(h.Scheme, h.Host) {
		p.giveCookie(w, embeddedCookie, &h.Session, h.Scheme, h.Host)
	}
	return p.finish(w, r, h)
}

// redeemCode returns a code's handover, and deletes it in the same step so that a code works once.
func (p *Portal) redeemCode(ctx context.Context, code string) (*handover, error) {
	var h handover
	err := p.handovers.Update(ctx, code, func(stored *handover, found bool) (time.Duration, bool) {
		h = *stored
		return 0, found // writing with no lifetime deletes
	})
	if err != nil {
		return nil, err
	}

	if h.Host == "" { // there was none
		return nil, errExpired
	}
	return &h, nil
}

// retry deals with a code for another nonce than the browser has. Tabs or images
// that start together each get a nonce, and the browser keeps the last. The code
// gives nothing: either another tab has finished, or this one asks for a new code.
func (p *Portal) retry(w http.ResponseWriter, r *http.Request, h *handover, nonce string) error {
	sess, err := p.sessionFor(r, h.Scheme, h.Host)
	if err != nil {
		return err
	}

	if sess != nil && sess.ID == h.Session.ID { // another tab has finished
		return p.finish(w, r, h)
	}
	if sess != nil || h.Retries >= maxRetries { // the code was another browser's, or the nonce is never kept
		return errNoCookies(h.Host)
	}

	scheme, authority, target, _ := urlpath.SplitURL(string(h.URL))
	d, _ := newDestination(scheme, authority, target) // it was one before
	d.unsent = h.Unsent
	d.retries = h.Retries + 1
	return p.askForCode(w, r, p.storeIfLong(r.Context(), d), nonce)
}

// nonceOf returns the nonce that the browser has at this host, or nothing.
func nonceOf(r *http.Request, scheme string) string {
	cookie, err := r.Cookie(cookieName(nonceCookie, scheme))
	if err != nil {
		return ""
	}
	return cookie.Value
}

func (p *Portal) nonceDigest(nonce string) string { return p.digest("nonce", nonce) }
