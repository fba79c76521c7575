package api

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	maxBatch          = 1000
	reasonUnknownUser = "no such user, or the account cannot be used"
)

type holdingsRequest struct {
	Application string           `json:"application"`
	User        optional[string] `json:"user"`
	Privilege   string           `json:"privilege"`
}

type checkRequest struct {
	holdingsRequest
	Scope  optional[string] `json:"scope"`
	Assert bool             `json:"assert"`
}

type checkResult struct {
	Allowed   bool   `json:"allowed"`
	Reason    string `json:"reason"`
	Reference string `json:"reference,omitempty"`
	policy.RefusalText
}

// query validates a question, and looks its person up.
func (c *call) query(request holdingsRequest, scope *string) (q policy.Query, err error) {
	q = policy.Query{Application: request.Application, Privilege: request.Privilege, Scope: scope, Time: c.now, Ask: c.Hooks.Asker(c.Context())}
	if q.Application == "" || q.Privilege == "" {
		return q, badRequest("application and privilege are required")
	} else if err := c.mustReach(q.Application); err != nil {
		return q, err
	}
	if err := c.policy.ValidateQuery(q); errors.Is(err, policy.ErrUnknownApplication) {
		return q, problem.New(http.StatusNotFound, "%v", err)
	} else if err != nil {
		return q, badRequest("%v", err)
	}
	q.Identity, err = c.subject(request.User)
	return q, err
}

func (c *call) check() (any, error) {
	var request checkRequest
	if err := c.decode(&request); err != nil {
		return nil, err
	}
	q, err := c.query(request.holdingsRequest, request.Scope.pointer())
	if err != nil {
		return nil, err
	}
	return c.answer(q, request)
}

// checkBatch answers all of its checks or none.
func (c *call) checkBatch() (any, error) {
	var batch struct {
		Checks []checkRequest `json:"checks"`
	}
	if err := c.decode(&batch); err != nil {
		return nil, err
	} else if batch.Checks == nil || len(batch.Checks) > maxBatch {
		return nil, badRequest("checks must be a list of up to %d", maxBatch)
	}
	queries, results := make([]policy.Query, len(batch.Checks)), make([]checkResult, len(batch.Checks))
	var err error
	for i, request := range batch.Checks {
		if queries[i], err = c.query(request.holdingsRequest, request.Scope.pointer()); err != nil {
			if p, ok := errors.AsType[*problem.Problem](err); ok {
				p.Detail = fmt.Sprintf("checks[%d]: %s", i, p.Detail)
			}
			return nil, err
		}
	}
	for i, q := range queries {
		if results[i], err = c.answer(q, batch.Checks[i]); err != nil {
			return nil, err
		}
	}
	return map[string]any{"results": results}, nil
}

func (c *call) answer(q policy.Query, request checkRequest) (checkResult, error) {
	event := audit.Event{Privilege: q.Privilege, Scope: request.Scope.value, User: request.User.value}
	if event.Decision = (policy.Decision{Reason: reasonUnknownUser, Application: c.policy.Application(q.Application)}); q.Identity != nil {
		event.Decision = c.policy.Has(q)
	}
	result, err := c.record(&event, q.Identity, request.Assert)
	if !result.Allowed && request.Assert {
		result.RefusalText = event.Decision.Application.Refusal
	}
	return result, err
}

// record puts a check in the audit trail and the log, and returns its result.
func (c *call) record(event *audit.Event, who *identity.Identity, asserted bool, more ...slog.Attr) (checkResult, error) {
	if event.Kind, event.Outcome, event.Client = audit.Check, audit.OutcomeOf(event.Decision), c.Proxies.Client(c.Request); who != nil {
		event.User = who.User
	}
	result := checkResult{Allowed: event.Outcome == audit.Allowed, Reason: event.Decision.Reason, Reference: c.Audit.Record(c.now, event)}
	level, message := slog.LevelDebug, "check"
	if asserted && event.Outcome == audit.Denied {
		level, message = slog.LevelWarn, "assert failed"
	}
	if c.Log.Enabled(c.Context(), level) {
		c.Log.LogAttrs(c.Context(), level, message, append(event.Attrs(result.Reference), more...)...)
	}
	if event.Outcome == audit.Unavailable {
		return result, errors.New(event.Decision.Reason)
	}
	return result, nil
}

func (c *call) holdings() (any, error) {
	var request holdingsRequest
	if err := c.decode(&request); err != nil {
		return nil, err
	}
	q, err := c.query(request, nil)
	if err != nil || q.Identity == nil {
		return policy.Holdings{Scopes: []string{}, Complete: true}, err
	}
	holdings, available := c.policy.Holdings(q)
	decision := policy.Decision{Reason: "its scopes were listed", Application: c.policy.Application(q.Application)}
	if !available {
		decision.Outcome, decision.Reason = policy.Unavailable, "a row of the application cannot be read"
	} else if holdings.All || len(holdings.Scopes) > 0 {
		decision.Outcome = policy.Allowed
	}
	_, err = c.record(&audit.Event{Privilege: q.Privilege, Decision: decision}, q.Identity, false)
	return holdings, err
}

type urlResult struct {
	URL string `json:"url"`
	checkResult
}

func (c *call) urls() (any, error) {
	var request struct {
		User   optional[string] `json:"user"`
		URLs   []string         `json:"urls"`
		Method string           `json:"method"`
		From   string           `json:"from"`
	}
	if err := c.decode(&request); err != nil {
		return nil, err
	} else if request.URLs == nil || len(request.URLs) > maxBatch {
		return nil, badRequest("urls must be a list of up to %d", maxBatch)
	}
	who, err := c.subject(request.User)
	client := c.Proxies.Client(c.Request)
	if who != nil && who == c.caller.Identity && request.From == "" && client.IsValid() {
		request.From = client.String()
	}
	results := make([]urlResult, len(request.URLs))
	for i := 0; err == nil && i < len(results); i++ {
		results[i].URL = request.URLs[i]
		sent, _, _ := strings.Cut(request.URLs[i], "#") // as a browser would
		results[i].checkResult, err = c.mayOpen(who, request.User.value, explain.Question{Method: request.Method, URL: sent, From: request.From})
	}
	return map[string]any{"results": results}, err
}

func (c *call) mayOpen(who *identity.Identity, name string, question explain.Question) (checkResult, error) {
	request, err := question.Request()
	if err != nil {
		return checkResult{}, err
	}
	// Anonymously first, which asks no hook: the URL may be another application's.
	event := audit.Event{User: name, Method: request.Method, Host: request.Host, Path: urlpath.WithoutQuery(request.Target), Decision: c.policy.Decide(request, nil)}
	if app := event.Decision.Application; app != nil && c.mustReach(app.Name) != nil {
		return checkResult{}, forbidden("%q belongs to an application that these credentials do not reach", urlpath.WithoutQuery(question.URL))
	}
	request.Ask = c.Hooks.Asker(c.Context())
	var trace policy.Trace
	event.Decision = c.policy.Admit(request, func() *identity.Identity { return who }, &trace)
	return c.record(&event, who, false, audit.TraceAttr(&trace))
}
