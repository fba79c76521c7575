package api

import (
	"errors"
	"net/http"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/problem"
)

const maxUserLength = 256

var errNoPolicy = errors.New("no policy is loaded yet")

// authenticate sets the caller. The API has no anonymous routes, so without one it returns an error.
func (c *call) authenticate() error {
	if c.policy == nil {
		return errNoPolicy
	}

	c.proof.Known = c.Credentials.DB.Follower.Revocations() // before the check, which so heeds all of them

	from := authn.Origin{Client: c.client, Host: c.Host, Target: c.RequestURI}
	caller, err := c.Authn.Authenticate(c.Context(), authn.Credentials{
		Cookies:       c.Browsers.CookiesOf(c.Request),
		Authorization: c.Header["Authorization"],
		From:          from,
	})
	if !caller.IsAnonymous() {
		c.caller = caller
		c.proof.Token = caller.Token
		return nil
	}

	if err != nil {
		c.Authn.RecordFailure(from, err)
		if !identity.IsRejection(err) {
			return err
		}
	}
	return c.challenge(err)
}

// challenge asks for credentials. The rejection is nil if none were sent.
func (c *call) challenge(rejection error) error {
	header := c.w.Header()
	if wait := identity.RetryAfter(rejection); wait != "" {
		header.Set("Retry-After", wait)
	}

	// A script whose sign-in has lapsed should lead to the sign-in page, not to the browser's prompt.
	if c.Browsers != nil && (c.Header.Get("X-Requested-With") != "" || browser.IsBrowser(c.Header)) {
		header.Set("Www-Authenticate", browser.SilentChallenge)
	} else {
		header["Www-Authenticate"] = c.Authn.Challenges()
	}
	return problem.New(http.StatusUnauthorized, "sign in, or send a token as Authorization: Bearer")
}

func (c *call) isSuperadmin() bool { return c.policy.IsSuperadmin(c.caller.Identity) }

func (c *call) actor() control.Actor {
	actor := control.Actor{Who: c.caller.Identity, Superadmin: c.isSuperadmin(), Reach: c.reach(), Proof: c.proof}
	if actor.Who != nil {
		actor.Name = "user:" + actor.Who.User
	}
	return actor
}

// A subject is the person that a question is about.
type subject struct {
	// who is nil for someone who cannot sign in: they hold no permit, and can open only what an
	// anonymous visitor can.
	who *identity.Identity
	// account is the directory's spelling. It is empty if no account has the name, which may then be a password.
	account string
}

func subjectOf(who *identity.Identity) subject { return subject{who: who, account: who.User} }

// subject looks up whom a question is about. An application and a superadmin may ask about anyone,
// others about themselves.
func (c *call) subject(user optional[string]) (subject, error) {
	me := c.caller.Identity // nil for an application
	switch {
	case !user.given && me != nil:
		return subjectOf(me), nil
	case user.value == "", len(user.value) > maxUserLength:
		return subject{}, badRequest("user is missing, empty or longer than any name; name the person in question")
	case me != nil && identity.AccountOf(user.value) == identity.AccountOf(me.User):
		return subjectOf(me), nil
	case me != nil && !c.isSuperadmin():
		return subject{}, forbidden("you may ask only about yourself, as %q", me.User)
	}

	who, err := c.Authn.People.ByName(c.Context(), user.value)
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		return subject{account: rejection.User}, nil
	}
	if err != nil {
		return subject{}, err
	}
	return subjectOf(who), nil
}
