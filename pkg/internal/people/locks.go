package people

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// lockNoticeFor is how long a lock that only a bind has shown is taken to hold. Nothing says when it
// ends, so this is also the longest that it can stop a token in vain.
const lockNoticeFor = 5 * time.Minute

var errLockNoticed = &identity.Rejection{Reason: "the account is locked, as a recent sign-in with a password showed"}

// NoteLock stops an account's cookies, tokens and tickets for a while, on every instance. It is for
// a lock that a bind has met and the entry does not show, as on a stock 389.
func (c *Cache) NoteLock(ctx context.Context, account string) {
	now := c.clock.Now()
	if c.lockNotice(account, now).Until.Sub(now) > lockNoticeFor/2 { // a client that retries must not flood the feed
		return
	}

	c.notices.Announce(ctx, broadcast.Notice{Topic: lockOf(account), At: now, Until: now.Add(lockNoticeFor)})
}

// ForgetLock undoes NoteLock, once a bind has succeeded.
func (c *Cache) ForgetLock(ctx context.Context, account string) {
	if lock := c.lockNotice(account, c.clock.Now()); lock.Exists() {
		// Only the latest notice counts, and this one has ended already.
		c.notices.Announce(ctx, broadcast.Notice{Topic: lock.Topic, At: lock.At.Add(time.Nanosecond), Until: lock.At})
	}
}

// CheckUsable is the Directory's, but also heeds NoteLock.
func (c *Cache) CheckUsable(ctx context.Context, account *directory.Account) error {
	if c.lockNotice(identity.AccountOf(account.User), c.clock.Now()).Exists() {
		return errLockNoticed
	}

	return c.directory.CheckUsable(ctx, account)
}

func (c *Cache) lockNotice(account string, now time.Time) broadcast.Notice {
	return c.notices.Find(lockOf(account), now)
}

func lockOf(account string) broadcast.Topic {
	return broadcast.Topic{Kind: broadcast.Locked, Account: account}
}
