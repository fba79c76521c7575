package directory

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

// In synctest's bubble it is midnight UTC on 1 January 2000: day 10,957 since 1970, and tick
// 125,911,584,000,000,000 since 1601.
func TestAccountStates(t *testing.T) {
	const notYet = "the account is not valid yet"
	cases := []struct{ name, line, reason string }{
		{"an ordinary account", "userAccountControl: 512", ""},
		{"disabled in a domain", "userAccountControl: 514", reasonDisabled},
		{"disabled in 389", "nsAccountLock: TRUE", reasonDisabled},
		{"enabled in 389", "nsAccountLock: false", ""},
		{"locked in a domain", "msDS-User-Account-Control-Computed: 16", reasonLocked},
		{"locked for good", "pwdAccountLockedTime: 000001010000Z", reasonLocked},
		{"locked for good, with seconds", "pwdAccountLockedTime: 00000101000000Z", reasonLocked},
		{"an end that cannot be read", "pwdEndTime: soon", reasonExpired},
		{"ends in a zone without minutes", "pwdEndTime: 2000010101-02", ""},
		{"a principal without end", "krbPrincipalExpiration: 19700101000000Z", ""},
		{"a timed lock is left to the server", "pwdAccountLockedTime: 19991231235900Z", ""},
		{"expires now", "accountExpires: 125911584000000000", reasonExpired},
		{"expires in a second", "accountExpires: 125911584010000000", ""},
		{"zero is never", "accountExpires: 0", ""},
		{"the largest number is never", "accountExpires: 9223372036854775807", ""},
		{"a shadow account expires today", "shadowExpire: 10957", reasonExpired},
		{"a shadow account expires tomorrow", "shadowExpire: 10958", ""},
		{"a shadow account without end", "shadowExpire: -1", ""},
		{"ends now", "pwdEndTime: 20000101000000Z", reasonExpired},
		{"ends in a minute", "pwdEndTime: 200001010001Z", ""},
		{"ended in another zone", "pwdEndTime: 2000010101+0200", reasonExpired},
		{"an expired principal", "krbPrincipalExpiration: 19991231000000Z", reasonExpired},
		{"starts now", "pwdStartTime: 20000101000000Z", ""},
		{"starts in a second", "pwdStartTime: 20000101000001Z", notYet},
		{"a start that cannot be read", "pwdStartTime: soon", notYet},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			want := "usable"
			if c.reason != "" {
				want = "rejected: " + c.reason
			}

			synctest.Test(t, func(t *testing.T) { assertEqual(t, verdict(annWith(c.line).validateState()), want) })
		})
	}
}

func TestWhenALockRunsOut(t *testing.T) {
	const anHourAgo = "19991231230000Z" // in the bubble
	cases := []struct {
		name, lockedTime string
		duration         time.Duration
		want             bool
	}{
		{"just now", anHourAgo, time.Hour, true},
		{"in a second", anHourAgo, time.Hour + time.Second, false},
		{"never, without a duration", anHourAgo, 0, false},
		{"never, with a time that cannot be read", "once", time.Second, false},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { assertEqual(t, lockHasRunOut(c.lockedTime, c.duration), c.want) })
		})
	}
}

