package api

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/policy"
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
	return trimmed(c.Admin.UpdateApplication(c.Context(), c.actor(), c.path["application"], c.options, func(app *policy.Application) error {
		*app = settings
		return nil
	}))
}

func (c *call) deleteApplication() (any, error) {
	return trimmed(c.Admin.DeleteApplication(c.Context(), c.actor(), c.path["application"], c.options))
}

func (c *call) setRole() (any, error) {
	var body struct {
		Privileges []string `json:"privileges"`
	}
	if c.Method != http.MethodDelete {
		if err := c.decode(&body); err != nil {
			return nil, err
		} else if body.Privileges == nil {
			return nil, badRequest("privileges is missing")
		}
	}
	return trimmed(c.Admin.SetRole(c.Context(), c.actor(), c.path["application"], c.path["role"], body.Privileges, c.options))
}

func (c *call) listWarnings() (any, error) {
	return c.Admin.Warnings(c.Context(), c.actor(), c.path["application"])
}

func (c *call) listRules() (any, error) {
	return c.Admin.Rules(c.Context(), c.actor(), c.path["application"], c.selection)
}

func (c *call) setRule() (any, error) {
	var rule *policy.Rule
	if c.Method != http.MethodDelete {
		rule = &policy.Rule{}
		if err := c.decode(rule); err != nil {
			return nil, err
		} else if rule.Application != "" && rule.Application != c.path["application"] {
			return nil, badRequest("the body names another application than the path")
		}
	}
	return trimmed(c.Admin.SetRule(c.Context(), c.actor(), c.path["application"], c.number("id"), rule, c.options))
}
