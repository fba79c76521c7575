// Package authn is the one way to sign in: credentials go in, and a Caller comes out.
// The gate, the API and the sign-in page all use Authenticate.
//
//	a password   throttle decides whether it may be tried, and people caches the answer (password.go)
//	a cookie     session finds the sign-in, and people its owner (cookie.go)
//	a token      the database's tokens are in memory, and people finds the owner (token.go)
//	a ticket     kerberos checks it, and people finds the principal (kerberos.go)
package authn

import (
	"context"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/token"
)

// Credentials are all that a request brings. Any part may be missing.
type Credentials struct {
	// Cookies are those that count at this host, in the order in which to try them.
	Cookies []session.Cookie
	// Authorization holds the request's headers of that name.
	Authorization []string
	// Form is what was typed on the sign-in page. It takes the place of Authorization.
	Form *Form
	From Origin
}

// A Form is a typed name and password.
type Form struct {
	Name, Password string
}

// An Origin is where credentials were presented.
type Origin struct {
	Client       netip.Addr
	Host, Target string
}

// A Caller is who sent a request, how they proved it, and when. The zero Caller is anonymous.
type Caller struct {
	// Identity is nil for an application's own token.
	*identity.Identity
	// Methods are the proofs that were given. For a cookie, they are those that
	// started its session; none if 0.1.0 did. Nobody may change the list.
	Methods []identity.Method
	// Since is when they were given: in this request, when the session started, or when the token was made.
	Since time.Time

	Token   *token.Token     // set if one was used; it limits the caller to its applications
	Session *session.Session // set if a cookie was used
}

// IsAnonymous reports whether the caller is neither a person nor an application.
func (c Caller) IsAnonymous() bool { return c.Identity == nil && c.Token == nil }

// Callers share these lists, so that a request costs no allocation.
var (
	passwordMethods = []identity.Method{identity.ByPassword}
	kerberosMethods = []identity.Method{identity.ByKerberos}
	tokenMethods    = []identity.Method{identity.ByToken}
)

// Authenticate says who has sent some credentials. Without any that are meant for
// Postern, or with a cookie whose session has ended, the caller is anonymous.
//
// A good cookie wins, as the Authorization header may be the application's own.
// An error comes with the anonymous caller. It is an *identity.Rejection if the
// credentials are not good; any other means that there is no telling.
//
// Sign-ins are put in the audit trail. Failures are left to the caller of this
// method, which knows more about the request: see RecordFailure.
func (s *Service) Authenticate(ctx context.Context, credentials Credentials) (Caller, error) {
	caller, cookieErr := s.byCookies(ctx, credentials.Cookies)
	if !caller.IsAnonymous() {
		return caller, nil
	}

	var err error
	if credentials.Form != nil {
		caller, err = s.byForm(ctx, *credentials.Form, credentials.From)
	} else {
		caller, err = s.byAuthorization(ctx, credentials.Authorization, credentials.From)
	}
	if !caller.IsAnonymous() {
		return caller, nil
	}

	// A cookie that could not be checked may be good, so a bad header beside it must not make that a no.
	cookieMayBeGood := cookieErr != nil && !identity.IsRejection(cookieErr)
	if err == nil || cookieMayBeGood {
		return Caller{}, cookieErr
	}
	return Caller{}, err
}
