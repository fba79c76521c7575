package people

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	// maxWaiting bounds the lookups that requests wait for. Refreshes go ahead
	// regardless, so that a flood cannot starve those already signed in.
	maxWaiting = 1024
	// maxEarlyRefreshes may run at once while there is no hurry, so that a wave of them does not delay requests.
	maxEarlyRefreshes = 2
)

var errOverloaded = errors.New("too many sign-ins are waiting for the directory")

// A Lookup says how to get an entry that memory does not have fresh.
type Lookup struct {
	Key seal.Digest
	// Partition keeps lookups apart: only those with the same Key and Partition share one answer.
	// For a password it is the client's address.
	Partition string
	// MayUse, if set, can rule out a cached entry.
	MayUse func(*Entry) bool
	// Ask asks the directory. Started is the time from which its answer ages.
	Ask func(ctx context.Context, started time.Time) (identity.Profile, error)
}

func (l Lookup) flightKey() string { return string(l.Key[:]) + l.Partition }

// ClaimRefresh reports whether the caller should Refresh an entry that is getting
// old. That way the requests of an active person never wait for the directory.
func (c *Cache) ClaimRefresh(entry *Entry, now time.Time) bool {
	hasRoom := c.refreshing.Load() < maxEarlyRefreshes
	isUrgent := now.Sub(entry.checked) > c.config.TTL*85/100
	return (hasRoom || isUrgent) && entry.refresh.Claim(now)
}

// Refresh replaces an entry in the background, unless another instance has just done so.
func (c *Cache) Refresh(l Lookup) {
	load := func(ctx context.Context) (*Entry, error) { return c.load(ctx, l, c.config.TTL/2) }

	c.refreshing.Add(1)
	go func() {
		defer c.refreshing.Add(-1)
		_, _ = c.lookups.Do(context.Background(), l.flightKey(), load) // the next request meets the result
	}()
}

// Resolve returns a fresh entry or, while the directory is away, one within its grace.
func (c *Cache) Resolve(ctx context.Context, l Lookup) (*Entry, error) {
	if entry := c.duringOutage(l); entry != nil {
		return entry, nil
	}

	entry, err := c.await(ctx, l)
	if err == nil && c.isVoid(entry, c.clock.Now()) { // it joined a lookup that a revocation overtook
		entry, err = c.await(ctx, l)
	}
	if err == nil || identity.IsRejection(err) {
		return entry, err
	}

	if stale := c.usable(l, c.config.MaxAge()); stale != nil {
		return stale, nil
	}
	return nil, err
}

// duringOutage returns an entry within its grace if the directory has just failed,
// so that the request need not wait out another timeout. A refresh finds out when it is back.
func (c *Cache) duringOutage(l Lookup) *Entry {
	now := c.clock.Now()
	sinceOutage := now.Sub(time.Unix(0, c.lastOutage.Load()))
	if sinceOutage >= c.lookups.Timeout+clock.RetryPause {
		return nil
	}

	entry := c.usable(l, c.config.MaxAge())
	if entry != nil && c.ClaimRefresh(entry, now) {
		c.Refresh(l)
	}
	return entry
}

// usable returns the entry in memory if it is younger than maxAge and the lookup may use it, or nil.
func (c *Cache) usable(l Lookup, maxAge time.Duration) *Entry {
	entry := c.youngerThan(maxAge, l.Key, c.clock.Now())
	if entry != nil && l.MayUse != nil && !l.MayUse(entry) {
		return nil
	}
	return entry
}

// await starts a lookup or joins one, and waits for it.
func (c *Cache) await(ctx context.Context, l Lookup) (*Entry, error) {
	return c.lookups.Do(ctx, l.flightKey(), func(ctx context.Context) (*Entry, error) {
		waiting := c.waiting.Add(1)
		defer c.waiting.Add(-1)

		if waiting > maxWaiting {
			return nil, errOverloaded
		}
		return c.load(ctx, l, c.config.TTL)
	})
}

// load takes an entry younger than maxAge from either tier, or else asks the directory.
func (c *Cache) load(ctx context.Context, l Lookup, maxAge time.Duration) (*Entry, error) {
	if c.shared != nil && c.youngerThan(maxAge, l.Key, c.clock.Now()) == nil {
		c.fetchShared(ctx, l.Key)
	}
	if entry := c.usable(l, maxAge); entry != nil {
		return entry, nil
	}

	started := c.clock.Now()
	profile, err := l.Ask(ctx, started)
	rejection, rejected := errors.AsType[*identity.Rejection](err)
	isUnreadable := errors.Is(err, directory.ErrUnreadable)
	if err != nil && !rejected && !isUnreadable {
		c.lastOutage.Store(c.clock.Now().UnixNano())
		return nil, err
	}
	c.lastOutage.Store(0)

	if isUnreadable { // the directory is not away, so the grace must not keep someone who may be disabled
		c.forget(ctx, l.Key)
		return nil, err
	}
	if rejected {
		if rejection.RetryAfter == 0 { // throttling says nothing about the entry
			c.forget(ctx, l.Key)
		}
		return nil, err
	}

	c.noteSuccession(ctx, profile.User, &profile)
	return c.keep(ctx, l.Key, profile, started), nil
}
