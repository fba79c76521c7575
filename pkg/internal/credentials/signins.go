package credentials

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/session"
)

// SignIns lists where a person is signed in, the most recently used first. An empty user is the actor.
func (s *Service) SignIns(ctx context.Context, actor control.Actor, user string) ([]session.Session, error) {
	user, err := actor.AuthorizeFor(user)
	if err != nil {
		return nil, err
	}

	sessions, err := s.Sessions.List(ctx, user)
	if err != nil {
		return nil, err
	}

	slices.SortFunc(sessions, func(a, b session.Session) int { return b.LastSeen.Compare(a.LastSeen) })
	return sessions, nil
}

// EndSignIn signs one of a person's browsers out. An empty user is the actor.
func (s *Service) EndSignIn(ctx context.Context, actor control.Actor, user, id string) error {
	user, err := actor.AuthorizeFor(user)
	if err != nil {
		return err
	}

	ended, err := s.Sessions.End(ctx, user, id)
	if err != nil {
		return err
	}
	if !ended {
		return control.NotFoundf("there is no such sign-in; it may have ended")
	}
	return nil
}
