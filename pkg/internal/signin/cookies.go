package signin

import (
	"context"
	"encoding/base64"
	"strings"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// A Place is where a cookie is good: under one name, at one host.
type Place struct{ Name, Host string }

func (p Place) label() string { return "cookie " + p.Name + " " + p.Host }

type placedCookie struct {
	Place
	value string
}

// A visit is what memory keeps for a cookie, so that a warm request asks no one.
type visit struct {
	*Session
	account   string
	personKey seal.Digest
	touchFrom atomic.Int64 // in Unix nanoseconds
}

func (c placedCookie) key() lru.Names { return lru.Names{c.Name, c.Host, c.value} }

func newVisits(lifetime time.Duration) *lru.Cache[lru.Names, *visit] {
	return lru.ByNames(lru.Options[*visit]{Capacity: 200_000, Lifetime: lifetime})
}

// touchInterval is how often a session in use is marked so. It must stay well
// within the time for which the board's feed keeps a sign-out.
func (c Config) touchInterval() time.Duration { return min(c.Idle/8, 20*time.Second) }

// CookieFor returns an opaque value that stands for the session at that place alone.
func (s *Service) CookieFor(session *Session, place Place) string {
	return base64.RawURLEncoding.EncodeToString(s.keys.Seal([]byte(session.ID+" "+session.User), place.label()))
}

// Cookie signs in with a value from CookieFor. Any other, or one whose session
// has ended, leaves the caller anonymous. If only the directory fails or
// refuses, the Session is returned beside the error.
func (s *Service) Cookie(ctx context.Context, place Place, value string) (Caller, error) {
	cookie, now := placedCookie{place, value}, time.Now()
	v, _ := s.visits.Get(cookie.key())
	usable := v != nil && s.isLive(v.Session, v.account, now) && s.board.find(topic{Kind: signedOut, Session: v.ID}, now).At.IsZero()
	if !usable || now.Sub(v.LastSeen) > 2*s.config.touchInterval() {
		// While Redis is away nobody can sign out, so what memory has still holds.
		if fresh, err := s.revisit(ctx, cookie); err == nil {
			v = fresh
		} else if !usable {
			return Caller{}, err
		}
	} else if claim(&v.touchFrom, now) {
		go s.revisit(context.WithoutCancel(ctx), cookie) //nolint:errcheck // a later request tries again
	}
	if v == nil {
		return Caller{}, nil
	}
	who, err := s.holder(ctx, v.User, v.UserID, v.personKey, v.Created)
	return Caller{Identity: who, Session: v.Session}, err
}

// revisit returns nil if the cookie is not good.
func (s *Service) revisit(ctx context.Context, cookie placedCookie) (*visit, error) {
	sealed, _ := base64.RawURLEncoding.Strict().DecodeString(cookie.value) // what is cut short does not open
	plain, ok := s.keys.Open(sealed, cookie.label())
	if !ok {
		return nil, nil //nolint:nilnil // see above
	}
	// The strings are parts of a whole request's header, which the cache must not keep alive.
	cookie = placedCookie{Place{strings.Clone(cookie.Name), strings.Clone(cookie.Host)}, strings.Clone(cookie.value)}
	return s.revisits.Do(ctx, cookie.value, func(ctx context.Context) (*visit, error) {
		id, user, _ := strings.Cut(string(plain), " ")
		session, err := s.touch(ctx, user, id)
		if err != nil {
			return nil, err
		} else if session == nil {
			s.visits.Delete(cookie.key())
			return nil, nil //nolint:nilnil // see above
		}
		v := &visit{Session: session, account: identity.AccountOf(user), personKey: s.personKey(asSpelled, user)}
		v.touchFrom.Store(session.LastSeen.Add(s.config.touchInterval()).UnixNano())
		s.visits.Set(cookie.key(), v)
		return v, nil
	})
}
