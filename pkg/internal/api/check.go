package api

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/problem"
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

// A query is a valid question. Its Identity is nil if the person cannot sign in.
type query struct {
	policy.Query
	account string // as a subject has it
}

// query validates a question, and looks its person up.
func (c *call) query(request holdingsRequest, scope *string) (query, error) {
	if request.Application == "" || request.Privilege == "" {
		return query{}, badRequest("application and privilege are required")
	}
	if err := c.mustReach(request.Application); err != nil {
		return query{}, err
	}

	q := policy.Query{
		Application: request.Application,
		Privilege:   request.Privilege,
		Scope:       scope,
		Time:        c.now,
		Ask:         c.Hooks.Asker(c.Context()),
	}
	err := c.policy.ValidateQuery(q)
	if errors.Is(err, policy.ErrUnknownApplication) {
		return query{}, problem.New(http.StatusNotFound, "%v", err)
	}
	if err != nil {
		return query{}, badRequest("%v", err)
	}

	person, err := c.subject(request.User)
	q.Identity = person.who
	return query{Query: q, account: person.account}, err
}

func (c *call) check() (any, error) {
	data, err := c.body(maxJSON)
	if err != nil {
		return nil, err
	}

	request, err := decodeCheck(data)
	if err != nil {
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
	}
	if batch.Checks == nil || len(batch.Checks) > maxBatch {
		return nil, badRequest("checks must be a list of up to %d", maxBatch)
	}

	// All are validated before any is answered, and so recorded.
	queries := make([]query, len(batch.Checks))
	for i, request := range batch.Checks {
		q, err := c.query(request.holdingsRequest, request.Scope.pointer())
		if p, ok := errors.AsType[*problem.Problem](err); ok {
			p.Detail = fmt.Sprintf("checks[%d]: %s", i, p.Detail)
		}
		if err != nil {
			return nil, err
		}
		queries[i] = q
	}

	results := make([]checkResult, len(queries))
	for i, q := range queries {
		result, err := c.answer(q, batch.Checks[i])
		if err != nil {
			return nil, err
		}
		results[i] = result
	}
	return map[string]any{"results": results}, nil
}

// answer decides and records one check.
func (c *call) answer(q query, request checkRequest) (checkResult, error) {
	decision := policy.Decision{Reason: reasonUnknownUser, Application: c.policy.Application(q.Application)}
	if q.Identity != nil {
		decision = c.policy.Has(q.Query)
	}

	event := audit.Event{Privilege: q.Privilege, Scope: request.Scope.value, User: q.account, Decision: decision}
	result, err := c.record(checkEvent{Event: event, asserted: request.Assert})
	if err != nil {
		return checkResult{}, err
	}

	if request.Assert && !result.Allowed {
		result.RefusalText = decision.Application.Refusal
	}
	return result, nil
}

// holdings lists the scopes on which a person holds a privilege.
func (c *call) holdings() (any, error) {
	var request holdingsRequest
	if err := c.decode(&request); err != nil {
		return nil, err
	}

	q, err := c.query(request, nil)
	if err != nil {
		return nil, err
	}
	if q.Identity == nil {
		return policy.Holdings{Scopes: []string{}, Complete: true}, nil
	}

	holdings, available := c.policy.Holdings(q.Query)
	decision := policy.Decision{Reason: "its scopes were listed", Application: c.policy.Application(q.Application)}
	switch {
	case !available:
		decision.Outcome = policy.Unavailable
		decision.Reason = "a row of the application cannot be read"
	case holdings.All || len(holdings.Scopes) > 0:
		decision.Outcome = policy.Allowed
	}

	_, err = c.record(checkEvent{Event: audit.Event{Privilege: q.Privilege, User: q.account, Decision: decision}})
	return holdings, err
}

// A checkEvent is an answer of the API, for the audit trail and the log.
type checkEvent struct {
	audit.Event
	asserted bool          // the application refuses a person if the answer is no
	trace    *policy.Trace // for the log; may be nil
}

// record puts a check in the audit trail and the log, and returns its result. If the policy could
// not decide, that is an error.
func (c *call) record(e checkEvent) (checkResult, error) {
	e.Kind = audit.Check
	e.Outcome = audit.OutcomeOf(e.Decision)
	e.Client = c.client

	reference := c.Audit.Record(c.now, &e.Event)
	c.logCheck(&e, reference)

	if e.Outcome == audit.Unavailable {
		return checkResult{}, errors.New(e.Decision.Reason)
	}
	return checkResult{Allowed: e.Outcome == audit.Allowed, Reason: e.Decision.Reason, Reference: reference}, nil
}

func (c *call) logCheck(e *checkEvent, reference string) {
	level := slog.LevelDebug
	message := "check"
	if e.asserted && e.Outcome == audit.Denied {
		level = slog.LevelWarn
		message = "assert failed"
	}
	if !c.Log.Enabled(c.Context(), level) {
		return
	}

	attrs := e.Attrs(reference)
	if e.trace != nil {
		attrs = append(attrs, audit.TraceAttr(e.trace, e.Path))
	}
	c.Log.LogAttrs(c.Context(), level, message, attrs...)
}
