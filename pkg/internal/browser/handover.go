package browser

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"slices"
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
		if p.isLooping(r.Context(), session, d) {
			return &explanation{http.StatusLoopDetected, "Signing in goes round in circles", "You are signed in, but " + d.host +
				" keeps asking again. Its proxy may not pass cookies and the Host header to Postern, or Postern's instances " +
				"may not share one secret and one Redis. Tell the site's administrator."}
		} else if d.host == p.publicHost {
			return redirect(w, p.urlOf(r.Context(), d))
		}
		return redirect(w, p.signInAt(d.origin(), d))
	}
	id := rand.Text()
	if err := p.codes.Set(r.Context(), id, &code{*session, d.scheme, d.host, browser, []byte(p.urlOf(r.Context(), d))}, codeLifetime); err != nil {
		return err
	}
	return redirect(w, d.origin()+callbackPath+"?code="+id)
}

// isLooping notices the third round for one URL, which is before a browser gives up.
func (p *Portal) isLooping(ctx context.Context, session *signin.Session, d destination) (looping bool) {
	const window = 10 * time.Second
	_ = p.rounds.Update(ctx, session.ID+d.origin()+d.target+d.parked, func(rounds *[]time.Time, _ bool) (time.Duration, bool) {
		*rounds = append(slices.DeleteFunc(*rounds, func(at time.Time) bool { return time.Since(at) > window }), time.Now())
		if looping = len(*rounds) >= 3; looping {
			*rounds = nil // a reload tries afresh
		}
		return window, true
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
	return redirect(w, string(taken.URL))
}
