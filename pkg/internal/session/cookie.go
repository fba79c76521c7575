package session

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// A Cookie is one as a browser has it. Its value is good under that name and at that host alone.
type Cookie struct {
	Name, Host, Value string
}

func (c Cookie) label() string { return "cookie " + c.Name + " " + c.Host }

func (c Cookie) cacheKey() lru.Names { return lru.Names{c.Name, c.Host, c.Value} }

// clone copies the strings. They are parts of a whole request's header, which the cache must not keep alive.
func (c Cookie) clone() Cookie {
	return Cookie{Name: strings.Clone(c.Name), Host: strings.Clone(c.Host), Value: strings.Clone(c.Value)}
}

// An Active is a session in use, as memory keeps it for a cookie so that a warm request asks no one.
type Active struct {
	*Session
	// OwnerKey is the person's key in the cache of people, which would cost each request an HMAC.
	OwnerKey seal.Digest

	keys  revocationKeys
	touch clock.Due
}

// touchInterval is how often a session in use is marked so. Twice that must stay
// well within the time for which the feed of notices keeps a sign-out.
func (c Config) touchInterval() time.Duration { return min(c.Idle/8, 20*time.Second) }

// CookieFor returns an opaque cookie that stands for a session.
func (m *Manager) CookieFor(session *Session, name, host string) Cookie {
	cookie := Cookie{Name: name, Host: host}
	sealed := m.deps.Keys.Seal([]byte(session.ID+" "+session.User), cookie.label())
	cookie.Value = base64.RawURLEncoding.EncodeToString(sealed)
	return cookie
}

// Find returns the session that a cookie stands for. It returns nil for a cookie
// that CookieFor did not make, or whose session has ended. An error means that Redis is away.
func (m *Manager) Find(ctx context.Context, cookie Cookie) (*Active, error) {
	now := m.clock.Now()
	cached := m.cached(cookie, now)

	if cached != nil && now.Sub(cached.LastSeen) <= 2*m.config.touchInterval() {
		if cached.touch.Claim(now) {
			go m.load(context.WithoutCancel(ctx), cookie) //nolint:errcheck // a later request tries again
		}
		return cached, nil
	}

	loaded, err := m.load(ctx, cookie)
	if err != nil && cached != nil && m.outlasts(cached, err) {
		return cached, nil
	}
	return loaded, err
}

// outlasts reports whether memory still vouches for a session that could not be loaded. An instance cannot
// tell an outage from being cut off while others sign people out, so it does for a short time only.
func (m *Manager) outlasts(cached *Active, err error) bool {
	if _, isStored := errors.AsType[unmarkedError](err); isStored {
		return true
	}
	return m.clock.Now().Sub(cached.LastSeen) < m.config.Grace
}

// FindFirst is Find for the first of some cookies that has a session.
func (m *Manager) FindFirst(ctx context.Context, cookies []Cookie) (*Active, error) {
	for _, cookie := range cookies {
		active, err := m.Find(ctx, cookie)
		if active != nil || err != nil {
			return active, err
		}
	}
	return nil, nil //nolint:nilnil // as Find says
}

// cached returns a cookie's session from memory, unless this instance knows that it has ended.
func (m *Manager) cached(cookie Cookie, now time.Time) *Active {
	active, found := m.byCookie.Get(cookie.cacheKey())
	if !found || !m.isLive(active.Session, active.keys, now) {
		return nil
	}

	if m.deps.Notices.Find(signOutOf(active.ID), now).Exists() {
		return nil
	}
	return active
}

// load is Find from the store. It marks the session as in use, and keeps it in memory.
func (m *Manager) load(ctx context.Context, sent Cookie) (*Active, error) {
	id, user, ok := m.open(sent)
	if !ok {
		return nil, nil //nolint:nilnil // as Find says
	}

	// Redis may have the session again: a replica that takes over can lack the last writes.
	if m.deps.Notices.Find(signOutOf(id), m.clock.Now()).Exists() {
		return nil, nil //nolint:nilnil // as Find says
	}

	cookie := sent.clone()
	return m.loads.Do(ctx, cookie.Value, func(ctx context.Context) (*Active, error) {
		session, err := m.touch(ctx, user, id)
		if err != nil {
			return nil, err
		}
		if session == nil {
			m.byCookie.Delete(cookie.cacheKey())
			return nil, nil //nolint:nilnil // as Find says
		}

		active := &Active{Session: session, OwnerKey: m.deps.OwnerKey(user), keys: session.revocationKeys()}
		active.touch.Set(session.LastSeen.Add(m.config.touchInterval()))
		m.byCookie.Set(cookie.cacheKey(), active)
		return active, nil
	})
}

// open undoes CookieFor.
func (m *Manager) open(cookie Cookie) (id, user string, ok bool) {
	sealed, err := base64.RawURLEncoding.Strict().DecodeString(cookie.Value)
	if err != nil { // what comes before the error may open, and each such spelling would be cached
		return "", "", false
	}

	plain, ok := m.deps.Keys.Open(sealed, cookie.label())
	id, user, _ = strings.Cut(string(plain), " ")
	return id, user, ok
}
