package browser

import (
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/page"
	"github.com/postern/postern/pkg/internal/session"
)

// showSignOut asks whether to sign out. It ends nothing, since any site can link to it.
func (p *Portal) showSignOut(w http.ResponseWriter, r *http.Request) error {
	sess, err := p.sessionToEnd(r)
	if err != nil {
		return err
	}

	if sess == nil && !p.IsPublic(r.Host) {
		return p.signOutAtPublicURL(w, r)
	}
	if sess == nil {
		p.signedOutPage(r).Serve(w, http.StatusOK)
		return nil
	}

	page.Page{
		Title:      "Sign out",
		Paragraphs: []string{"You are signed in as " + sess.User + ". Signing out ends this on all sites."},
		Form:       &page.Form{Button: "Sign out"},
	}.Serve(w, http.StatusOK)
	return nil
}

// submitSignOut ends the session, and deletes this host's cookie. Those of other hosts stay in the
// browser, but stand for nothing any more.
func (p *Portal) submitSignOut(w http.ResponseWriter, r *http.Request) error {
	sess, err := p.sessionToEnd(r)
	if err != nil {
		return err
	}

	if sess == nil && !p.IsPublic(r.Host) {
		return p.signOutAtPublicURL(w, r)
	}
	if sess != nil {
		if _, err := p.Authn.Sessions.End(r.Context(), sess.User, sess.ID); err != nil {
			return err
		}
	}

	http.SetCookie(w, newCookie(sessionCookie, p.schemeOf(r), "", -time.Second))
	p.signedOutPage(r).Serve(w, http.StatusOK)
	return nil
}

// sessionToEnd returns the request's session, or nil. Unlike sessionOf it does not ask about the
// owner, because signing out must work whatever the directory says.
func (p *Portal) sessionToEnd(r *http.Request) (*session.Session, error) {
	active, err := p.Authn.Sessions.FindFirst(r.Context(), p.CookiesOf(r))
	if active == nil {
		return nil, err
	}
	return active.Session, nil
}

// signOutAtPublicURL sends on a browser that has no cookie at this host. It may be signed in all the same.
func (p *Portal) signOutAtPublicURL(w http.ResponseWriter, r *http.Request) error {
	return redirect(w, r, p.PublicURL.String()+SignOutPath)
}

// signedOutPage links to the form, and through it back to this host if that is an application's.
// The link asks for the form, or Kerberos would sign the same person in again.
func (p *Portal) signedOutPage(r *http.Request) page.Page {
	link := p.PublicURL.String() + SignInPath + "?form"

	frontPage, ok := newDestination(p.schemeOf(r), r.Host, "/")
	if ok && !p.IsPublic(r.Host) && p.isNamed(frontPage.host) {
		link = p.signInAt(p.PublicURL.String(), frontPage) + "&form"
	}

	return page.Page{Title: "You are signed out", Links: []page.Link{{Text: "Sign in again", URL: link}}}
}
