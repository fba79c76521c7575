package directory

import (
	"slices"
	"strings"
)

// A lesserState is what a kind of server keeps of an account besides its disablingAttributes. If that
// is hidden, as it often is from the start, people still sign in.
type lesserState struct {
	ofPerson    []string
	alsoAdvised []string // of the entry that holds the limits, and what else the same cure may as well show
	effect      string   // of hiding it
}

var lesserStates = map[kind]lesserState{
	activeDirectory: {
		ofPerson: []string{"pwdLastSet"},
		effect:   "the previous password works for an hour after a change",
	},
	openLDAP: {
		ofPerson: []string{"pwdPolicySubentry", "pwdChangedTime", "pwdReset", "pwdGraceUseTime"},
		effect:   "an unused account or an expired password may go unseen",
	},
	server389: {
		ofPerson: []string{
			"accountUnlockTime", "passwordRetryCount", "passwordExpirationTime", "pwdReset",
			"lastLoginTime", "acctPolicySubentry", "shadowExpire",
		},
		alsoAdvised: []string{"accountInactivityLimit", "createTimestamp"},
		effect:      "a lock-out stops tokens and cookies only once a password has met it, and an expiry may go unseen",
	},
	freeIPA: {
		ofPerson: []string{
			"krbLoginFailedCount", "krbLastFailedAuth", "krbLastAdminUnlock", "krbPwdPolicyReference",
			"krbPrincipalExpiration", "krbPasswordExpiration", "krbLastPwdChange",
		},
		alsoAdvised: []string{"krbPwdMaxFailure", "krbPwdLockoutDuration"},
		effect:      "a lock-out stops tokens and cookies only once a password has met it, and an expiry may go unseen",
	},
}

func (l *layout) lesserState() lesserState {
	if l.kind == openLDAP && !l.hasPPolicy() {
		return lesserState{}
	}

	state := lesserStates[l.kind]
	if l.hasNewerPPolicy() {
		state.ofPerson = slices.Concat(state.ofPerson, []string{"pwdLastSuccess"})
	}
	return state
}

// blindSpots says what the service account cannot see of an account's lesserState and policy, with the cures.
func (d *Directory) blindSpots(c *conn, account *Account) ([]string, error) {
	l := account.layout
	if l.kind == otherServer && len(l.controls) == 0 {
		return []string{"the server does not show its kind, so a hidden lock cannot be told from none; " +
			"let the service account read the root DSE"}, nil
	}

	if c.hasDormantPPolicy(account) {
		return nil, nil
	}

	state := l.lesserState()
	hidden, err := c.hiddenAmong(account, state.ofPerson)
	if err != nil {
		return nil, err
	}

	var spots []string
	if len(hidden) > 0 {
		cause := "the service account may not read " + strings.Join(hidden, ", ")
		spots = append(spots, cause+", so "+state.effect+"; "+d.readingCure(l, slices.Concat(hidden, state.alsoAdvised)))
	}
	if !l.hasPPolicy() {
		return spots, nil
	}

	policies, err := c.policiesOf(account)
	if len(policies) == 0 {
		spots = append(spots, "no password policy can be read, so pwdMaxIdle and pwdMaxAge go unseen, and a lock that has "+
			"run out stops tokens until the next sign-in with a password; keep the policies below "+l.context+", and "+
			d.accessCure("filter="+policyFilter))
	}
	return spots, err
}
