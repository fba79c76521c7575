package api

import (
	"slices"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func (c *call) listApplications() (any, error) {
	return c.Admin.Applications(c.Context(), c.actor(), c.selection)
}

func (c *call) getApplication() (any, error) {
	return c.Admin.Application(c.Context(), c.actor(), c.path["application"])
}

func (c *call) createApplication() (any, error) {
	var body struct {
		Name     string             `json:"name"`
		Settings policy.Application `json:"settings"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}

	body.Settings.Name = body.Name
	return trimmed(c.Admin.CreateApplication(c.Context(), c.actor(), body.Settings, c.options))
}

func (c *call) updateApplication() (any, error) {
	var settings policy.Application
	if err := c.decode(&settings); err != nil {
		return nil, err
	}

	replace := func(app *policy.Application) error {
		*app = settings
		return nil
	}
	return trimmed(c.Admin.UpdateApplication(c.Context(), c.actor(), c.path["application"], c.options, replace))
}

func (c *call) deleteApplication() (any, error) {
	return trimmed(c.Admin.DeleteApplication(c.Context(), c.actor(), c.path["application"], c.options))
}

func (c *call) renameApplication() (any, error) {
	var body struct {
		Name string `json:"name"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}
	return trimmed(c.Admin.RenameApplication(c.Context(), c.actor(), c.path["application"], body.Name, c.options))
}

func (c *call) setRole() (any, error) {
	var body struct {
		Privileges []string `json:"privileges"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}
	if body.Privileges == nil {
		return nil, badRequest("privileges is missing")
	}

	return trimmed(c.Admin.SetRole(c.Context(), c.actor(), c.path["application"], c.path["role"], body.Privileges, c.options))
}

func (c *call) deleteRole() (any, error) {
	return trimmed(c.Admin.DeleteRole(c.Context(), c.actor(), c.path["application"], c.path["role"], c.options))
}

func (c *call) listWarnings() (any, error) {
	all, err := c.Admin.Warnings(c.Context(), c.actor(), c.path["application"])
	if err != nil {
		return nil, err
	}

	found := slices.DeleteFunc(all.Items, func(w admin.Warning) bool { return !control.Matches(w.Message, c.selection.Search) })
	return store.Cut(found, c.selectionUpTo(maxLimit)), nil
}

func (c *call) listRules() (any, error) {
	return c.Admin.Rules(c.Context(), c.actor(), c.path["application"], c.selection)
}

func (c *call) addRule() (any, error) {
	rule, err := c.decodeRule()
	if err != nil {
		return nil, err
	}
	return trimmed(c.Admin.AddRule(c.Context(), c.actor(), rule, c.options))
}

func (c *call) replaceRule() (any, error) {
	rule, err := c.decodeRule()
	if err != nil {
		return nil, err
	}
	return trimmed(c.Admin.ReplaceRule(c.Context(), c.actor(), c.number("id"), rule, c.options))
}

func (c *call) deleteRule() (any, error) {
	return trimmed(c.Admin.DeleteRule(c.Context(), c.actor(), c.path["application"], c.number("id"), c.options))
}

// decodeRule reads a rule of the application in the path.
func (c *call) decodeRule() (policy.Rule, error) {
	var rule policy.Rule
	if err := c.decode(&rule); err != nil {
		return policy.Rule{}, err
	}
	if rule.Application != "" && rule.Application != c.path["application"] {
		return policy.Rule{}, badRequest("the body names another application than the path")
	}

	rule.Application = c.path["application"]
	return rule, nil
}
