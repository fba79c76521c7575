package signin

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

const maxSessions = 100 // for one person; the longest unused goes first

// A Session is one browser's sign-in, which serves all sites.
type Session struct {
	ID       string     `json:"id"`
	User     string     `json:"user"`
	UserID   string     `json:"user_id,omitempty"`
	Created  time.Time  `json:"created"`
	LastSeen time.Time  `json:"last_seen"`
	Client   netip.Addr `json:"client"`
	Browser  string     `json:"browser"`
}

func (s *Service) isLive(session *Session, account string, now time.Time) bool {
	return now.Sub(session.Created) < s.config.Lifetime && now.Sub(session.LastSeen) < s.config.Idle &&
		session.Created.After(s.credentials.Revoked(account))
}

// updateSessions changes a person's live sessions. They have no fallback to
// memory: if Redis is away, whether someone has signed out cannot be told.
func (s *Service) updateSessions(ctx context.Context, user string, change func([]Session) (changed []Session, write bool)) error {
	account := identity.AccountOf(user)
	err := s.sessions.Update(ctx, account, func(list *[]Session, _ bool) (_ time.Duration, write bool) {
		now := time.Now()
		*list, write = change(slices.DeleteFunc(*list, func(session Session) bool { return !s.isLive(&session, account, now) }))
		if len(*list) == 0 {
			return 0, write
		}
		return min(s.config.Idle, s.config.Lifetime), write
	})
	if err != nil {
		return fmt.Errorf("sign-ins are unavailable: %w", err)
	}
	return nil
}

// StartSession records a sign-in whose credentials were presented at a time;
// a revocation since then ends it.
func (s *Service) StartSession(ctx context.Context, who *identity.Identity, at time.Time, client netip.Addr, browser string) (*Session, error) {
	browser = strings.ToValidUTF8(browser[:min(len(browser), 200)], "")
	session := Session{ID: rand.Text(), User: who.User, UserID: who.ID, Created: at, LastSeen: time.Now(), Client: client, Browser: browser}
	return &session, s.updateSessions(ctx, who.User, func(list []Session) ([]Session, bool) {
		slices.SortFunc(list, func(a, b Session) int { return a.LastSeen.Compare(b.LastSeen) })
		return append(list[max(0, len(list)-maxSessions+1):], session), true
	})
}

// Sessions lists where a person is signed in.
func (s *Service) Sessions(ctx context.Context, user string) (sessions []Session, err error) {
	err = s.updateSessions(ctx, user, func(list []Session) ([]Session, bool) {
		sessions = list
		return list, false
	})
	return sessions, err
}

// EndSession signs a browser out of all sites, on every instance. It reports whether there was such a session.
func (s *Service) EndSession(ctx context.Context, user, id string) (ended bool, err error) {
	err = s.updateSessions(ctx, user, func(list []Session) ([]Session, bool) {
		ended = slices.ContainsFunc(list, func(session Session) bool { return session.ID == id })
		return slices.DeleteFunc(list, func(session Session) bool { return session.ID == id }), ended
	})
	if ended && err == nil {
		now := time.Now()
		s.board.announce(ctx, notice{topic{Kind: signedOut, Session: id}, now, now.Add(min(s.config.Idle, s.config.Lifetime))})
	}
	return ended, err
}

// touch marks a session as in use, and returns it; nil if it has ended.
func (s *Service) touch(ctx context.Context, user, id string) (session *Session, err error) {
	err = s.updateSessions(ctx, user, func(list []Session) ([]Session, bool) {
		session = nil
		if at := slices.IndexFunc(list, func(session Session) bool { return session.ID == id }); at >= 0 {
			list[at].LastSeen = time.Now()
			session = new(list[at])
		}
		return list, session != nil
	})
	return session, err
}
