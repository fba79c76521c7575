package api

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/urlpath"
)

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

// mustBeAtKnownHost refuses a password or cookie that reaches nothing. Otherwise a script on a site
// that is not ours to guard could still read who the visitor is, with their groups and attributes.
func (c *call) mustBeAtKnownHost() error {
	if reach := c.reachAtHost(); !reach.All && len(reach.Only) == 0 {
		return errNoReach()
	}
	return nil
}

func errNoReach() error {
	return forbidden("these credentials reach no application at this host; use public_url")
}

func (c *call) isProxied() bool { return c.Header["X-Forwarded-For"] != nil }

func (c *call) mustReach(application string) error {
	reach := c.reach()
	switch {
	case reach.Includes(application):
		return nil
	case len(reach.Only) == 0:
		return errNoReach()
	default:
		return forbidden("these credentials reach only the applications %q here, not %q", reach.Only, application)
	}
}

// isDirect reports whether the call is to Postern's own address, which the site * would otherwise claim.
func (c *call) isDirect() bool {
	host, _ := urlpath.Host(c.Host)
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	isAddress := err == nil || host == "localhost"

	return isAddress && !c.policy.NamesHost(host) && !c.isProxied()
}
