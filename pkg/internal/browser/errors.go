package browser

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/page"
)

// A pageError is an error that is safe to show, and is the page that shows it.
type pageError struct {
	status      int
	title, text string
}

func (e *pageError) Error() string { return e.title + ". " + e.text }

var (
	// errUnavailable is shown in place of any error that is no pageError.
	errUnavailable = &pageError{
		status: http.StatusServiceUnavailable,
		title:  "Signing in is not possible just now",
		text:   "Nothing is wrong on your side. Try again shortly.",
	}
	// errNotSignedOut is errUnavailable on the page for signing out.
	errNotSignedOut = &pageError{
		status: http.StatusServiceUnavailable,
		title:  "Signing out is not possible just now",
		text:   "You are still signed in. Try again shortly. On a shared computer, delete the browser's cookies before you leave.",
	}
	errCrossSite = &pageError{
		status: http.StatusForbidden,
		title:  "This form came from another site",
		text:   "Open the page yourself, and try again.",
	}
	errUnknownSite = &pageError{
		status: http.StatusBadRequest,
		title:  "This sign-in link is not good",
		text:   "It leads to a site that Postern does not guard. Open the site that you want directly.",
	}
	errWrongHost = &pageError{
		status: http.StatusBadRequest,
		title:  "This sign-in link is not good",
		text:   "It is for another site, or the proxy does not pass the Host header to Postern.",
	}
	errExpired = &pageError{
		status: http.StatusBadRequest,
		title:  "This sign-in link has expired",
		text:   "It works once, for a minute. Open the site again.",
	}
)

func errNoCookies(host string) error {
	return &pageError{
		status: http.StatusBadRequest,
		title:  "Signing in needs cookies",
		text: "This browser did not keep the cookie of " + host + ", or the link was opened in another browser. " +
			"Allow cookies for that site, and open it again.",
	}
}

func errAccountUnusable() error {
	return &pageError{
		status: http.StatusForbidden,
		title:  "This account cannot be used",
		text:   "Your password was accepted, but the directory shows the account as locked or ended. Ask your administrator.",
	}
}

func errLoop(host string) error {
	return &pageError{
		status: http.StatusLoopDetected,
		title:  "Signing in goes round in circles",
		text: "You are signed in, but " + host + " keeps asking again. " +
			"Its proxy may not pass cookies and the Host header to Postern, " +
			"or Postern's instances may not share one secret and one Redis. Tell the site's administrator.",
	}
}

func errPagesGuarded(host string) error {
	return &pageError{
		status: http.StatusLoopDetected,
		title:  "Signing in cannot finish",
		text:   "The proxy of " + host + " guards /postern/ instead of passing it to Postern. Tell the site's administrator.",
	}
}

// showError logs a handler's error, and shows the part that is safe to show.
func (p *Portal) showError(w http.ResponseWriter, r *http.Request, err error) {
	shown, isSafe := err.(*pageError) //nolint:errorlint // they are never wrapped
	if isSafe {
		p.Log.Warn("sign-in page refused", "reason", err, "path", r.URL.Path)
	} else {
		p.Log.Error("sign-in page failed", "error", err, "path", r.URL.Path)
		shown = errUnavailable
		if r.URL.Path == SignOutPath {
			shown = errNotSignedOut
		}
	}

	page.Page{
		Title:      shown.title,
		Paragraphs: []string{shown.text},
		FramedBy:   framersOf(r),
	}.Serve(w, shown.status)
}
