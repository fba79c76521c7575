package api

import (
	"github.com/postern/postern/pkg/internal/explain"
)

func (c *call) explain() (any, error) {
	var question explain.Question
	if err := c.decode(&question); err != nil {
		return nil, err
	}
	return c.Explain.Explain(c.Context(), c.actor(), question)
}

func (c *call) audience() (any, error) {
	var question explain.Question
	if err := c.decode(&question); err != nil {
		return nil, err
	}
	return c.Explain.Audience(c.Context(), c.actor(), question)
}
