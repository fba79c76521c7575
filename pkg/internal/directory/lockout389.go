package directory

import (
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// checkLocksOf389 returns a Rejection for a lock-out or for inactivity, as far as the entry shows them.
func (c *conn) checkLocksOf389(account *Account) error {
	if err := c.checkRetryLimit(account); err != nil {
		return err
	}
	if err := c.checkInactivity(account); err != nil {
		return err
	}

	return c.checkKerberosLock(account)
}

// checkRetryLimit heeds 389's own lock-out. An administrator lifts that by clearing the count of
// failures, which may leave the time in place. The limit cannot be read, but one typo after that is
// no new lock-out.
func (c *conn) checkRetryLimit(account *Account) error {
	unlockTime := account.value("accountUnlockTime")
	end, ok := generalizedTime(unlockTime)
	hasRunOut := ok && !meansForGood(unlockTime) && !time.Now().Before(end)
	failures := account.value("passwordRetryCount")
	if unlockTime == "" || hasRunOut || failures == "0" || failures == "1" {
		return nil
	}

	isLifted, err := c.lacks(account.entry.DN, "passwordRetryCount")
	if err != nil || isLifted {
		return err
	}
	return &identity.Rejection{Reason: reasonLocked + " (if passwordLockout is off, delete its accountUnlockTime)"}
}

// checkInactivity heeds the Account Policy plugin, if the entry names its policy. A limit that is
// set in the plugin's own configuration shows only in a bind.
func (c *conn) checkInactivity(account *Account) error {
	lastLogin := account.value("lastLoginTime")
	policyDN := account.value("acctPolicySubentry")
	if lastLogin == "" || policyDN == "" {
		return nil
	}

	policy, err := c.entryWith(policyDN, ldap.ScopeBaseObject, present("accountInactivityLimit"), "accountInactivityLimit")
	if err != nil || policy == nil {
		return err
	}

	if isOlderThan(lastLogin, secondsIn(policy, "accountInactivityLimit")) {
		return &identity.Rejection{Reason: reasonIdle}
	}
	return nil
}

// A kerberosPolicy says when FreeIPA locks an account, and for how long.
type kerberosPolicy struct {
	maxFailures int64         // zero for no lock-out
	duration    time.Duration // zero for ever
}

// stockKerberosPolicy is the one that FreeIPA is installed with.
var stockKerberosPolicy = &kerberosPolicy{maxFailures: 6, duration: 10 * time.Minute}

// checkKerberosLock heeds FreeIPA's lock-out. If the policy is hidden, the stock one counts.
func (c *conn) checkKerberosLock(account *Account) error {
	if !account.hasKerberosFailures() {
		return nil
	}

	policy, err := c.kerberosPolicyOf(account)
	if err != nil {
		return err
	}
	if policy == nil {
		policy = stockKerberosPolicy
	}

	return policy.check(account)
}

// hasKerberosFailures reports whether FreeIPA has counted wrong passwords that no administrator has forgiven.
func (a *Account) hasKerberosFailures() bool {
	failedAt, hasFailed := generalizedTime(a.value("krbLastFailedAuth"))
	unlockedAt, wasUnlocked := generalizedTime(a.value("krbLastAdminUnlock"))
	isForgiven := hasFailed && wasUnlocked && !failedAt.After(unlockedAt)

	return a.layout.kind.is389() && a.number("krbLoginFailedCount") > 0 && !isForgiven
}

// kerberosPolicyOf returns the policy that an account names, or else the global one. It is nil if that is hidden.
func (c *conn) kerberosPolicyOf(account *Account) (*kerberosPolicy, error) {
	dn := account.value("krbPwdPolicyReference")
	if dn == "" {
		dn = account.layout.globalPolicyDN()
	}

	isReadable := anyOf(present("krbPwdMaxFailure"), noneOf(present("krbPwdMaxFailure")))
	entry, err := c.entryWith(dn, ldap.ScopeBaseObject, isReadable, "krbPwdMaxFailure", "krbPwdLockoutDuration")
	if entry == nil {
		return nil, err
	}

	return &kerberosPolicy{
		maxFailures: numberIn(entry, "krbPwdMaxFailure"),
		duration:    secondsIn(entry, "krbPwdLockoutDuration"),
	}, nil
}

// globalPolicyDN returns where FreeIPA keeps that policy. Its suffix spells its realm.
func (l *layout) globalPolicyDN() string {
	realm := strings.NewReplacer("dc=", "", ",", ".", " ", "").Replace(strings.ToLower(l.context))
	return "cn=global_policy,cn=" + realm + ",cn=kerberos," + l.context
}

// check returns a Rejection if an account's failures have locked it, and the lock still holds.
func (p *kerberosPolicy) check(account *Account) error {
	hasTooMany := p.maxFailures > 0 && account.number("krbLoginFailedCount") >= p.maxFailures
	if hasTooMany && !lockHasRunOut(account.value("krbLastFailedAuth"), p.duration) {
		return &identity.Rejection{Reason: reasonLocked}
	}

	return nil
}
