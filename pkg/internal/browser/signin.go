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

func (p *Portal) showSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	switch {
	case err != nil:
		return err
	case d.isOwnPage():
		return errPagesGuarded(d.host)
	case !p.IsPublic(r.Host):
		return p.giveNonce(w, r, d)
	}
	signedIn, err := p.sessionFor(r, d.scheme, d.host)
	switch query := r.URL.Query(); {
	case err != nil:
		return err
	case signedIn != nil:
		p.givePublicEmbeddedCookie(w, signedIn)
		return p.sendOn(w, r, signedIn, d)
	case isEmbedded(r):
		return p.refuseEmbedded(w, r, d)
	case query.Has("fresh"):
		return errNoCookies(p.publicHost)
	case !p.Authn.Negotiates() || query.Has("form"):
		form(d, "", "").Serve(w, http.StatusOK)
		return nil
	}
	return p.negotiate(w, r, d)
}

// negotiate challenges with the form as its body, which a browser without a ticket simply shows.
func (p *Portal) negotiate(w http.ResponseWriter, r *http.Request, d destination) error {
	if !authn.IsNegotiate(r.Header.Get("Authorization")) {
		w.Header().Set("Www-Authenticate", "Negotiate")
		form(d, "", "").Serve(w, http.StatusUnauthorized)
		return nil
	}

	caller, err := p.authenticate(r, identity.ByKerberos, authn.Credentials{Authorization: r.Header["Authorization"]})
	if identity.IsRejection(err) {
		form(d, "", "").Serve(w, http.StatusOK)
		return nil
	}
	if err != nil {
		return err
	}
	return p.begin(w, r, caller, d)
}

func (p *Portal) submitSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	if err != nil {
		return err
	} else if !p.IsPublic(r.Host) {
		return redirect(w, r, p.signInAt(p.PublicURL.String(), d))
	}
	r.Body = http.MaxBytesReader(w, r.Body, 16<<10)
	name := r.PostFormValue("username")
	typed := &authn.Form{Name: name, Password: r.PostFormValue("password")}
	caller, err := p.authenticate(r, identity.ByPassword, authn.Credentials{Form: typed})
	switch refusal, refused := errors.AsType[*identity.Rejection](err); {
	case err == nil:
		return p.begin(w, r, caller, d)
	case !refused:
		form(d, name, "Your password cannot be checked just now. Try again shortly.").Serve(w, http.StatusServiceUnavailable)
	case refusal.RetryAfter > 0:
		w.Header().Set("Retry-After", identity.RetryAfter(err))
		wait := "a minute"
		if refusal.RetryAfter > time.Minute {
			wait = fmt.Sprintf("%d minutes", (refusal.RetryAfter+time.Minute-1)/time.Minute)
		}
		form(d, name, "There were too many wrong passwords. Try again in "+wait+".").Serve(w, http.StatusUnauthorized)
	default:
		form(d, name, "The user name or password is not right, or the account cannot be used.").Serve(w, http.StatusUnauthorized)
	}
	return nil
}

func form(d destination, name, alert string) page.Page {
	paragraphs := []string{"to continue to " + d.host}
	if d.unsent {
		paragraphs = append(paragraphs, "Your form was not sent. Sign in, then go back and send it again.")
	}
	return page.Page{
		Title: "Sign in", Paragraphs: paragraphs, Alert: alert,
		Form: &page.Form{Credentials: true, Name: name, Button: "Sign in"},
	}
}

// begin comes back to the page rather than going on, to see that the cookie was kept.
func (p *Portal) begin(w http.ResponseWriter, r *http.Request, caller authn.Caller, d destination) error {
	signedIn, err := p.Authn.StartSession(r.Context(), caller, p.Proxies.Client(r), r.UserAgent())
	if err != nil {
		return err
	}
	p.giveCookie(w, sessionCookie, signedIn, p.PublicURL.Scheme, p.publicHost)
	return redirect(w, r, p.signInAt(p.PublicURL.String(), d)+"&fresh")
}

// authenticate signs in with what the page was given, and logs how that went.
func (p *Portal) authenticate(r *http.Request, method identity.Method, credentials authn.Credentials) (authn.Caller, error) {
	credentials.From = p.originOf(r)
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
