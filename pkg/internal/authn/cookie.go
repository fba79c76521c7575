package authn

import (
	"context"
	"net/netip"

	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/session"
)

// byCookies signs in with the first cookie that has a session, if the directory still has its owner.
func (s *Service) byCookies(ctx context.Context, cookies []session.Cookie) (Caller, error) {
	active, err := s.Sessions.FindFirst(ctx, cookies)
	if active == nil {
		return Caller{}, err
	}

	owner := people.Owner{User: active.User, ID: active.UserID, Key: active.OwnerKey, Since: active.Created}
	who, err := s.People.ByOwner(ctx, owner)
	if err != nil {
		return Caller{}, err
	}
	return Caller{Identity: who, Methods: active.Methods, Since: active.Created, Session: active.Session}, nil
}

// StartSession keeps a person signed in, in a browser that the User-Agent names.
// The session remembers how and when they proved who they are.
func (s *Service) StartSession(ctx context.Context, person Caller, client netip.Addr, userAgent string) (*session.Session, error) {
	return s.Sessions.Start(ctx, session.Session{
		User:    person.User,
		UserID:  person.CredentialID(),
		Created: person.Since,
		Methods: person.Methods,
		Client:  client,
		Browser: userAgent,
	})
}
