package api

import (
	"strings"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

type urlResult struct {
	URL string `json:"url"`
	checkResult
}

// urls says which of some URLs a person may open.
func (c *call) urls() (any, error) {
	var request struct {
		User   optional[string] `json:"user"`
		URLs   []string         `json:"urls"`
		Method string           `json:"method"`
		From   string           `json:"from"`
	}
	if err := c.decode(&request); err != nil {
		return nil, err
	}
	if request.URLs == nil || len(request.URLs) > maxBatch {
		return nil, badRequest("urls must be a list of up to %d", maxBatch)
	}

	person, err := c.subject(request.User)
	if err != nil {
		return nil, err
	}

	isAboutCaller := person.who != nil && person.who == c.caller.Identity
	if client := c.Proxies.Client(c.Request); isAboutCaller && request.From == "" && client.IsValid() {
		request.From = client.String()
	}

	results := make([]urlResult, len(request.URLs))
	for i, url := range request.URLs {
		sent, _, _ := strings.Cut(url, "#") // as a browser would
		result, err := c.mayOpen(person, explain.Question{Method: request.Method, URL: sent, From: request.From})
		if err != nil {
			return nil, err
		}
		results[i] = urlResult{URL: url, checkResult: result}
	}
	return map[string]any{"results": results}, nil
}

// mayOpen decides and records one URL.
func (c *call) mayOpen(person subject, question explain.Question) (checkResult, error) {
	request, err := question.Request()
	if err != nil {
		return checkResult{}, err
	}

	// Anonymously first, which asks no hook: the URL may be another application's.
	app := c.policy.Decide(request, nil).Application
	if app != nil && !c.reach().Includes(app.Name) {
		const format = "%q belongs to an application that these credentials do not reach"
		return checkResult{}, forbidden(format, urlpath.WithoutQuery(question.URL))
	}

	event := audit.Event{User: person.account, Method: request.Method, Host: request.Host, Path: urlpath.WithoutQuery(request.Target)}
	request.Ask = c.Hooks.Asker(c.Context())

	var trace policy.Trace
	event.Decision = c.policy.Admit(request, func() *identity.Identity { return person.who }, &trace)
	return c.record(checkEvent{Event: event, trace: &trace})
}
