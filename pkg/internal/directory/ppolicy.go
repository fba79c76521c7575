package directory

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	policyFilter = "(objectClass=pwdPolicy)"

	accountUsabilityControl = "1.3.6.1.4.1.42.2.27.9.5.8"

	// reasonPolicyUnknown follows a reason that rests on a guess at the policy.
	reasonPolicyUnknown = ", as far as can be told without knowing its password policy; " +
		"a sign-in with the password settles it, and postern doctor has the cure"
)

// A passwordPolicy is an entry of OpenLDAP's ppolicy overlay.
type passwordPolicy struct{ *ldap.Entry }

var policyAttributes = []string{
	"pwdLockout", "pwdLockoutDuration", "pwdMaxFailure", "pwdMaxRecordedFailure", "pwdMaxIdle",
	"pwdMaxAge", "pwdMustChange", "pwdGraceAuthNLimit", "pwdGraceExpiry",
}

// hasPPolicy reports whether the server is known to be an OpenLDAP that has loaded that overlay.
func (l *layout) hasPPolicy() bool {
	return l.kind == openLDAP && slices.Contains(l.controls, ldap.ControlTypeBeheraPasswordPolicy)
}

// hasNewerPPolicy reports whether that overlay is of OpenLDAP 2.5 or later, which added pwdEndTime,
// pwdLastSuccess and a control that gives it away.
func (l *layout) hasNewerPPolicy() bool {
	return l.hasPPolicy() && slices.Contains(l.controls, accountUsabilityControl)
}

// hasDormantPPolicy reports whether the overlay is loaded, but is not on the database that holds an
// account. That database then refuses the overlay's control.
func (c *conn) hasDormantPPolicy(account *Account) bool {
	if !account.layout.hasNewerPPolicy() {
		return false
	}

	search := request(account.entry.DN, ldap.ScopeBaseObject, anyEntry, 0, []string{noAttributes})
	search.Controls = []ldap.Control{ldap.NewControlString(accountUsabilityControl, true, "")}

	_, err := c.Search(search)
	return ldap.IsErrorWithCode(err, ldap.LDAPResultUnavailableCriticalExtension)
}

// checkPolicyLocks returns a Rejection if ppolicy has locked an account, for wrong passwords or for
// disuse. Where several policies may be the account's, the strictest counts.
func (c *conn) checkPolicyLocks(account *Account) error {
	if !account.hasTimedLock() && account.lastUsed() == "" {
		return nil
	}

	policies, err := c.policiesOf(account)
	if err != nil {
		return err
	}
	if len(policies) == 0 && account.hasTimedLock() {
		return &identity.Rejection{Reason: reasonLocked + reasonPolicyUnknown}
	}

	reasons, err := c.verdicts(account, policies, func(p passwordPolicy) (string, error) { return c.lockUnder(p, account) })
	if err != nil || len(reasons) == 0 {
		return err
	}

	reason := slices.Max(reasons) // any reason sorts after none
	switch {
	case reason == "":
		return nil
	case slices.Contains(reasons, ""):
		return &identity.Rejection{Reason: reason + reasonPolicyUnknown}
	default:
		return &identity.Rejection{Reason: reason}
	}
}

// hasTimedLock reports whether the entry has the time of a lock, which stays there after the lock
// has run out, until the next bind. One that lies ahead does not hold yet.
func (a *Account) hasTimedLock() bool {
	text := a.value("pwdAccountLockedTime")
	start, ok := generalizedTime(text)
	return text != "" && (!ok || time.Until(start) < clockSkew)
}

// isDelayed reports whether pwdMinDelay makes the server refuse any password just now, after a wrong one.
func (a *Account) isDelayed() bool {
	end := a.value("pwdAccountTmpLockoutEnd")
	return end != "" && !hasEnded(end, time.Now())
}

// isIdle reports whether an account is known to be locked for disuse. OpenLDAP then answers the
// right password as it does a wrong one.
func (d *Directory) isIdle(ctx context.Context, account *Account) bool {
	if !account.layout.hasPPolicy() || account.lastUsed() == "" {
		return false
	}

	err := d.search(ctx, func(c *conn, _ *layout) error { return c.checkPolicyLocks(account) })
	return identity.IsRejection(err) && err.Error() == reasonIdle
}

// lastUsed returns the time from which pwdMaxIdle counts, or nothing.
func (a *Account) lastUsed() string {
	if lastBind := a.value("pwdLastSuccess"); lastBind != "" {
		return lastBind
	}
	return a.value("pwdChangedTime")
}

// lockUnder returns why a policy locks an account, or nothing.
func (c *conn) lockUnder(policy passwordPolicy, account *Account) (reason string, err error) {
	duration := secondsIn(policy.Entry, "pwdLockoutDuration")
	isLocked := account.hasTimedLock() && !lockHasRunOut(account.value("pwdAccountLockedTime"), duration)
	isIdle := isOlderThan(account.lastUsed(), secondsIn(policy.Entry, "pwdMaxIdle"))
	if !isLocked && !isIdle {
		return "", nil
	}

	if locks, err := c.enforcesLocks(policy); !locks {
		return "", err
	}
	if isLocked {
		return reasonLocked, nil
	}

	if records, err := c.recordsBinds(account); !records {
		return "", err
	}
	return reasonIdle, nil
}

// enforcesLocks reports whether a policy has pwdLockout, without which no lock holds. If that is hidden, it has.
func (c *conn) enforcesLocks(policy passwordPolicy) (bool, error) {
	if policy.GetEqualFoldAttributeValue("pwdLockout") != "" {
		return policy.isTrue("pwdLockout"), nil
	}

	isUnset, err := c.lacks(policy.DN, "pwdLockout")
	return err == nil && !isUnset, err
}

// recordsBinds reports whether the database has "lastbind", without which pwdMaxIdle does nothing.
// It has if any entry shows the time of a bind.
func (c *conn) recordsBinds(account *Account) (bool, error) {
	if account.value("pwdLastSuccess") != "" {
		return true, nil
	}

	entry, err := c.entryWith(account.layout.context, ldap.ScopeWholeSubtree, present("pwdLastSuccess"), noAttributes)
	return entry != nil, err
}

// lockHasRunOut reports whether a lock is over. One with no duration, or with a time that cannot be
// read, never is.
func lockHasRunOut(lockedTime string, duration time.Duration) bool {
	lockedAt, ok := generalizedTime(lockedTime)
	return ok && duration != 0 && time.Since(lockedAt) >= duration
}

func (p passwordPolicy) isTrue(attribute string) bool {
	return strings.EqualFold(p.GetEqualFoldAttributeValue(attribute), "true")
}
