package directory

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// policiesOf returns the policies that may be an account's: the one that it names, or else all,
// since which is the default cannot be read from outside. It returns none if they are hidden.
func (c *conn) policiesOf(account *Account) ([]passwordPolicy, error) {
	if named := account.value("pwdPolicySubentry"); named != "" {
		return c.policiesBelow(named)
	}

	return c.policiesBelow(account.layout.context)
}

func (c *conn) policiesBelow(base string) ([]passwordPolicy, error) {
	entries, err := c.all(base, policyFilter, policyAttributes...)
	if err != nil && !isRefusal(err) {
		return nil, err
	}

	policies := make([]passwordPolicy, len(entries))
	for i, entry := range entries {
		policies[i] = passwordPolicy{entry}
	}
	return policies, nil
}

// A policyJudge returns what a policy has against an account, or nothing.
type policyJudge func(passwordPolicy) (string, error)

// verdicts returns the different things that judge says of the policies that may be an account's.
// Only if there are several does it search for signs of which policy is the default.
func (c *conn) verdicts(account *Account, policies []passwordPolicy, judge policyJudge) ([]string, error) {
	verdicts, err := distinctVerdicts(policies, judge)
	if err != nil || len(verdicts) < 2 {
		return verdicts, err
	}

	// The account may name a policy where that cannot be seen.
	if hasDefault, err := c.lacks(account.entry.DN, "pwdPolicySubentry"); !hasDefault {
		return verdicts, err
	}

	policies, err = c.likelyDefaults(account.layout, account.policiesBehindLock(policies))
	if err != nil {
		return nil, err
	}
	return distinctVerdicts(policies, judge)
}

func distinctVerdicts(policies []passwordPolicy, judge policyJudge) ([]string, error) {
	var verdicts []string
	for _, policy := range policies {
		verdict, err := judge(policy)
		if err != nil {
			return nil, err
		}
		verdicts = append(verdicts, verdict)
	}

	slices.Sort(verdicts)
	return slices.Compact(verdicts), nil
}

// policiesBehindLock narrows policies to those that would have locked the account after just the
// failures that it shows. If its last failure did not cause the lock, or none fits, it returns all.
func (a *Account) policiesBehindLock(policies []passwordPolicy) []passwordPolicy {
	failures := a.entry.GetEqualFoldAttributeValues("pwdFailureTime")
	lockedAt, isLocked := generalizedTime(a.value("pwdAccountLockedTime"))
	causedLock := func(failure string) bool {
		failedAt, _ := generalizedTime(failure)
		return failedAt.Unix() == lockedAt.Unix()
	}
	if !isLocked || !slices.ContainsFunc(failures, causedLock) {
		return policies
	}

	count := int64(len(failures))
	fitting := slices.DeleteFunc(slices.Clone(policies), func(p passwordPolicy) bool {
		limit := numberIn(p.Entry, "pwdMaxFailure")
		mostKept := max(limit, numberIn(p.Entry, "pwdMaxRecordedFailure"))
		return limit > 0 && (count < limit || count > mostKept)
	})
	if len(fitting) == 0 {
		return policies
	}
	return fitting
}

// likelyDefaults leaves out the policies that some entry names, as those are the exceptions to the
// default. One that is called "default" stays even so, and if every policy is named, all stay.
func (c *conn) likelyDefaults(l *layout, policies []passwordPolicy) ([]passwordPolicy, error) {
	var likely []passwordPolicy
	for _, policy := range policies {
		user, err := c.entryWith(l.context, ldap.ScopeWholeSubtree, equals("pwdPolicySubentry", policy.DN), noAttributes)
		if err != nil {
			return nil, err
		}

		isCalledDefault := strings.Contains(strings.ToLower(identity.RDNValue(policy.DN, "cn")), "default")
		if user == nil || isCalledDefault {
			likely = append(likely, policy)
		}
	}

	if len(likely) == 0 {
		return policies, nil
	}
	return likely, nil
}
