// Package explain tells people what the policy does: why a request gets its answer, who can open a
// URL, and what someone has been given. It asks the evaluator, and never restates its rules.
package explain

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// maxDefects bounds the defects that an Explanation lists.
const maxDefects = 20

// A Service explains the policy in one database.
type Service struct {
	DB        control.Database
	Directory control.Directory // nil if none is set
	Hooks     *hook.Client
}

// A Question is a request as a person would describe it.
type Question struct {
	User   string `json:"user"` // empty for an anonymous visitor
	Method string `json:"method"`
	URL    string `json:"url"`
	From   string `json:"from"` // the client's address; may be empty
	// Destination and Depth are WebDAV's headers; they may be empty.
	Destination string `json:"destination"`
	Depth       string `json:"depth"`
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
	Problems    []string          `json:"problems,omitempty"`
	policy.Trace
}

// prepare prepares a superadmin's question.
func (s *Service) prepare(ctx context.Context, actor control.Actor, q Question) (current *policy.Policy, request *policy.Request, err error) {
	if err = actor.MustBeSuperadmin(); err == nil {
		request, err = q.Request()
	}
	if err == nil {
		current, err = s.DB.Load(ctx)
	}
	return current, request, err
}

// Audience says who can open a URL.
func (s *Service) Audience(ctx context.Context, actor control.Actor, q Question) (policy.Audience, error) {
	current, request, err := s.prepare(ctx, actor, q)
	if err != nil {
		return policy.Audience{}, err
	}
	return current.Audience(*request), nil
}

// Explain judges a question with the code that answers the proxies.
func (s *Service) Explain(ctx context.Context, actor control.Actor, q Question) (*Explanation, error) {
	current, request, err := s.prepare(ctx, actor, q)
	var who *identity.Identity
	if err == nil && q.User != "" {
		who, err = control.Person(ctx, s.Directory, q.User)
	}
	if err != nil {
		return nil, err
	}
	request.Ask = s.Hooks.Asker(ctx)
	e := &Explanation{}
	decision := current.Admit(request, func() *identity.Identity { return who }, &e.Trace)
	e.Status, e.Allowed = policy.Status(decision, who, nil), decision.Outcome == policy.Allowed
	e.Reason, e.Rule, e.Permit = decision.Reason, decision.Rule, decision.Permit()
	if who != nil {
		e.Person, e.LocalGroups = &who.Profile, current.LocalGroups(who)
	}
	if decision.Application != nil {
		e.Application = decision.Application.Name
	}
	for _, defect := range current.Defects() {
		if defect.Application == e.Application && len(e.Problems) < maxDefects {
			e.Problems = append(e.Problems, defect.String())
		}
	}
	return e, nil
}

// Request is the question as a proxy would put it now.
func (q Question) Request() (*policy.Request, error) {
	address := q.URL
	if _, _, _, absolute := urlpath.SplitURL(address); !absolute {
		address = "https://" + address
	}
	_, host, target, _ := urlpath.SplitURL(address)
	if host == "" {
		return nil, control.Invalidf("%q names no host; write it like https://wiki.example.org/page", q.URL)
	}
	if before, query, found := strings.Cut(host, "?"); found { // a browser would send "/?query"
		host, target = before, "/?"+url.QueryEscape(query)
	}
	client, ok := network.Address(q.From)
	if !ok && q.From != "" {
		return nil, control.Invalidf("%q is not an IP address", q.From)
	}

	request := &policy.Request{Method: cmp.Or(q.Method, "GET"), Host: host, Target: target, Client: client, Depth: q.Depth, Time: time.Now()}
	if q.Destination != "" {
		if !policy.HasDestination(q.Method) {
			return nil, control.Invalidf("only COPY and MOVE have a destination; name one of them as the method")
		}
		request.Destinations = []string{q.Destination}
	}
	return request, nil
}
