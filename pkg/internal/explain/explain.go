// Package explain tells people what the policy does: why a request gets its answer, who can open a
// URL, and what someone has been given. It asks the evaluator, and never restates its rules.
package explain

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// maxDefects bounds the defects that an Explanation lists.
const maxDefects = 20

// A Service explains the policy in one database.
type Service struct {
	DB        control.Database
	Directory control.Directory // nil if none is set
	Hooks     *hook.Client
}

// An Explanation is the answer that a proxy would get, and why.
type Explanation struct {
	Status      int               `json:"status"`
	Allowed     bool              `json:"allowed"`
	Reason      string            `json:"reason"`
	Application string            `json:"application,omitempty"`
	Rule        *policy.Rule      `json:"rule,omitempty"`
	Permit      *policy.Permit    `json:"permit,omitempty"`
	Person      *identity.Profile `json:"person,omitempty"`
	LocalGroups []string          `json:"local_groups,omitempty"`
	Defects     []string          `json:"problems,omitempty"`
	policy.Trace
}

// Explain judges a question with the code that answers the proxies.
func (s *Service) Explain(ctx context.Context, actor control.Actor, q Question) (*Explanation, error) {
	current, request, err := s.prepare(ctx, actor, q)
	if err != nil {
		return nil, err
	}

	var who *identity.Identity
	if q.User != "" {
		who, err = control.Person(ctx, s.Directory, q.User)
		if err != nil {
			return nil, err
		}
	}

	request.Ask = s.Hooks.Asker(ctx)
	return explanationOf(current, request, who), nil
}

func explanationOf(current *policy.Policy, request *policy.Request, who *identity.Identity) *Explanation {
	var trace policy.Trace
	decision := current.Admit(request, func() *identity.Identity { return who }, &trace)

	e := &Explanation{
		Status:  policy.Status(decision, who, nil),
		Allowed: decision.Outcome == policy.Allowed,
		Reason:  decision.Reason,
		Rule:    decision.Rule,
		Permit:  decision.Permit(),
		Trace:   trace,
	}
	if who != nil {
		e.Person = &who.Profile
		e.LocalGroups = current.LocalGroups(who)
	}
	if decision.Application != nil {
		e.Application = decision.Application.Name
	}

	for _, defect := range current.Defects() {
		if defect.Application == e.Application && len(e.Defects) < maxDefects {
			e.Defects = append(e.Defects, defect.String())
		}
	}
	return e
}

// Audience says who can open a URL.
func (s *Service) Audience(ctx context.Context, actor control.Actor, q Question) (policy.Audience, error) {
	current, request, err := s.prepare(ctx, actor, q)
	if err != nil {
		return policy.Audience{}, err
	}
	return current.Audience(*request), nil
}

// prepare returns the policy, and the request that a superadmin's question describes.
func (s *Service) prepare(ctx context.Context, actor control.Actor, q Question) (*policy.Policy, *policy.Request, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, nil, err
	}

	request, err := q.Request()
	if err != nil {
		return nil, nil, err
	}

	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, nil, err
	}
	return current, request, nil
}
