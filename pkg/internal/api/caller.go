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

// reach lists the applications to which the caller's credentials are confined;
// nil if they are not. On an application's host any script there can use them.
func (c *call) reach() []string {
	var reach []string
	if c.caller.Identity != nil && !c.Browsers.IsPublic(c.Host) && !c.isDirect() {
		reach = c.policy.ApplicationsAt(c.Host)
		if reach == nil && c.caller.Token == nil && c.Header["X-Forwarded-For"] != nil { // a site that is not ours to guard
			reach = []string{}
		}
	}
	if t := c.caller.Token; t != nil && reach == nil {
		return t.Applications
	} else if t != nil {
		return slices.DeleteFunc(reach, func(name string) bool { return !slices.Contains(t.Applications, name) })
	}
	return reach
}

// isDirect tells a call to Postern's own address, which the site * would otherwise claim.
func (c *call) isDirect() bool {
	host, _ := urlpath.Host(c.Host)
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return (err == nil || host == "localhost") && !c.policy.NamesHost(host) && c.Header["X-Forwarded-For"] == nil
}

func (c *call) mustReach(application string) error {
	if reach := c.reach(); reach != nil && len(reach) == 0 {
		return forbidden("these credentials reach no application at this host; use public_url")
	} else if reach != nil && !slices.Contains(reach, application) {
		return forbidden("these credentials reach only the applications %q here, not %q", reach, application)
	}
	return nil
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
	me := meResult{Groups: []string{}, Superadmin: c.isSuperadmin(), Applications: c.reach()}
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