func TestBindRejections(t *testing.T) {
	policySays := func(code int8) *ldap.SimpleBindResult {
		return &ldap.SimpleBindResult{Controls: []ldap.Control{&ldap.ControlBeheraPasswordPolicy{Error: code}}}
	}
	domainSays := func(code string) string { return "AcceptSecurityContext error, data " + code + ", v4563" }

	cases := []struct {
		name    string
		message string
		result  *ldap.SimpleBindResult
		line    string // in the entry
		reason  string
		guess   bool
	}{
		{name: "no details", reason: "wrong password", guess: true},
		{name: "no controls", result: &ldap.SimpleBindResult{}, reason: "wrong password", guess: true},
		{name: "a domain's wrong password", message: domainSays("52e"), reason: "wrong password", guess: true},
		{name: "a domain's expired password", message: domainSays("532"), reason: reasonPasswordExpired},
		{name: "a domain's disabled account", message: domainSays("533"), reason: reasonDisabled},
		{name: "a domain's expired account", message: domainSays("701"), reason: reasonExpired},
		{name: "a domain's lock", message: domainSays("775"), reason: reasonLocked},
		{name: "a policy with nothing to say", result: policySays(-1), reason: "wrong password", guess: true},
		{name: "a policy's expired password", result: policySays(ldap.BeheraPasswordExpired), reason: reasonPasswordExpired},
		{name: "a policy's lock", result: policySays(ldap.BeheraAccountLocked), reason: reasonLocked},
		{
			name: "a delay in the entry", line: "pwdAccountTmpLockoutEnd: 2999010100Z",
			reason: reasonLocked + ", or the password is wrong",
		},
		{name: "a delay that is over", line: "pwdAccountTmpLockoutEnd: 2000010100Z", reason: "wrong password", guess: true},
		{name: "a lock in the entry", line: "pwdAccountLockedTime: 2000010100Z", reason: reasonLocked + ", or the password is wrong"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			err := ldap.NewError(ldap.LDAPResultInvalidCredentials, errors.New(c.message))
			got := annWith(c.line).bindRejection(c.result, err)
			assertEqual(t, *got, identity.Rejection{Reason: c.reason, IsWrong: c.guess})
		})
	}
}

func TestPasswordStamp(t *testing.T) {
	cases := []struct {
		name            string
		recordsFailures bool
		line            string
		stamp           string
		exact           bool
	}{
		{name: "a domain's", line: "pwdLastSet: 13", stamp: "13", exact: true},
		{name: "a policy's", recordsFailures: true, line: "pwdChangedTime: 2000Z", stamp: "2000Z", exact: true},
		{name: "389's expiry", recordsFailures: true, line: "passwordExpirationTime: 2000Z", stamp: "2000Z"},
		{name: "zero is none", line: "pwdLastSet: 0", stamp: "csn"},
		{name: "any change to the entry", stamp: "csn"},
		{name: "unless a wrong password is such a change", recordsFailures: true},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			l := layout{recordsFailures: c.recordsFailures}
			account := l.accountOf(entryOf("", c.line, "entryCSN: csn"))

			assertEqual(t, account.Stamp, c.stamp)
			assertEqual(t, account.StampIsExact, c.exact)
		})
	}
}

func TestOpenLDAPAccountStates(t *testing.T) {
	ago := func(d time.Duration) string { return time.Now().Add(-d).UTC().Format("20060102150405Z") }
	cases := []struct {
		user   string
		lines  []string
		reason string // empty if the account is usable
	}{
		{"barred", []string{"pwdAccountLockedTime: 000001010000Z"}, reasonLocked},
		{"locked", []string{"pwdAccountLockedTime: " + ago(time.Minute)}, reasonLocked},
		{"released", []string{"pwdAccountLockedTime: " + ago(2*time.Hour)}, ""},
		{"ended", []string{"pwdEndTime: " + ago(time.Minute)}, reasonExpired},
		{"shadow", []string{"objectClass: shadowAccount", "shadowExpire: 1"}, reasonExpired},
		{"endless", []string{"objectClass: shadowAccount", "shadowExpire: -1"}, ""},
	}

	ldif := testbed.PasswordPolicyLDIF
	for _, c := range cases {
		ldif += testbed.PersonLDIF(c.user, c.lines...)
	}
	s := testbed.StartSlapd(t, ldif, testbed.PasswordPolicy)
	d := connect(t, Config{URLs: []string{s.URL}})

	for _, c := range cases {
		t.Run(c.user, func(t *testing.T) {
			if c.reason == "" {
				expectWithoutPassword(t, d, c.user, "usable")
				expect(t, d, c.user, c.user+"-pw", c.user)
				return
			}

			expectWithoutPassword(t, d, c.user, "rejected: "+c.reason)
			expect(t, d, c.user, c.user+"-pw", "rejected: "+c.reason+"…")
		})
	}
}
