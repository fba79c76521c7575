package api

import (
	"time"

	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/store"
)

func (c *call) myAccess() (any, error) { return c.Explain.Access(c.Context(), c.actor()) }

type signIn struct {
	session.Session
	Current bool `json:"current"`
}

func (c *call) listSignIns() (any, error) {
	sessions, err := c.Credentials.SignIns(c.Context(), c.actor(), c.values.Get("user"))
	var all []signIn
	for _, shown := range sessions {
		shown.UserID = ""
		shown.Methods = nil
		all = append(all, signIn{shown, c.caller.Session != nil && c.caller.Session.ID == shown.ID})
	}
	return store.Cut(all, store.Selection{}), err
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
	request := credentials.TokenRequest{Applications: body.Applications, Label: body.Label, Lifetime: time.Duration(body.Days) * 24 * time.Hour}
	if body.Kind == "" || body.Kind == "personal" {
		request.Owner = c.caller.Identity
	} else if body.Kind != "application" {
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
