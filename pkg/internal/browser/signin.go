package browser

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/signin"
)

func (p *Portal) showSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	switch {
	case err != nil:
		return err
	case d.isOwnPage():
		return &explanation{http.StatusLoopDetected, "Signing in cannot finish", "The proxy of " + d.host +
			" guards /postern/ instead of passing it to Postern. Tell the site's administrator."}
	case !p.IsPublic(r.Host):
		return p.giveNonce(w, r, d)
	}
	session, err := p.sessionFor(r, d.scheme, d.host)
	switch query := r.URL.Query(); {
	case err != nil:
		return err
	case session != nil:
		p.givePublicEmbeddedCookie(w, session)
		return p.sendOn(w, r, session, d)
	case isEmbedded(r):
		return p.refuseEmbedded(w, r, d)
	case query.Has("fresh"):
		return errNoCookies(p.publicHost)
	case !p.SignIn.Negotiates() || query.Has("form"):
		form(d, "", "").Serve(w, http.StatusOK)
		return nil
	}
	return p.negotiate(w, r, d)
}

// negotiate challenges with the form as its body, which a browser without a ticket simply shows.
func (p *Portal) negotiate(w http.ResponseWriter, r *http.Request, d destination) error {
	if !signin.IsNegotiate(r.Header.Get("Authorization")) {
		w.Header().Set("Www-Authenticate", "Negotiate")
		form(d, "", "").Serve(w, http.StatusUnauthorized)
		return nil
	}
	started := time.Now()
	caller, err := p.SignIn.Authorization(r.Context(), r.Header["Authorization"], signin.Origin{Client: p.Proxies.Client(r), Host: r.Host, Target: r.RequestURI})
	if p.report(r, "kerberos", caller.Identity, err); identity.IsRejection(err) {
		form(d, "", "").Serve(w, http.StatusOK)
		return nil
	} else if err != nil {
		return err
	}
	return p.begin(w, r, caller.Identity, started, d)
}

func (p *Portal) submitSignIn(w http.ResponseWriter, r *http.Request) error {
	d, err := p.destinationOf(r)
	if err != nil {
		return err
	} else if !p.IsPublic(r.Host) {
		return redirect(w, r, p.signInAt(p.PublicURL.String(), d))
	}
	r.Body = http.MaxBytesReader(w, r.Body, 16<<10)
	name, started := r.PostFormValue("username"), time.Now()
	who, err := p.SignIn.Password(r.Context(), name, r.PostFormValue("password"), p.Proxies.Client(r))
	p.report(r, "password", who, err)
	switch refusal, refused := errors.AsType[*identity.Rejection](err); {
	case err == nil:
		return p.begin(w, r, who, started, d)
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
func (p *Portal) begin(w http.ResponseWriter, r *http.Request, who *identity.Identity, at time.Time, d destination) error {
	session, err := p.SignIn.StartSession(r.Context(), who, at, p.Proxies.Client(r), r.UserAgent())
	if err != nil {
		return err
	}
	p.giveCookie(w, sessionCookie, session, p.PublicURL.Scheme, p.publicHost)
	return redirect(w, r, p.signInAt(p.PublicURL.String(), d)+"&fresh")
}

func (p *Portal) report(r *http.Request, method string, who *identity.Identity, err error) {
	log := p.Log.With("method", method, "client", p.Proxies.Client(r).String())
	if err != nil || method == "password" {
		p.SignIn.Record("with a password, on the sign-in page", signin.Origin{Client: p.Proxies.Client(r), Host: r.Host}, who, err)
	}
	if refusal, refused := errors.AsType[*identity.Rejection](err); refused {
		log.Info("sign-in refused", "user", refusal.User, "reason", refusal.Reason)
	} else if err != nil {
		log.Error("sign-in failed", "error", err)
	} else {
		log.Info("signed in", "user", who.User)
	}
}

func (p *Portal) showSignOut(w http.ResponseWriter, r *http.Request) error {
	session, err := p.sessionToEnd(r)
	switch {
	case err != nil:
		return err
	case session == nil && !p.IsPublic(r.Host): // the browser may be signed in without a cookie here
		return redirect(w, r, p.PublicURL.String()+SignOutPath)
	case session == nil:
		p.signedOut(r).Serve(w, http.StatusOK)
		return nil
	}
	page.Page{
		Title: "Sign out", Paragraphs: []string{"You are signed in as " + session.User + ". Signing out ends this on all sites."},
		Form: &page.Form{Button: "Sign out"},
	}.Serve(w, http.StatusOK)
	return nil
}

func (p *Portal) submitSignOut(w http.ResponseWriter, r *http.Request) error {
	session, err := p.sessionToEnd(r)
	if session != nil {
		_, err = p.SignIn.EndSession(r.Context(), session.User, session.ID)
	}
	if err != nil {
		return err
	} else if session == nil && !p.IsPublic(r.Host) {
		return redirect(w, r, p.PublicURL.String()+SignOutPath)
	}
	http.SetCookie(w, newCookie(sessionCookie, p.schemeOf(r), "", -time.Second))
	p.signedOut(r).Serve(w, http.StatusOK)
	return nil
}

func (p *Portal) signedOut(r *http.Request) page.Page {
	link := p.PublicURL.String() + SignInPath + "?form"
	if d, ok := newDestination(p.schemeOf(r), r.Host, "/"); ok && !p.IsPublic(r.Host) && p.isNamed(d.host) {
		link = p.signInAt(p.PublicURL.String(), d) + "&form"
	}
	return page.Page{Title: "You are signed out", Links: []page.Link{{Text: "Sign in again", URL: link}}}
}
