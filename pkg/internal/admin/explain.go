package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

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

// Person looks someone up in the directory, past every cache.
func (s *Service) Person(ctx context.Context, name string) (*identity.Identity, error) {
	if s.Directory == nil {
		return nil, errors.New("no directory is set to look people up in; give ldap.urls and ldap.base_dn")
	}
	account, err := s.Directory.Find(ctx, name)
	if err == nil {
		err = s.Directory.CheckUsable(ctx, account)
	}
	var profile identity.Profile
	if err == nil {
		profile, err = s.Directory.Describe(ctx, account)
	}
	if _, refused := errors.AsType[*identity.Rejection](err); refused {
		return nil, notFound("%q cannot sign in: %v", name, err)
	} else if err != nil {
		return nil, fmt.Errorf("the directory is unavailable: %w", err)
	}
	return identity.New(profile), nil
}

// pose prepares a superadmin's question.
func (s *Service) pose(ctx context.Context, actor Actor, q Question) (current *policy.Policy, request *policy.Request, err error) {
	if err = actor.mustBeSuperadmin(); err == nil {
		request, err = q.Request()
	}
	if err == nil {
		current, err = s.Load(ctx)
	}
	return current, request, err
}

// Audience says who can open a URL.
func (s *Service) Audience(ctx context.Context, actor Actor, q Question) (policy.Audience, error) {
	current, request, err := s.pose(ctx, actor, q)
	if err != nil {
		return policy.Audience{}, err
	}
	return current.Audience(*request), nil
}

// Explain judges a question with the code that answers the proxies.
func (s *Service) Explain(ctx context.Context, actor Actor, q Question) (*Explanation, error) {
	current, request, err := s.pose(ctx, actor, q)
	var who *identity.Identity
	if err == nil && q.User != "" {
		who, err = s.Person(ctx, q.User)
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
	for _, problem := range current.Defects() {
		if problem.Application == e.Application && len(e.Problems) < maxFaults {
			e.Problems = append(e.Problems, problem.String())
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
		return nil, invalid("%q names no host; write it like https://wiki.example.org/page", q.URL)
	}
	if before, query, found := strings.Cut(host, "?"); found { // a browser would send "/?query"
		host, target = before, "/?"+url.QueryEscape(query)
	}
	client, ok := network.Address(q.From)
	if !ok && q.From != "" {
		return nil, invalid("%q is not an IP address", q.From)
	}

	request := &policy.Request{Method: cmp.Or(q.Method, "GET"), Host: host, Target: target, Client: client, Depth: q.Depth, Time: time.Now()}
	if q.Destination != "" {
		if !policy.HasDestination(q.Method) {
			return nil, invalid("only COPY and MOVE have a destination; name one of them as the method")
		}
		request.Destinations = []string{q.Destination}
	}
	return request, nil
}
