// Package session keeps browsers' sign-ins, and makes and reads their cookies.
//
// The sessions under a name are one list in Redis, or in memory without it. A cookie is
// a session's id, sealed to one host (cookie.go). Whether the person may still
// sign in is not this package's business: authn asks the directory.
package session

import (
	"context"
	"crypto/rand"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	maxPerPerson     = 100 // the longest unused goes first
	maxBrowserLength = 200
)

// A Session is one browser's sign-in, which serves all sites. It is stored in Redis, so its JSON may only grow.
type Session struct {
	ID       string     `json:"id"`
	User     string     `json:"user"`
	UserID   string     `json:"user_id,omitempty"`
	Created  time.Time  `json:"created"` // when the credentials were presented
	LastSeen time.Time  `json:"last_seen"`
	Client   netip.Addr `json:"client"`
	Browser  string     `json:"browser"`
	// Methods are how the person proved who they are. A session that 0.1.0 wrote has none.
	Methods []identity.Method `json:"methods,omitempty"`
}

// Config holds the lifetimes.
type Config struct {
	Idle     time.Duration // how long a session lasts unused
	Lifetime time.Duration // how long it lasts at most
	// Grace is how long memory vouches for a session after Redis last confirmed it, while Redis is away.
	Grace time.Duration
}

// maxRemaining is the longest that a session can last from any moment on, if it is not used.
func (c Config) maxRemaining() time.Duration { return min(c.Idle, c.Lifetime) }

// lifetimeOf returns how long to keep a person's list of sessions. Zero deletes it.
func (c Config) lifetimeOf(list []Session) time.Duration {
	if len(list) == 0 {
		return 0
	}
	return c.maxRemaining()
}

// Dependencies are what a Manager works with.
type Dependencies struct {
	Timeout     time.Duration // of loading a session
	Revocations identity.Revocations
	Notices     *broadcast.Notices
	Backend     kv.Backend
	Keys        *seal.Keys
	// OwnerKey gives the value of Active.OwnerKey.
	OwnerKey func(user string) seal.Digest
}

// A Manager starts, finds and ends sessions.
type Manager struct {
	config Config
	deps   Dependencies
	clock  clock.Clock

	// byAccount has no fallback to memory: if Redis is away, whether someone has signed out cannot be told.
	byAccount *kv.SealedMap[[]Session]
	namesByID *kv.SealedMap[[]string]
	byCookie  *lru.Cache[lru.Names, *Active]
	loads     flight.Group[*Active]
}

// New returns a Manager.
func New(config Config, deps Dependencies) *Manager {
	backend := deps.Backend
	shared := backend.Shared(256 << 20)

	return &Manager{
		config:    config,
		deps:      deps,
		clock:     backend.Clock,
		byAccount: kv.NewSealedMap[[]Session](shared, deps.Keys, "sessions"),
		namesByID: kv.NewSealedMap[[]string](shared, deps.Keys, "names"),
		byCookie:  lru.ByNames(lru.Options[*Active]{Capacity: 200_000, Lifetime: config.Idle, Clock: backend.Clock}),
		loads:     flight.Group[*Active]{Timeout: deps.Timeout},
	}
}

// Start stores a new session, and gives it its ID and LastSeen. A revocation since its Created ends it at once.
func (m *Manager) Start(ctx context.Context, session Session) (*Session, error) {
	session.ID = rand.Text()
	session.LastSeen = m.clock.Now()
	session.Browser = strings.ToValidUTF8(session.Browser[:min(len(session.Browser), maxBrowserLength)], "")

	if err := m.noteName(ctx, &session); err != nil {
		return nil, err
	}

	err := m.update(ctx, session.User, func(list []Session) ([]Session, bool) {
		slices.SortFunc(list, func(a, b Session) int { return a.LastSeen.Compare(b.LastSeen) })
		kept := list[max(0, len(list)-maxPerPerson+1):]
		return append(kept, session), true
	})
	if err != nil {
		return nil, err
	}
	return &session, nil
}

