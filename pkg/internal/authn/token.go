package authn

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/token"
)

// byToken signs in with a token's secret. A personal token is good only while the directory has its owner.
func (s *Service) byToken(ctx context.Context, secret string) (Caller, error) {
	t := s.database.Token(token.Hash(secret))
	if t == nil {
		return Caller{}, &identity.Rejection{Reason: "unknown or revoked token"}
	}
	if t.Expired(s.clock.Now()) {
		return Caller{}, &identity.Rejection{Reason: "the token " + t.ID + " has expired", User: t.User}
	}

	caller := Caller{Methods: tokenMethods, Since: t.Created, Token: t}
	if t.User == "" { // an application's own
		return caller, nil
	}

	owner := people.Owner{User: t.User, ID: t.UserID, Key: s.People.OwnerKey(t.User), Since: t.Created, Rounding: time.Second}
	who, err := s.People.ByOwner(ctx, owner)
	if err != nil {
		return Caller{}, err
	}

	caller.Identity = who
	return caller, nil
}
