package browser

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/page"
)

const maxFormBytes = 16 << 10

// showSignIn serves the sign-in link, which a browser passes several times on its way to another
// host. The package comment numbers the steps.
func (p *Portal) showSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	if err != nil {
		return err
	}
	if d.isOwnPage() {
		return errPagesGuarded(d.host)
	}

	if !p.IsPublic(r.Host) {
		return p.giveNonce(w, r, d) // step 2
	}

	sess, err := p.sessionFor(r, d.scheme, d.host)
	if err != nil {
		return err
	}
	if sess == nil {
		return p.askForCredentials(w, r, d)
	}

	p.givePublicEmbeddedCookie(w, sess)
	return p.continueToDestination(w, r, sess, d) // steps 1 and 3
}

// askForCredentials answers a browser that has no session at public_url.
func (p *Portal) askForCredentials(w http.ResponseWriter, r *http.Request, d destination) error {
	query := r.URL.Query()

	switch {
	case isEmbedded(r):
		return p.challengeEmbedded(w, r, d)
	case query.Has("fresh"): // startSession has just set a cookie
		return p.whyNoSession(r)
	case p.Authn.Negotiates() && !query.Has("form"):
		return p.negotiate(w, r, d)
	default:
		signInForm(d, "", "").Serve(w, http.StatusOK)
		return nil
	}
}

// whyNoSession explains that a cookie which has just been set has not signed the browser in.
func (p *Portal) whyNoSession(r *http.Request) error {
	_, err := p.Authn.Authenticate(r.Context(), authn.Credentials{Cookies: p.CookiesOf(r)})

	rejection, isRejection := errors.AsType[*identity.Rejection](err)
	if !isRejection {
		return errNoCookies(p.publicHost)
	}

	p.Log.Info("sign-in refused", "user", rejection.User, "reason", rejection.Reason)
	return errAccountUnusable()
}

// negotiate signs in with a Kerberos ticket, or asks for one. The challenge has the form as its
// body, which a browser without a ticket simply shows.
func (p *Portal) negotiate(w http.ResponseWriter, r *http.Request, d destination) error {
	if !authn.IsNegotiate(r.Header.Get("Authorization")) {
		w.Header().Set("Www-Authenticate", "Negotiate")
		signInForm(d, "", "").Serve(w, http.StatusUnauthorized)
		return nil
	}

	caller, err := p.authenticate(r, identity.ByKerberos, authn.Credentials{Authorization: r.Header["Authorization"]})
	if identity.IsRejection(err) {
		signInForm(d, "", "").Serve(w, http.StatusOK)
		return nil
	}
	if err != nil {
		return err
	}

	return p.startSession(w, r, caller, d)
}

// submitSignIn signs in with the name and password in the form. Only public_url takes them.
func (p *Portal) submitSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	if err != nil {
		return err
	}
	if !p.IsPublic(r.Host) {
		return redirect(w, r, p.signInAt(p.PublicURL.String(), d))
	}

	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	typed := &authn.Form{Name: r.PostFormValue("username"), Password: r.PostFormValue("password")}

	caller, err := p.authenticate(r, identity.ByPassword, authn.Credentials{Form: typed})
	if err != nil {
		showFormAgain(w, d, typed.Name, err)
		return nil
	}

	return p.startSession(w, r, caller, d)
}

// showFormAgain says why a password did not sign in, without telling whether the account exists.
func showFormAgain(w http.ResponseWriter, d destination, name string, err error) {
	rejection, isRejection := errors.AsType[*identity.Rejection](err)

	switch {
	case !isRejection:
		alert := "Your password cannot be checked just now. Try again shortly."
		signInForm(d, name, alert).Serve(w, http.StatusServiceUnavailable)
	case rejection.RetryAfter > 0:
		w.Header().Set("Retry-After", identity.RetryAfter(err))
		alert := "There were too many wrong passwords. Try again in " + inMinutes(rejection.RetryAfter) + "."
		signInForm(d, name, alert).Serve(w, http.StatusUnauthorized)
	default:
		alert := "The user name or password is not right, or the account cannot be used."
		signInForm(d, name, alert).Serve(w, http.StatusUnauthorized)
	}
}

// inMinutes puts a wait in words, rounded up to whole minutes.
func inMinutes(wait time.Duration) string {
	if wait <= time.Minute {
		return "a minute"
	}
	return fmt.Sprintf("%d minutes", (wait+time.Minute-1)/time.Minute)
}

// signInForm returns the form. The name to fill in and the alert may be empty.
func signInForm(d destination, name, alert string) page.Page {
	paragraphs := []string{"to continue to " + d.host}
	if d.unsent {
		paragraphs = append(paragraphs, "Your form was not sent. Sign in, then go back and send it again.")
	}

	return page.Page{
		Title:      "Sign in",
		Paragraphs: paragraphs,
		Alert:      alert,
		Form:       &page.Form{Credentials: true, Name: name, Button: "Sign in"},
	}
}

// authenticate signs in with what the page was given, and logs how that went.
func (p *Portal) authenticate(r *http.Request, method identity.Method, credentials authn.Credentials) (authn.Caller, error) {
	credentials.From = authn.Origin{Client: p.Proxies.Client(r), Host: r.Host, Target: r.RequestURI}
	log := p.Log.With("method", string(method), "client", credentials.From.Client.String())

	caller, err := p.Authn.Authenticate(r.Context(), credentials)
	if err == nil {
		log.Info("signed in", "user", caller.User)
		return caller, nil
	}

	p.Authn.RecordFailure(credentials.From, err)
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		log.Info("sign-in refused", "user", rejection.User, "reason", rejection.Reason)
	} else {
		log.Error("sign-in failed", "error", err)
	}
	return caller, err
}

// startSession gives a person who has just proved who they are the cookie of public_url's host.
// It then comes back to the sign-in link rather than going on, to see that the cookie was kept.
func (p *Portal) startSession(w http.ResponseWriter, r *http.Request, caller authn.Caller, d destination) error {
	sess, err := p.Authn.StartSession(r.Context(), caller, p.Proxies.Client(r), r.UserAgent())
	if err != nil {
		return err
	}

	p.giveCookie(w, sessionCookie, sess, p.PublicURL.Scheme, p.publicHost)
	return redirect(w, r, p.signInAt(p.PublicURL.String(), d)+"&fresh")
}