// List returns the sessions under a name. Some may be those of an earlier account that had it.
func (m *Manager) List(ctx context.Context, user string) ([]Session, error) {
	var sessions []Session
	err := m.update(ctx, user, func(list []Session) ([]Session, bool) {
		sessions = list
		return list, false
	})
	return sessions, err
}

// End signs a browser out of all sites, on every instance. It reports whether there was such a session.
func (m *Manager) End(ctx context.Context, user, id string) (ended bool, err error) {
	err = m.update(ctx, user, func(list []Session) ([]Session, bool) {
		rest := slices.DeleteFunc(list, hasID(id))
		ended = len(rest) < len(list)
		return rest, ended
	})
	if err != nil || !ended {
		return false, err
	}

	m.announceEnd(ctx, user, id)
	return true, nil
}

// announceEnd tells every instance to forget a session.
func (m *Manager) announceEnd(ctx context.Context, user, id string) {
	now := m.clock.Now()
	m.deps.Notices.Announce(ctx, broadcast.Notice{
		Topic:  signOutOf(id),
		At:     now,
		Until:  now.Add(m.config.maxRemaining()),
		Author: identity.AccountOf(user),
	})
}

// ExpiresIn returns how long a session can still last, however much it is used.
func (m *Manager) ExpiresIn(session *Session) time.Duration {
	return session.Created.Add(m.config.Lifetime).Sub(m.clock.Now())
}

// An unmarkedError says that Redis still has a session but would not mark it as in use, as when it is full.
type unmarkedError struct{ error }

func (e unmarkedError) Unwrap() error { return e.error }

// touch marks a session as in use, and returns it; nil if it has ended.
func (m *Manager) touch(ctx context.Context, user, id string) (*Session, error) {
	var touched *Session
	err := m.update(ctx, user, func(list []Session) ([]Session, bool) {
		at := slices.IndexFunc(list, hasID(id))
		if at < 0 {
			touched = nil // an earlier run may have found it
			return list, false
		}

		list[at].LastSeen = m.clock.Now()
		touched = new(list[at])
		return list, true
	})

	// Other failures to write do not count: a former master that is cut off still reads, and is out of date.
	if touched != nil && errors.Is(err, kv.ErrRefused) {
		return nil, unmarkedError{err}
	}
	return touched, err
}

// update gives change a person's live sessions, and stores its result if it says so. Change may run several times.
func (m *Manager) update(ctx context.Context, user string, change func([]Session) (changed []Session, write bool)) error {
	err := m.byAccount.Update(ctx, identity.AccountOf(user), func(stored *[]Session, _ bool) (time.Duration, bool) {
		now := m.clock.Now()
		live := slices.DeleteFunc(*stored, func(session Session) bool {
			return !m.isLive(&session, session.revocationKeys(), now)
		})

		changed, write := change(live)
		*stored = changed
		return m.config.lifetimeOf(changed), write
	})
	return unavailable(err)
}

func (m *Manager) isLive(session *Session, keys revocationKeys, now time.Time) bool {
	return now.Sub(session.Created) < m.config.Lifetime &&
		now.Sub(session.LastSeen) < m.config.Idle &&
		!m.isRevoked(session, keys)
}

func (m *Manager) isRevoked(session *Session, keys revocationKeys) bool {
	return !session.Created.After(m.deps.Revocations.Revoked(keys.byName)) ||
		!session.Created.After(m.deps.Revocations.Revoked(keys.byID))
}

// revocationKeys are what a revocation that ends a session may go by.
type revocationKeys struct {
	byName, byID string
}

func (s *Session) revocationKeys() revocationKeys {
	return revocationKeys{byName: identity.AccountOf(s.User), byID: identity.AccountOfID(s.UserID)}
}

func hasID(id string) func(Session) bool {
	return func(session Session) bool { return session.ID == id }
}

func signOutOf(id string) broadcast.Topic {
	return broadcast.Topic{Kind: broadcast.SignedOut, Session: id}
}
