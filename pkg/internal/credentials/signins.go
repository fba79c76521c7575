package credentials

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/session"
)

// SignIns lists where a person is signed in, the most recently used first. An empty user is the actor.
func (s *Service) SignIns(ctx context.Context, actor control.Actor, user string) ([]session.Session, error) {
	h, err := s.holderFor(ctx, actor, user)
	if err != nil {
		return nil, err
	}

	sessions, err := s.sessionsOf(ctx, h)
	if err != nil {
		return nil, err
	}

	slices.SortFunc(sessions, func(a, b session.Session) int { return b.LastSeen.Compare(a.LastSeen) })
	return sessions, nil
}

// sessionsOf returns a holder's sessions, those under former names too.
func (s *Service) sessionsOf(ctx context.Context, h holder) ([]session.Session, error) {
	names, err := s.Sessions.NamesOf(ctx, h.ids)
	if err != nil {
		return nil, err
	}

	names = append(names, h.names...)
	slices.Sort(names)

	var all []session.Session
	for _, name := range slices.Compact(names) {
		sessions, err := s.Sessions.List(ctx, name)
		if err != nil {
			return nil, err
		}
		all = append(all, sessions...)
	}
	return slices.DeleteFunc(all, func(one session.Session) bool { return !h.holds(one.User, one.UserID, one.Created) }), nil
}

// EndSignIn signs one of a person's browsers out. An empty user is the actor.
func (s *Service) EndSignIn(ctx context.Context, actor control.Actor, user, id string) error {
	sessions, err := s.SignIns(ctx, actor, user)
	if err != nil {
		return err
	}

	at := slices.IndexFunc(sessions, func(one session.Session) bool { return one.ID == id })
	if at < 0 {
		return control.NotFoundf("there is no such sign-in; it may have ended")
	}

	_, err = s.Sessions.End(ctx, sessions[at].User, id)
	return err
}
