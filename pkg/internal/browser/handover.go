package browser

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/signin"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	codeLifetime  = time.Minute
	nonceLifetime = time.Hour
)

// A code hands a session to one browser at one host.
type code struct {
	Session signin.Session `json:"session"`
	Scheme  string         `json:"scheme"`
	Host    string         `json:"host"`
	Browser string         `json:"browser"` // the digest of its nonce
	URL     []byte         `json:"url"`     // bytes, as it need not be UTF-8
}

func errNoCookies(host string) error {
	return &explanation{http.StatusBadRequest, "Signing in needs cookies", "This browser did not keep the cookie of " + host +
		", or the link was opened in another browser. Allow cookies for that site, and open it again."}
}

// sendOn takes a signed-in browser the next step towards its destination.
func (p *Portal) sendOn(w http.ResponseWriter, r *http.Request, session *signin.Session, d destination) error {
	browser := r.URL.Query().Get("browser")
	if browser == "" || d.host == p.publicHost {
		url := p.urlOf(r.Context(), d)
		if p.isLooping(r.Context(), session, url) {
			return &explanation{http.StatusLoopDetected, "Signing in goes round in circles", "You are signed in, but " + d.host +
				" keeps asking again. Its proxy may not pass cookies and the Host header to Postern, or Postern's instances " +
				"may not share one secret and one Redis. Tell the site's administrator."}
		} else if d.host == p.publicHost {
			return p.arrive(w, r, session, url)
		}
		return redirect(w, p.signInAt(d.origin(), d))
	}
	id := rand.Text()
	if err := p.codes.Set(r.Context(), id, &code{*session, d.scheme, d.host, browser, []byte(p.urlOf(r.Context(), d))}, codeLifetime); err != nil {
		return err
	}
	return redirect(w, d.origin()+callbackPath+"?code="+id)
}

const loopWindow = 10 * time.Second

// arrive ends a round: the browser has its cookie, and goes to the URL.
func (p *Portal) arrive(w http.ResponseWriter, r *http.Request, session *signin.Session, url string) error {
	_ = p.rounds.Update(r.Context(), session.ID+url, func(rounds *int, _ bool) (time.Duration, bool) { // the store is resilient
		*rounds++
		return loopWindow, true
	})
	return redirect(w, url)
}

// isLooping notices a browser that is back after two whole rounds, which is before it would give up.
func (p *Portal) isLooping(ctx context.Context, session *signin.Session, url string) (looping bool) {
	_ = p.rounds.Update(ctx, session.ID+url, func(rounds *int, _ bool) (time.Duration, bool) {
		looping = *rounds >= 2
		return 0, looping // a reload tries afresh
	})
	return looping
}

// giveNonce keeps a nonce that the browser has, so that several tabs can sign in at once.
func (p *Portal) giveNonce(w http.ResponseWriter, r *http.Request, d destination) error {
	if host, _ := urlpath.Host(r.Host); host != d.host {
		return &explanation{http.StatusBadRequest, "This sign-in link is not good",
			"It is for another site, or the proxy does not pass the Host header to Postern."}
	}
	nonce := cmp.Or(nonceOf(r, d.scheme), rand.Text())
	setCookie(w, nonceCookie, d.scheme, nonce, nonceLifetime)
	return redirect(w, p.signInAt(p.PublicURL.String(), d)+"&browser="+p.digest("nonce", nonce))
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
	host, _ := urlpath.Host(r.Host)
	switch nonce := nonceOf(r, taken.Scheme); {
	case err != nil:
		return err
	case taken.Host == "" || taken.Host != host:
		return &explanation{http.StatusBadRequest, "This sign-in link has expired", "It works once, for a minute. Open the site again."}
	case nonce == "" || !same(taken.Browser, p.digest("nonce", nonce)):
		return errNoCookies(host)
	}
	p.giveCookie(w, &taken.Session, taken.Scheme, host)
	return p.arrive(w, r, &taken.Session, string(taken.URL))
}
