package doctor

import (
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const day = 24 * time.Hour

func policyDN(name string) string { return "cn=" + name + "," + testbed.BaseDN }

func policyLDIF(name string, lines ...string) string {
	const classes = "\nobjectClass: device\nobjectClass: pwdPolicy\npwdAttribute: userPassword\n"
	return "dn: " + policyDN(name) + classes + strings.Join(lines, "\n") + "\n\n"
}

func under(policy string) string          { return "pwdPolicySubentry: " + policyDN(policy) }
func lockedSince(d time.Duration) string  { return "pwdAccountLockedTime: " + ago(d) }
func changedSince(d time.Duration) string { return "pwdChangedTime: " + ago(d) }

func startOpenLDAP(t *testing.T, ldif string, settings ...string) (*testbed.Slapd, *site) {
	slapd := testbed.StartSlapd(t, ldif, append(settings, testbed.PasswordPolicy)...)
	return slapd, newSite(t, slapd.URL, testbed.ServiceDN)
}

func TestStatesInOpenLDAP(t *testing.T) {
	policies := testbed.PasswordPolicyLDIF +
		policyLDIF("strict", "pwdLockout: TRUE", "pwdMaxIdle: 86400", "pwdMustChange: TRUE") +
		policyLDIF("lax", "pwdMaxIdle: 86400") +
		policyLDIF("aging", "pwdMaxAge: 86400", "pwdGraceAuthNLimit: 1", "pwdGraceExpiry: 172800")
	longAgo := "pwdLastSuccess: " + ago(2*day)

	states := []state{
		{"plain", nil, fine},
		{"barred", []string{"pwdAccountLockedTime: 000001010000Z"}, unusable("locked")},
		{"barred-to-the-second", []string{"pwdAccountLockedTime: 00000101000000Z"}, unusable("locked")},
		{"locked", []string{lockedSince(time.Minute)}, unusable("locked")},
		{"released", []string{lockedSince(day)}, fine},
		{"locked-tomorrow", []string{lockedSince(-day)}, fine},
		{"never-released", []string{lockedSince(day), under("strict")}, unusable("locked")},
		{"never-locked", []string{lockedSince(time.Minute), longAgo, under("lax")}, fine},
		{"idle", []string{longAgo, under("strict")}, unusable("unused")},
		{"never-seen", []string{changedSince(2 * day), under("strict")}, unusable("unused")},
		{"active", []string{changedSince(2 * day), "pwdLastSuccess: " + ago(time.Hour), under("strict")}, fine},
		{"idle-without-limit", []string{longAgo}, fine},
		{"ended", []string{"pwdEndTime: " + ago(time.Minute)}, unusable("expired")},
		{"early", []string{"pwdStartTime: " + ago(-day)}, unusable("not valid yet")},
		{"reset", []string{"pwdReset: TRUE", under("strict")}, badPassword("must be changed")},
		{"reset-in-vain", []string{"pwdReset: TRUE"}, fine},
		{"in-grace", []string{changedSince(2 * day), under("aging")}, doubtful("grace logins")},
		{"past-grace", []string{changedSince(4 * day), under("aging")}, badPassword("has expired")},
		{"delayed", []string{"pwdAccountTmpLockoutEnd: " + ago(-time.Hour)}, badPassword("for a while")},
	}

	_, s := startOpenLDAP(t, policies+entriesOf(states, testbed.PersonLDIF), "lastbind on")
	s.expectAll(t, states)
	s.expect(t, "in-grace", badPassword("has expired")) // its one grace login is gone
	s.expectNoFinding(t)
}

func TestIdlenessCountsOnlyWhereBindsAreRecorded(t *testing.T) {
	ldif := policyLDIF("policy", "pwdLockout: TRUE", "pwdMaxIdle: 86400") + testbed.PersonLDIF("ann", changedSince(2*day))
	_, s := startOpenLDAP(t, ldif)
	s.expect(t, "ann", fine)
}

func TestWhenTheDefaultPolicyCannotBeTold(t *testing.T) {
	failure := func(fraction string) string { return "pwdFailureTime: 20200101000000." + fraction + "Z" }
	ldif := policyLDIF("policy", "pwdLockout: TRUE", "pwdMaxFailure: 2", "pwdLockoutDuration: 60") +
		policyLDIF("unused", "pwdLockout: TRUE", "pwdMaxFailure: 3") +
		testbed.PersonLDIF("ann", lockedSince(day)) +
		testbed.PersonLDIF("bea", lockedSince(day)) +
		testbed.PersonLDIF("cat", "pwdAccountLockedTime: 20200101000000Z", failure("1"), failure("2"))
	slapd, s := startOpenLDAP(t, ldif)

	s.expect(t, "ann", outcome{works, rejected, Failed, "a sign-in with the password settles it"})
	s.expect(t, "ann", fine)
	s.expect(t, "cat", fine) // only one policy locks at the second failure

	s.cure(t, Warning, "delete those that are unused")
	slapd.Modify(t, "dn: "+policyDN("unused")+"\nchangetype: delete\n")
	s.expect(t, "bea", fine)
	s.expectNoFinding(t)
}

func TestAStrictDefaultHoldsBesideALenientPolicy(t *testing.T) {
	ldif := policyLDIF("policy", "pwdLockout: TRUE") +
		policyLDIF("lenient", "pwdLockout: TRUE", "pwdLockoutDuration: 60") +
		testbed.PersonLDIF("ann", lockedSince(day)) +
		testbed.PersonLDIF("bea", lockedSince(day), under("lenient"))
	_, s := startOpenLDAP(t, ldif)

	s.expect(t, "ann", unusable("locked"))
	s.expect(t, "bea", fine)
}

func TestAPolicyThatIsNamedOutOfSightHolds(t *testing.T) {
	ldif := testbed.PasswordPolicyLDIF + policyLDIF("strict", "pwdLockout: TRUE") +
		testbed.PersonLDIF("ann", lockedSince(day), under("strict"))
	_, s := startOpenLDAP(t, ldif, "access to attrs=pwdPolicySubentry by * search")

	s.expect(t, "ann", unusable("locked"))
}

func TestHiddenStatesInOpenLDAP(t *testing.T) {
	const ruleFollows = "put this access rule first: "
	ldif := testbed.PasswordPolicyLDIF +
		testbed.PersonLDIF("ann", "objectClass: shadowAccount") +
		testbed.PersonLDIF("barred", "pwdAccountLockedTime: 00000101000000Z") +
		testbed.PersonLDIF("released", lockedSince(day))
	noToken := outcome{works, unreadable, Failed, "get 503"}

	for name, c := range map[string]struct {
		rule, user string
		before     outcome
		result     string
	}{
		"a lock":        {rule: "attrs=pwdAccountLockedTime by * none", user: "ann", before: noToken, result: Failed},
		"an end":        {rule: "attrs=pwdEndTime by * none", user: "ann", before: noToken, result: Failed},
		"a shadow's":    {rule: "attrs=shadowExpire by * none", user: "ann", before: noToken, result: Failed},
		"a value alone": {rule: "attrs=pwdAccountLockedTime by * search", user: "released", before: noToken, result: Failed},
		"a reset":       {rule: "attrs=pwdReset by * none", user: "ann", before: doubtful("pwdReset"), result: Warning},
		"the policy": {
			rule: "filter=(objectClass=pwdPolicy) by * none", user: "released",
			before: outcome{works, rejected, Failed, "as far as can be told"}, result: Warning,
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, s := startOpenLDAP(t, ldif, "access to "+c.rule)
			cure := s.cure(t, c.result, ruleFollows)
			s.expect(t, c.user, c.before)

			_, cured := startOpenLDAP(t, ldif, "access "+cure, "access to "+c.rule)
			cured.expect(t, c.user, fine)
			cured.expect(t, "barred", unusable("locked"))
			cured.expectNoFinding(t)
		})
	}
}

func TestAnOpenLDAPWithoutPoliciesHidesNothing(t *testing.T) {
	slapd := testbed.StartSlapd(t, "", "access to attrs=pwdAccountLockedTime by * none")
	s := newSite(t, slapd.URL, testbed.ServiceDN)

	s.expect(t, "bob", fine)
	s.expectNoFinding(t)
}
