package client

import (
	"context"
	"net/http"
	"net/url"
	"sync"
	"unicode/utf8"
)

// Permits answers for one person during one request. It remembers each yes and
// no, but no error, and is safe for concurrent use.
type Permits struct {
	client  *Client
	request *http.Request
	user    string

	mutex   sync.Mutex
	answers map[answerKey]rememberedAnswer
}

type answerKey struct {
	privilege string
	scope     string // empty for any scope
}

type rememberedAnswer struct {
	answer
	asserted bool // it was asked for by an assert, so Postern has had the chance to log a no
}

// permitsKey finds a Client's Permits in a request's context.
type permitsKey struct{ client *Client }

// For returns the request's Permits. Below Remember or Guard, all calls for a
// request return the same one; elsewhere, keep the result.
func (c *Client) For(r *http.Request) *Permits {
	if p, ok := r.Context().Value(permitsKey{c}).(*Permits); ok {
		return p
	}
	return c.newPermits(r)
}

func (c *Client) newPermits(r *http.Request) *Permits {
	user, err := url.PathUnescape(r.Header.Get("Remote-User"))
	if err != nil || !utf8.ValidString(user) {
		user = "" // what Postern cannot have sent is nobody
	}
	return &Permits{client: c, request: r, user: user, answers: map[answerKey]rememberedAnswer{}}
}

// Remember is middleware that gives each request one Permits.
func (c *Client) Remember(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, withPermits(r, c.For(r)))
	})
}

func withPermits(r *http.Request, p *Permits) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), permitsKey{p.client}, p))
}

// User is the person's name; empty for an anonymous visitor, who has no privileges.
func (p *Permits) User() string { return p.user }

// Has reports whether the person holds a privilege on a scope. An empty scope is an error.
func (p *Permits) Has(privilege, scope string) (bool, error) {
	if err := validateScope(scope); err != nil {
		return false, err
	}
	return p.has(privilege, scope)
}

// HasAny reports whether the person holds a privilege on any scope.
func (p *Permits) HasAny(privilege string) (bool, error) {
	return p.has(privilege, anyScope)
}

// Assert returns true only if the person holds a privilege on a scope.
// Otherwise it has answered the request, and the handler must return.
func (p *Permits) Assert(w http.ResponseWriter, privilege, scope string) bool {
	if err := validateScope(scope); err != nil {
		p.client.config.Fail(w, p.request, err)
		return false
	}
	return p.assert(w, privilege, scope)
}

// AssertAny is Assert on any scope.
func (p *Permits) AssertAny(w http.ResponseWriter, privilege string) bool {
	return p.assert(w, privilege, anyScope)
}

// anyScope is the scope of a check that is about any.
const anyScope = ""

// validateScope refuses a scope that would reach Postern as another. An empty one, such as a missing
// path parameter, would mean any scope, and JSON would replace bytes that are not UTF-8.
func validateScope(scope string) error {
	if scope == anyScope || !utf8.ValidString(scope) {
		return &Error{
			Status: http.StatusBadRequest,
			Detail: "the scope is empty or not UTF-8; to ask about any scope, use HasAny or AssertAny",
		}
	}
	return nil
}

func (p *Permits) has(privilege, scope string) (bool, error) {
	a, err := p.ask(check{Privilege: privilege, Scope: scope})
	if err != nil {
		return false, err
	}
	return a.allowed, nil
}

func (p *Permits) assert(w http.ResponseWriter, privilege, scope string) bool {
	a, err := p.ask(check{Privilege: privilege, Scope: scope, Assert: true})
	if err != nil {
		p.client.config.Fail(w, p.request, err)
		return false
	}

	if !a.allowed {
		denial := &Denial{User: p.user, Message: a.message, Contact: a.contact, Reference: a.reference}
		p.client.config.Refuse(w, p.request, denial)
		return false
	}
	return true
}

// ask answers a check for this person and application, from memory if it can.
func (p *Permits) ask(question check) (answer, error) {
	if p.user == "" {
		return answer{allowed: false}, nil
	}
	question.Application = p.client.config.Application
	question.User = p.user

	p.mutex.Lock()
	defer p.mutex.Unlock()

	key := answerKey{privilege: question.Privilege, scope: question.Scope}
	known, isKnown := p.answers[key]
	if !isKnown {
		a, err := p.client.send(p.request.Context(), question)
		if err != nil {
			return answer{}, err
		}
		p.answers[key] = rememberedAnswer{answer: a, asserted: question.Assert}
		return a, nil
	}

	if question.Assert && !known.allowed && !known.asserted {
		known = rememberedAnswer{answer: p.reportFailedAssert(question, known.answer), asserted: true}
		p.answers[key] = known
	}
	return known.answer, nil
}

// reportFailedAssert sends an assert to which Has already got a no, only so that Postern logs it.
//
// The no stands whatever comes back, even a yes or an error, so that a request never sees two
// answers. What is returned is that no, with the reference to the log if there is one.
func (p *Permits) reportFailedAssert(question check, no answer) answer {
	a, err := p.client.send(p.request.Context(), question)
	if err != nil {
		return no
	}

	a.allowed = false
	return a
}
