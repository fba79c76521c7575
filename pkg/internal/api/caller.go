package api

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/problem"
	"github.com/postern/postern/pkg/internal/urlpath"
)

var errNoPolicy = errors.New("no policy is loaded yet")

func (c *call) authenticate() error {
	if c.policy == nil {
		return errNoPolicy
	}

	from := authn.Origin{Client: c.Proxies.Client(c.Request), Host: c.Host, Target: c.RequestURI}
	credentials := authn.Credentials{Cookies: c.Browsers.CookiesOf(c.Request), Authorization: c.Header["Authorization"], From: from}
	caller, err := c.Authn.Authenticate(c.Context(), credentials)
	if !caller.IsAnonymous() {
		c.caller = caller
		return nil
	}

	if err != nil {
		c.Authn.RecordFailure(from, err)
		if !identity.IsRejection(err) {
			return err
		}
	}
	if wait := identity.RetryAfter(err); wait != "" {
		c.w.Header().Set("Retry-After", wait)
	}
	// A script whose sign-in has lapsed should lead to the sign-in page, not to the browser's prompt.
	c.w.Header()["Www-Authenticate"] = c.Authn.Challenges()
	if c.Browsers != nil && (c.Header.Get("X-Requested-With") != "" || browser.IsBrowser(c.Header)) {
		c.w.Header().Set("Www-Authenticate", browser.SilentChallenge)
	}
	return problem.New(http.StatusUnauthorized, "sign in, or send a token as Authorization: Bearer")
}

// reach returns where the caller's credentials count: what the host allows, and of that what a token is for.
func (c *call) reach() control.Reach {
	atHost := c.reachAtHost()
	token := c.caller.Token
	if token == nil {
		return atHost
	}
	if atHost.All {
		return control.Reach{Only: token.Applications}
	}

	var both control.Reach
	for _, name := range atHost.Only {
		if slices.Contains(token.Applications, name) {
			both.Only = append(both.Only, name)
		}
	}
	return both
}

// reachAtHost confines a person's credentials to the applications at the host that was called.
//
// A browser sends its cookie or password along with any request to that host, so every script
// there can use them. A flaw in wiki.example.org must not let it change more than the wiki's
// permits, even if the visitor is a superadmin.
func (c *call) reachAtHost() control.Reach {
	isApplication := c.caller.Identity == nil
	if isApplication || c.Browsers.IsPublic(c.Host) || c.isDirect() {
		return control.Reach{All: true}
	}

	if names := c.policy.ApplicationsAt(c.Host); len(names) > 0 {
		return control.Reach{Only: names}
	}
	if c.caller.Token == nil && c.isProxied() { // a site that is not ours to guard
		return control.Reach{}
	}
	return control.Reach{All: true}
}

func (c *call) isProxied() bool { return c.Header["X-Forwarded-For"] != nil }

func (c *call) mustReach(application string) error {
	reach := c.reach()
	switch {
	case reach.Includes(application):
		return nil
	case len(reach.Only) == 0:
		return forbidden("these credentials reach no application at this host; use public_url")
	default:
		return forbidden("these credentials reach only the applications %q here, not %q", reach.Only, application)
	}
}

// isDirect tells a call to Postern's own address, which the site * would otherwise claim.
func (c *call) isDirect() bool {
	host, _ := urlpath.Host(c.Host)
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return (err == nil || host == "localhost") && !c.policy.NamesHost(host) && !c.isProxied()
}

func (c *call) isSuperadmin() bool { return c.policy.IsSuperadmin(c.caller.Identity) }

func (c *call) actor() control.Actor {
	actor := control.Actor{Who: c.caller.Identity, Superadmin: c.isSuperadmin(), Reach: c.reach()}
	if actor.Who != nil {
		actor.Name = "user:" + actor.Who.User
	}
	return actor
}

// subject returns the person that a question is about: nil if they cannot sign
// in. An application and a superadmin may ask about anyone, others about themselves.
func (c *call) subject(user optional[string]) (*identity.Identity, error) {
	me := c.caller.Identity
	switch {
	case !user.given && me != nil:
		return me, nil
	case user.value == "", len(user.value) > 256:
		return nil, badRequest("user is missing, empty or longer than any name; name the person in question")
	case me != nil && identity.AccountOf(user.value) == identity.AccountOf(me.User):
		return me, nil
	case me != nil && !c.isSuperadmin():
		return nil, forbidden("you may ask only about yourself, as %q", me.User)
	}
	who, err := c.Authn.People.ByName(c.Context(), user.value)
	if identity.IsRejection(err) {
		err = nil
	}
	return who, err
}

type meResult struct {
	User         string              `json:"user,omitempty"`
	Name         string              `json:"name,omitempty"`
	Email        string              `json:"email,omitempty"`
	Groups       []string            `json:"groups"`
	Attributes   map[string][]string `json:"attributes,omitempty"`
	Superadmin   bool                `json:"superadmin"`
	Applications []string            `json:"applications,omitzero"`
}

func (c *call) me() (any, error) {
	me := meResult{Groups: []string{}, Superadmin: c.isSuperadmin()}
	if reach := c.reach(); !reach.All {
		me.Applications = append([]string{}, reach.Only...)
	}

	if who := c.caller.Identity; who != nil {
		me.User, me.Name, me.Email, me.Attributes = who.User, who.Name, who.Email, who.Attributes
		me.Groups = append(me.Groups, c.policy.LocalGroups(who)...)
		for _, group := range who.Groups {
			me.Groups = append(me.Groups, group.Name)
		}
		slices.Sort(me.Groups)
		me.Groups = slices.Compact(me.Groups)
	}
	return me, nil
}
