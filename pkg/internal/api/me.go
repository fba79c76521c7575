package api

import (
	"slices"

	"github.com/postern/postern/pkg/internal/identity"
)

type meResult struct {
	User       string              `json:"user,omitempty"`
	Name       string              `json:"name,omitempty"`
	Email      string              `json:"email,omitempty"`
	Groups     []string            `json:"groups"`
	Attributes identity.Attributes `json:"attributes,omitempty"`
	Superadmin bool                `json:"superadmin"`
	// Applications is left out if the credentials are not confined, and is [] if they reach nothing.
	Applications []string `json:"applications,omitzero"`
}

func (c *call) me() (any, error) {
	me := meResult{Groups: []string{}, Superadmin: c.isSuperadmin()}
	if reach := c.reach(); !reach.All {
		me.Applications = append([]string{}, reach.Only...)
	}

	who := c.caller.Identity
	if who == nil { // an application
		return me, nil
	}

	me.User = who.User
	me.Name = who.Name
	me.Email = who.Email
	me.Attributes = who.Attributes

	me.Groups = append(me.Groups, c.policy.LocalGroups(who)...)
	for _, group := range who.Groups {
		me.Groups = append(me.Groups, group.Name)
	}
	slices.Sort(me.Groups)
	me.Groups = slices.Compact(me.Groups)
	return me, nil
}

func (c *call) myAccess() (any, error) { return c.Explain.Access(c.Context(), c.actor()) }
