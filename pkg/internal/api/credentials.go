package api

import (
	"net/netip"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/store"
)

// A signIn is what the API shows of a session.
type signIn struct {
	ID       string     `json:"id"`
	User     string     `json:"user"`
	Created  time.Time  `json:"created"`
	LastSeen time.Time  `json:"last_seen"`
	Client   netip.Addr `json:"client"`
	Browser  string     `json:"browser"`
	Current  bool       `json:"current"`
}

func (c *call) listSignIns() (any, error) {
	sessions, err := c.Credentials.SignIns(c.Context(), c.actor(), c.values.Get("user"))
	if err != nil {
		return nil, err
	}

	var all []signIn
	for _, s := range sessions {
		if !control.Matches(strings.Join([]string{s.ID, s.User, s.Client.String(), s.Browser}, " "), c.selection.Search) {
			continue
		}

		all = append(all, signIn{
			ID:       s.ID,
			User:     s.User,
			Created:  s.Created,
			LastSeen: s.LastSeen,
			Client:   s.Client,
			Browser:  s.Browser,
			Current:  c.caller.Session != nil && c.caller.Session.ID == s.ID,
		})
	}
	return store.Cut(all, c.selectionUpTo(0)), nil
}

func (c *call) endSignIn() (any, error) {
	return nil, c.Credentials.EndSignIn(c.Context(), c.actor(), c.values.Get("user"), c.path["id"])
}

func (c *call) listTokens() (any, error) {
	if c.all {
		return c.Credentials.AllTokens(c.Context(), c.actor(), c.values.Get("user"), c.selection)
	}
	return c.Credentials.Tokens(c.Context(), c.actor(), c.values.Get("user"), c.selection)
}

func (c *call) createToken() (any, error) {
	var body struct {
		Kind         string   `json:"kind"`
		Applications []string `json:"applications"`
		Label        string   `json:"label"`
		Days         uint16   `json:"days"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}

	request := credentials.TokenRequest{
		Applications: body.Applications,
		Label:        body.Label,
		Lifetime:     time.Duration(body.Days) * 24 * time.Hour,
	}
	switch body.Kind {
	case "", "personal":
		request.Owner = c.caller.Identity
	case "application": // it has no owner
	default:
		return nil, badRequest("kind is personal or application")
	}
	return c.Credentials.CreateToken(c.Context(), c.actor(), request)
}

func (c *call) revokeToken() (any, error) {
	return nil, c.Credentials.RevokeToken(c.Context(), c.actor(), c.path["id"])
}

func (c *call) revokeUser() (any, error) {
	return c.Credentials.RevokeUser(c.Context(), c.actor(), c.path["user"])
}
