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
	answers map[[2]string]remembered
}

type remembered struct {
	answer
	asserted bool
}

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
	return &Permits{client: c, request: r, user: user, answers: map[[2]string]remembered{}}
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
	return allowed(p.ask(privilege, &scope, false))
}

// HasAny reports whether the person holds a privilege on any scope.
func (p *Permits) HasAny(privilege string) (bool, error) {
	return allowed(p.ask(privilege, nil, false))
}

// Assert returns true only if the person holds a privilege on a scope.
// Otherwise it has answered the request, and the handler must return.
func (p *Permits) Assert(w http.ResponseWriter, privilege, scope string) bool {
	return p.assert(w, privilege, &scope)
}

// AssertAny is Assert on any scope.
func (p *Permits) AssertAny(w http.ResponseWriter, privilege string) bool {
	return p.assert(w, privilege, nil)
}

func allowed(a answer, err error) (bool, error) { return err == nil && *a.Allowed, err }

func (p *Permits) assert(w http.ResponseWriter, privilege string, scope *string) bool {
	a, err := p.ask(privilege, scope, true)
	if err != nil {
		p.client.config.Fail(w, p.request, err)
		return false
	} else if !*a.Allowed {
		p.client.config.Refuse(w, p.request, &Denial{User: p.user, Message: a.Message, Contact: a.Contact, Reference: a.Reference})
	}
	return *a.Allowed
}

func (p *Permits) ask(privilege string, scope *string, assert bool) (answer, error) {
	q := question{Application: p.client.config.Application, User: p.user, Privilege: privilege, Assert: assert}
	if scope != nil {
		if q.Scope = *scope; q.Scope == "" || !utf8.ValidString(q.Scope) {
			return answer{}, &Error{http.StatusBadRequest, "the scope is empty or not UTF-8; to ask about any scope, use HasAny or AssertAny"}
		}
	}
	if p.user == "" {
		return answer{Allowed: new(bool)}, nil
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	key := [2]string{privilege, q.Scope}
	known, ok := p.answers[key]
	if ok && (*known.Allowed || known.asserted || !assert) {
		return known.answer, nil
	}
	a, err := p.client.check(p.request.Context(), q)
	if ok { // the remembered no stands; Postern is told only so that it logs the failed assert
		if a.Allowed = known.Allowed; err != nil {
			a, err = known.answer, nil
		}
	}
	if err == nil {
		p.answers[key] = remembered{a, assert}
	}
	return a, err
}
