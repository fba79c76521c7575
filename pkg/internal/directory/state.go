package directory

import (
	"context"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	reasonDisabled        = "the account is disabled"
	reasonLocked          = "the account is locked"
	reasonExpired         = "the account has expired"
	reasonPasswordExpired = "the password has expired"
)

// stateAttributes returns the attributes that show whether an account and its password are usable.
func (l *layout) stateAttributes() []string {
	if l.kind == activeDirectory {
		return []string{"userAccountControl", "msDS-User-Account-Control-Computed", "accountExpires", "pwdLastSet"}
	}

	return []string{
		"shadowExpire", "nsAccountLock", "krbPrincipalExpiration",
		"pwdAccountLockedTime", "pwdStartTime", "pwdEndTime", "pwdPolicySubentry", "pwdChangedTime",
		"krbLastPwdChange", "entryCSN", "modifyTimestamp",
	}
}

// passwordStamp returns a text that changes when the password does. It is exact if it changes at no
// other time.
func (l *layout) passwordStamp(entry *ldap.Entry) (stamp string, exact bool) {
	value := entry.GetEqualFoldAttributeValue

	changedAt := value("pwdLastSet") + value("pwdChangedTime") + value("krbLastPwdChange")
	if changedAt != "" && changedAt != "0" {
		return changedAt, true
	}

	if l.recordsFailures { // each wrong password would change the entry, and so be tried again
		return "", false
	}
	return value("entryCSN") + value("modifyTimestamp"), false
}

// validateState returns a Rejection if the entry alone shows that the account is unusable.
func (a *Account) validateState() error {
	now := time.Now()
	switch {
	case a.isDisabled():
		return &identity.Rejection{Reason: reasonDisabled}
	case a.isLocked():
		return &identity.Rejection{Reason: reasonLocked}
	case a.hasExpired(now):
		return &identity.Rejection{Reason: reasonExpired}
	case a.value("pwdStartTime") != "" && !a.hasReached("pwdStartTime", now):
		return &identity.Rejection{Reason: "the account is not valid yet"}
	default:
		return nil
	}
}

func (a *Account) isDisabled() bool {
	const disabledFlag = 0x2
	return a.number("userAccountControl")&disabledFlag != 0 || strings.EqualFold(a.value("nsAccountLock"), "true")
}

// isLocked reports the locks that are known to hold now. OpenLDAP's timed ones are left to the bind,
// or to CheckUsable.
func (a *Account) isLocked() bool {
	const (
		lockedFlag    = 0x10
		lockedForGood = "000001010000Z"
	)
	return a.number("msDS-User-Account-Control-Computed")&lockedFlag != 0 || a.value("pwdAccountLockedTime") == lockedForGood
}

func (a *Account) hasExpired(now time.Time) bool {
	const (
		ticksPerSecond        = 10_000_000
		secondsFrom1601To1970 = 11_644_473_600
		secondsPerDay         = 86_400
	)

	// Active Directory counts ticks since 1601. Both zero and the largest number mean never.
	ticks := a.number("accountExpires")
	if ticks > 0 && ticks < math.MaxInt64 && ticks/ticksPerSecond-secondsFrom1601To1970 <= now.Unix() {
		return true
	}

	// A shadow account counts days since 1970.
	day := a.number("shadowExpire")
	if day > 0 && day <= now.Unix()/secondsPerDay {
		return true
	}

	return a.hasReached("pwdEndTime", now) || a.hasReached("krbPrincipalExpiration", now)
}

// number returns an attribute's value as a number, or zero if it is none.
func (a *Account) number(attribute string) int64 {
	n, _ := strconv.ParseInt(a.value(attribute), 10, 64)
	return n
}

// hasReached reports whether an attribute holds a time that is now or earlier.
func (a *Account) hasReached(attribute string, now time.Time) bool {
	moment, ok := generalizedTime(a.value(attribute))
	return ok && !now.Before(moment)
}

// CheckUsable stands in for CheckPassword where there is no password to check.
func (d *Directory) CheckUsable(ctx context.Context, account *Account) error {
	if err := account.validateState(); err != nil {
		return err
	}

	// OpenLDAP leaves this in place after a lock has run out, until the next bind.
	lockedTime := account.value("pwdAccountLockedTime")
	if lockedTime == "" {
		return nil
	}

	return d.search(ctx, func(c *conn, l *layout) error {
		duration, err := c.lockoutDuration(l, account.value("pwdPolicySubentry"))
		if err != nil {
			return err
		}

		if !lockHasRunOut(lockedTime, duration) {
			return &identity.Rejection{Reason: reasonLocked}
		}
		return nil
	})
}

// lockHasRunOut reports whether a lock is over. One with no duration, or with a time that cannot be
// read, never is.
func lockHasRunOut(lockedTime string, duration time.Duration) bool {
	lockedAt, ok := generalizedTime(lockedTime)
	return ok && duration != 0 && time.Since(lockedAt) >= duration
}

// lockoutDuration returns how long a password policy locks an account, or zero if the lock lasts.
// Which policy is the default cannot be read from outside, so for want of a named one the strictest
// counts.
func (c *conn) lockoutDuration(l *layout, policyDN string) (time.Duration, error) {
	base := l.context
	filter := "(&(objectClass=pwdPolicy)(pwdLockout=TRUE))"
	if policyDN != "" {
		base = policyDN
		filter = "(objectClass=pwdPolicy)"
	}

	// If the server answers but shows no policy, the lock is taken to last.
	policies, err := c.all(base, filter, "pwdLockoutDuration")
	if err != nil && !isAnswer(err) {
		return 0, err
	}

	var longest time.Duration
	for _, policy := range policies {
		seconds, _ := strconv.Atoi(policy.GetEqualFoldAttributeValue("pwdLockoutDuration"))
		if seconds <= 0 {
			return 0, nil
		}
		longest = max(longest, time.Duration(seconds)*time.Second)
	}
	return longest, nil
}

// generalizedTime parses LDAP's form of a time, which may leave out the seconds or the minutes too.
func generalizedTime(text string) (time.Time, bool) {
	for _, format := range []string{"20060102150405Z0700", "200601021504Z0700", "2006010215Z0700"} {
		if moment, err := time.Parse(format, text); err == nil {
			return moment, true
		}
	}

	return time.Time{}, false
}
