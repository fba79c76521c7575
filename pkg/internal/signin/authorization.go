package signin

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/token"
)

// A Caller is who sent a request. The zero Caller is anonymous.
type Caller struct {
	*identity.Identity              // nil for an application's own token
	Token              *token.Token // set if one was used; it limits the caller to its applications
	Session            *Session     // set if a cookie was used
}

// An Origin is where credentials were presented.
type Origin struct {
	Client       netip.Addr
	Host, Target string
}

// Authorization signs in with a request's Authorization headers. One that is
// not meant for Postern leaves the caller anonymous.
func (s *Service) Authorization(ctx context.Context, headers []string, from Origin) (caller Caller, err error) {
	if len(headers) == 0 {
		return caller, nil
	} else if len(headers) > 1 {
		return caller, &identity.Rejection{Reason: "several Authorization headers"}
	}
	switch scheme, credentials := splitAuthorization(headers[0]); {
	case strings.EqualFold(scheme, "Basic"):
		name, password, ok := ParseBasic(credentials)
		if !ok {
			return caller, &identity.Rejection{Reason: "malformed credentials"}
		} else if token.IsSecret(password) {
			return s.token(ctx, password)
		}
		var fresh bool
		if caller.Identity, fresh, err = s.password(ctx, name, password, from.Client); fresh {
			s.Record("with a password", from, caller.Identity, nil)
		}
	case strings.EqualFold(scheme, "Bearer") && token.Mentions(credentials):
		return s.token(ctx, credentials)
	case strings.EqualFold(scheme, "Negotiate") && s.kerberos != nil:
		if caller.Identity, err = s.negotiate(ctx, credentials, from); err == nil {
			s.passwords.befriend(identity.AccountOf(caller.User), addressOf(from.Client))
			s.Record("with a Kerberos ticket", from, caller.Identity, nil)
		}
	}
	return caller, err
}

// Record puts a sign-in in the audit trail: how it went well, or else its
// error. Authorization records its own successes, and leaves failures to its caller.
func (s *Service) Record(how string, from Origin, who *identity.Identity, err error) {
	event := audit.Event{Kind: audit.SignIn, Outcome: audit.Unavailable, Client: from.Client, Host: from.Host}
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		event.Outcome, event.User, event.Decision.Reason = audit.Denied, rejection.User, rejection.Reason
	} else if err != nil {
		event.Decision.Reason = err.Error()
	} else {
		event.Outcome, event.User, event.Decision.Reason = audit.Allowed, who.User, how
	}
	s.audit.Record(time.Now(), &event)
}

// IsOurs reports whether an Authorization header may hold credentials for
// Postern. It looks at each part between commas, as Envoy joins repeated headers.
func IsOurs(header string) bool {
	for part := range strings.SplitSeq(header, ",") {
		if scheme, _ := splitAuthorization(part); strings.EqualFold(scheme, "Basic") || strings.EqualFold(scheme, "Negotiate") {
			return true
		}
	}
	return token.Mentions(header)
}

func splitAuthorization(header string) (scheme, credentials string) {
	header = strings.TrimSpace(header)
	for i := range len(header) {
		if header[i] == ' ' || header[i] == '\t' {
			return header[:i], strings.TrimSpace(header[i:])
		}
	}
	return header, ""
}

func (s *Service) token(ctx context.Context, secret string) (Caller, error) {
	switch t := s.credentials.Token(token.Hash(secret)); {
	case t == nil:
		return Caller{}, &identity.Rejection{Reason: "unknown or revoked token"}
	case t.Expired(time.Now()):
		return Caller{}, &identity.Rejection{Reason: "the token " + t.ID + " has expired", User: t.User}
	case t.User == "":
		return Caller{Token: t}, nil
	default:
		who, err := s.holder(ctx, t.User, t.UserID, s.personKey(asSpelled, t.User), t.Created)
		if err != nil {
			return Caller{}, err
		}
		return Caller{Identity: who, Token: t}, nil
	}
}

// Negotiates reports whether Kerberos is on.
func (s *Service) Negotiates() bool { return s.kerberos != nil }

// A showing is the first use of a Kerberos authenticator.
type showing struct {
	Client netip.Addr `json:"client"`
	URL    []byte     `json:"url"` // a digest
	At     time.Time  `json:"at"`
}

func (s *Service) negotiate(ctx context.Context, encoded string, from Origin) (*identity.Identity, error) {
	proof, err := s.kerberos.Accept(encoded, from.Client)
	if err != nil {
		return nil, &identity.Rejection{Reason: err.Error()}
	}
	// nginx asks again about the same request after each internal redirect. That is no replay.
	const sameRequest = 10 * time.Second
	url, replayed := s.keys.Digest(from.Host, from.Target), false
	err = s.showings.Update(ctx, proof.Authenticator, func(first *showing, found bool) (time.Duration, bool) {
		replayed = found && (first.Client != from.Client || string(first.URL) != string(url[:]) || time.Since(first.At) > sameRequest)
		*first = showing{from.Client, url[:], time.Now()}
		return 2 * kerberos.MaxSkew, !found
	})
	if err != nil {
		return nil, err
	} else if replayed {
		return nil, &identity.Rejection{Reason: "the Kerberos authenticator was used before", User: proof.User}
	}
	return s.person(ctx, asPrincipal, proof.User, s.personKey(asPrincipal, proof.User), time.Time{})
}

// BasicChallenge asks for a name and password (RFC 7617).
const BasicChallenge = `Basic realm="Postern", charset="UTF-8"`

var challenges = []string{"Negotiate", BasicChallenge}

// Challenges returns the WWW-Authenticate lines of a 401. The caller must not change them.
func (s *Service) Challenges() []string {
	if s.kerberos == nil {
		return challenges[1:]
	}
	return challenges
}

// IsNegotiate reports whether an Authorization header is of that scheme.
func IsNegotiate(header string) bool {
	scheme, _ := splitAuthorization(header)
	return strings.EqualFold(scheme, "Negotiate")
}
