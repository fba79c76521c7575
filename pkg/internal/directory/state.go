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

// What is asked of a person's entry, besides names and the configured attributes.
var (
	standardAttributes = []string{
		"entryUUID", "uid", "gidNumber", "shadowExpire", "nsAccountLock", "krbPrincipalExpiration",
		"pwdAccountLockedTime", "pwdStartTime", "pwdEndTime", "pwdPolicySubentry", "pwdChangedTime",
		"krbLastPwdChange", "entryCSN", "modifyTimestamp",
	}
	activeDirectoryAttributes = []string{
		"objectGUID", "objectSid", "primaryGroupID", "userAccountControl", "msDS-User-Account-Control-Computed",
		"accountExpires", "pwdLastSet",
	}
)

func (l *layout) passwordStamp(entry *ldap.Entry) (stamp string, exact bool) {
	value := entry.GetEqualFoldAttributeValue
	if stamp := value("pwdLastSet") + value("pwdChangedTime") + value("krbLastPwdChange"); stamp != "" && stamp != "0" {
		return stamp, true
	}
	if l.recordsFailures { // each wrong password would change the entry, and so be tried again
		return "", false
	}
	return value("entryCSN") + value("modifyTimestamp"), false
}

// checkState refuses what the entry alone shows to be unusable.
func (a *Account) checkState() error {
	const (
		disabledFlag    = 0x2
		lockedFlag      = 0x10
		lockedForGood   = "000001010000Z"
		unixEpochIn1601 = 11644473600 // seconds
	)
	value := a.entry.GetEqualFoldAttributeValue
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(value(name), 10, 64)
		return n
	}
	now := time.Now()
	reached := func(name string) bool {
		moment, ok := generalizedTime(value(name))
		return ok && !now.Before(moment)
	}
	switch expires, lastDay := number("accountExpires"), number("shadowExpire"); {
	case number("userAccountControl")&disabledFlag != 0, strings.EqualFold(value("nsAccountLock"), "true"):
		return &identity.Rejection{Reason: reasonDisabled}
	case number("msDS-User-Account-Control-Computed")&lockedFlag != 0, value("pwdAccountLockedTime") == lockedForGood:
		return &identity.Rejection{Reason: reasonLocked}
	case expires > 0 && expires < math.MaxInt64 && expires/1e7-unixEpochIn1601 <= now.Unix(),
		lastDay > 0 && lastDay <= now.Unix()/86400, reached("pwdEndTime"), reached("krbPrincipalExpiration"):
		return &identity.Rejection{Reason: reasonExpired}
	case value("pwdStartTime") != "" && !reached("pwdStartTime"):
		return &identity.Rejection{Reason: "the account is not valid yet"}
	}
	return nil
}

// CheckUsable stands in for CheckPassword where there is no password to check.
func (d *Directory) CheckUsable(ctx context.Context, account *Account) error {
	if err := account.checkState(); err != nil {
		return err
	}
	// OpenLDAP leaves this mark in place after a lock has run out, until the next bind.
	mark := account.entry.GetEqualFoldAttributeValue("pwdAccountLockedTime")
	if mark == "" {
		return nil
	}
	return d.search(ctx, func(c *conn, l *layout) error {
		duration, err := c.lockoutDuration(l, account.entry.GetEqualFoldAttributeValue("pwdPolicySubentry"))
		if lockedAt, ok := generalizedTime(mark); err == nil && (!ok || duration == 0 || time.Since(lockedAt) < duration) {
			return &identity.Rejection{Reason: reasonLocked}
		}
		return err
	})
}

// lockoutDuration is zero for a lock that lasts. Which policy is the default
// cannot be read from outside, so for want of a named one the strictest counts.
func (c *conn) lockoutDuration(l *layout, policyDN string) (time.Duration, error) {
	base, filter := l.context, "(&(objectClass=pwdPolicy)(pwdLockout=TRUE))"
	if policyDN != "" {
		base, filter = policyDN, "(objectClass=pwdPolicy)"
	}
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

func generalizedTime(text string) (time.Time, bool) {
	for _, layout := range []string{"20060102150405Z0700", "200601021504Z0700", "2006010215Z0700"} {
		if moment, err := time.Parse(layout, text); err == nil {
			return moment, true
		}
	}
	return time.Time{}, false
}
