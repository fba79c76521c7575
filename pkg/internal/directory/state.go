package directory

import (
	"context"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	reasonDisabled = "the account is disabled"
	reasonLocked   = "the account is locked"
	reasonIdle     = "the account has been unused for too long"
	reasonExpired  = "the account has expired"
)

// stateAttributes returns the attributes that show whether an account and its password are usable.
func (l *layout) stateAttributes() []string {
	if l.kind == activeDirectory {
		return []string{
			"userAccountControl", "msDS-User-Account-Control-Computed", "accountExpires",
			"pwdLastSet", "msDS-KeyVersionNumber", "logonHours", "userWorkstations",
		}
	}

	return []string{
		"objectClass", "shadowExpire", "entryCSN", "modifyTimestamp",

		// OpenLDAP's ppolicy
		"pwdAccountLockedTime", "pwdAccountTmpLockoutEnd", "pwdFailureTime", "pwdStartTime", "pwdEndTime",
		"pwdPolicySubentry", "pwdChangedTime", "pwdLastSuccess", "pwdReset", "pwdGraceUseTime",

		// 389
		"nsAccountLock", "accountUnlockTime", "passwordRetryCount", "passwordExpirationTime",
		"lastLoginTime", "acctPolicySubentry",

		// Kerberos, as in FreeIPA
		"krbPrincipalExpiration", "krbPasswordExpiration", "krbLastPwdChange",
		"krbLoginFailedCount", "krbLastFailedAuth", "krbLastAdminUnlock", "krbPwdPolicyReference",
	}
}

// CheckUsable stands in for CheckPassword where there is no password to check. It judges the
// account alone: a password that has expired, or must be changed, does not count against it.
//
// If the service account may not see whether the account is disabled, the error is ErrUnreadable.
func (d *Directory) CheckUsable(ctx context.Context, account *Account) error {
	if err := account.validateState(); err != nil {
		return err
	}

	var hidden []string
	err := d.search(ctx, func(c *conn, _ *layout) (err error) {
		if err := c.checkLocks(account); err != nil {
			return err
		}

		hidden, err = c.hiddenState(account)
		return err
	})
	if err != nil {
		return err
	}

	// This is said outside the search, as it is no fault of the server or the connection.
	if len(hidden) > 0 {
		return d.unreadableError(account, hidden)
	}
	return nil
}

// checkLocks returns a Rejection for a lock that only a policy, or the time, shows to hold.
func (c *conn) checkLocks(account *Account) error {
	switch {
	case account.layout.kind == activeDirectory:
		return nil
	case account.layout.kind.is389():
		return c.checkLocksOf389(account)
	default:
		return c.checkPolicyLocks(account)
	}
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
	case !a.hasStarted(now):
		return &identity.Rejection{Reason: "the account is not valid yet"}
	default:
		return nil
	}
}

func (a *Account) isDisabled() bool {
	const disabledFlag = 0x2
	return a.number("userAccountControl")&disabledFlag != 0 || a.isTrue("nsAccountLock")
}

// isLocked reports the locks that are known to hold now. Timed ones are left to the bind, or to
// CheckUsable.
func (a *Account) isLocked() bool {
	const lockedFlag = 0x10
	return a.number("msDS-User-Account-Control-Computed")&lockedFlag != 0 || meansForGood(a.value("pwdAccountLockedTime"))
}

func (a *Account) hasExpired(now time.Time) bool {
	const secondsPerDay = 86_400

	if end, ok := domainTime(a.number("accountExpires")); ok && !now.Before(end) {
		return true
	}

	// A shadow account counts days since 1970.
	day := a.number("shadowExpire")
	if day > 0 && day <= now.Unix()/secondsPerDay {
		return true
	}

	return hasEnded(a.value("pwdEndTime"), now) || hasEndedInKerberos(a.value("krbPrincipalExpiration"), now)
}

// hasStarted reports whether the account has no start, or one that has come.
func (a *Account) hasStarted(now time.Time) bool {
	text := a.value("pwdStartTime")
	start, ok := generalizedTime(text)
	return text == "" || (ok && !now.Before(start))
}

func (a *Account) number(attribute string) int64 { return numberIn(a.entry, attribute) }

func (a *Account) isTrue(attribute string) bool {
	return strings.EqualFold(strings.TrimSpace(a.value(attribute)), "true")
}
