package api

import (
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func (c *call) listPermits() (any, error) {
	return c.Admin.Permits(c.Context(), c.actor(), c.path["application"], c.selection)
}

func (c *call) exportPermits() (any, error) {
	if err := c.reserve(c.quotas.downloads, 1); err != nil {
		return nil, err
	}

	data, err := c.Admin.PermitsCSV(c.Context(), c.actor(), c.path["application"], c.selection)
	if err != nil {
		return nil, err
	}
	return download{name: c.path["application"] + "-permits.csv", data: data}, nil
}

func (c *call) addPermit() (any, error) {
	permit, err := c.decodePermit()
	if err != nil {
		return nil, err
	}
	return trimmed(c.Admin.AddPermit(c.Context(), c.actor(), permit, c.options))
}

func (c *call) replacePermit() (any, error) {
	permit, err := c.decodePermit()
	if err != nil {
		return nil, err
	}
	return trimmed(c.Admin.ReplacePermit(c.Context(), c.actor(), c.number("id"), permit, c.options))
}

func (c *call) deletePermit() (any, error) {
	return trimmed(c.Admin.DeletePermit(c.Context(), c.actor(), c.path["application"], c.number("id"), c.options))
}

// decodePermit reads a permit of the application in the path.
func (c *call) decodePermit() (policy.Permit, error) {
	var body struct {
		Principal string           `json:"principal"`
		Role      string           `json:"role"`
		Privilege string           `json:"privilege"`
		Scope     optional[string] `json:"scope"`
		Until     string           `json:"until"`
	}
	if err := c.decode(&body); err != nil {
		return policy.Permit{}, err
	}
	if body.Scope.given && body.Scope.value == "" {
		return policy.Permit{}, badRequest("the scope is empty; name one, or leave it out to cover all")
	}

	return policy.Permit{
		Application: c.path["application"],
		Principal:   body.Principal,
		Role:        body.Role,
		Privilege:   body.Privilege,
		Scope:       body.Scope.value,
		Until:       body.Until,
	}, nil
}

func (c *call) listScopes() (any, error) {
	return c.Admin.Scopes(c.Context(), c.actor(), c.path["application"], c.selection)
}

func (c *call) labelScope() (any, error) {
	var body struct {
		Label optional[string] `json:"label"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}
	if !body.Label.given {
		return nil, badRequest("label is missing; an empty one removes the scope's label")
	}

	label := policy.Label{Application: c.path["application"], Scope: c.values.Get("scope"), Label: body.Label.value}
	return trimmed(c.Admin.SetLabel(c.Context(), c.actor(), label, c.options))
}

func (c *call) retireScope() (any, error) {
	return trimmed(c.Admin.RetireScope(c.Context(), c.actor(), c.path["application"], c.values.Get("scope"), c.options))
}

func (c *call) suggest() (any, error) {
	all, err := c.Admin.Suggest(c.Context(), c.actor(), c.selection.Search)
	if err != nil {
		return nil, err
	}
	return store.Cut(all.Items, c.selectionUpTo(usualSuggestions)), nil
}

func (c *call) importFile() (any, error) {
	// Before the body is read, so that only those who may import can fill memory.
	if err := c.Admin.MustManageSomething(c.Context(), c.actor()); err != nil {
		return nil, err
	}

	data, err := c.body(maxUpload)
	if err != nil {
		return nil, err
	}

	if err := c.awaitImportTurn(len(data)); err != nil {
		return nil, err
	}

	file := admin.Import{
		Kind:         c.path["kind"],
		Source:       csvfile.Source{Name: "file", Data: data},
		Application:  c.values.Get("application"),
		ReplaceScope: c.values.Get("replace_scope"),
	}
	return trimmed(c.Admin.Import(c.Context(), c.actor(), file, c.options))
}
