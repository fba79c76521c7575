package doctor

import (
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const aciFollows = "add this aci to " + testbed.BaseDN + ": "

const inactivityLDIF = `dn: cn=Account Policy Plugin,cn=plugins,cn=config
changetype: modify
replace: nsslapd-pluginEnabled
nsslapd-pluginEnabled: on

dn: cn=config,cn=Account Policy Plugin,cn=plugins,cn=config
changetype: modify
replace: alwaysrecordlogin
alwaysrecordlogin: yes

dn: cn=inactivity,dc=example,dc=test
objectClass: ldapSubEntry
objectClass: extensibleObject
objectClass: accountPolicy
accountInactivityLimit: 86400

`

func TestStatesIn389(t *testing.T) {
	server := testbed.Start389(t)
	s := newSite(t, server.URL, server.BindDN)

	inactivity := "acctPolicySubentry: cn=inactivity," + testbed.BaseDN
	lockedUntil := func(end string) []string { return []string{"passwordRetryCount: 3", "accountUnlockTime: " + end} }
	states := []state{
		{"plain", nil, fine},
		{"disabled", []string{"nsAccountLock: true"}, unusable("disabled")},
		{"by-role", []string{"nsRoleDN: cn=leavers," + testbed.BaseDN}, unusable("disabled")},
		{"locked", nil, unusable("locked")},
		{"barred", lockedUntil("19700101000000Z"), unusable("locked")},
		{"released", lockedUntil(ago(time.Minute)), fine},
		{"forgiven", []string{"passwordRetryCount: 0", "accountUnlockTime: " + ago(-day)}, fine},
		{"mistyped", []string{"passwordRetryCount: 1", "accountUnlockTime: " + ago(-day)}, fine},
		{"cleared", []string{"accountUnlockTime: " + ago(-day)}, fine},
		{"idle", []string{inactivity, "lastLoginTime: " + ago(2*day)}, unusable("unused")},
		{"active", []string{inactivity, "lastLoginTime: " + ago(time.Hour)}, fine},
		{"reset", nil, badPassword("must be changed")},
		{"stale", nil, badPassword("has expired")},
	}

	server.Modify(t, inactivityLDIF+entriesOf(states, testbed.Person389LDIF))
	server.Restart(t)
	for _, command := range []string{"create-managed --cn leavers", "lock cn=leavers," + testbed.BaseDN} {
		args := []string{server.URL, "-D", testbed.ManagerDN, "-w", testbed.ManagerPassword, "-b", testbed.BaseDN, "role"}
		testbed.Run(t, "", "dsidm", append(args, strings.Fields(command)...)...)
	}

	for _, setting := range []string{"passwordLockout", "passwordMustChange", "passwordExp"} {
		server.Replace(t, "cn=config", setting, "on")
	}
	s.guess(t, "locked", 3)
	server.Replace(t, "cn=config", "passwordUnlock", "off")
	server.Replace(t, testbed.PersonDN("reset"), "userPassword", "reset-pw")
	server.Replace(t, testbed.PersonDN("stale"), "passwordExpirationTime", ago(day))

	t.Run("with the stock ACIs", func(t *testing.T) { testStock389(t, s) })
	server.AddACI(t, s.cure(t, Warning, aciFollows))
	s.expectAll(t, states)
	s.expectNoFinding(t)

	t.Run("a grace login", func(t *testing.T) {
		server.Replace(t, "cn=config", "passwordGraceLimit", "1")
		if account := s.expect(t, "stale", outcome{works, works, Failed, "grace login"}); !account.Password.UsedGraceLogin {
			t.Error("it went unnoticed")
		}
	})

	t.Run("without nsAccountLock", func(t *testing.T) { testHiddenLockIn389(t, server, s) })
}

func testStock389(t *testing.T, s *site) {
	const hidden = "may not read accountUnlockTime"
	s.expect(t, "plain", doubtful(hidden))
	s.expect(t, "disabled", unusable("disabled"))

	for user, isLock := range map[string]bool{"locked": true, "barred": true, "idle": true, "reset": false, "stale": false} {
		if account := s.expect(t, user, outcome{rejected, works, Warning, hidden}); account.Password.MetLock != isLock {
			t.Errorf("%s: %+v", user, account.Password)
		}
	}
}

// The stock ACIs show nothing of an entry that is no posixAccount, so the one added here is all there is.
func testHiddenLockIn389(t *testing.T, server *testbed.DS389, s *site) {
	server.Replace(t, "cn=config", "passwordMustChange", "off")
	server.Modify(t, testbed.PersonLDIF("ann")+testbed.PersonLDIF("bea", "nsAccountLock: true"))
	server.AddACI(t, `(targetattr="objectClass || uid")(version 3.0; acl "names"; allow (read, search) userdn="ldap:///all";)`)

	s.expect(t, "ann", outcome{works, unreadable, Failed, "get 503"})
	s.expect(t, "bea", outcome{rejected, unreadable, Failed, "get 503"})

	server.AddACI(t, s.cure(t, Failed, aciFollows))
	s.expect(t, "ann", fine)
	s.expect(t, "bea", unusable("disabled"))
}

func TestStatesInFreeIPA(t *testing.T) {
	server := testbed.StartFreeIPA(t)
	s := newSite(t, server.URL, server.BindDN)
	s.config.BaseDN = "cn=accounts," + testbed.BaseDN

	const policies = ",cn=" + testbed.Realm + ",cn=kerberos," + testbed.BaseDN
	const policy = "\nobjectClass: nsContainer\nobjectClass: krbPwdPolicy\nkrbPwdMaxFailure: 3\n"
	failed := func(count string, since time.Duration, more ...string) []string {
		return append(more, "krbLoginFailedCount: "+count, "krbLastFailedAuth: "+ago(since))
	}

	states := []state{
		{"plain", []string{"krbPasswordExpiration: " + ago(-day)}, fine},
		{"disabled", []string{"nsAccountLock: TRUE"}, unusable("disabled")},
		{"ended", []string{"krbPrincipalExpiration: " + ago(day)}, unusable("expired")},
		{"stale", []string{"krbPasswordExpiration: " + ago(time.Minute)}, badPassword("has expired")},
		{"timeless", []string{"krbPasswordExpiration: 19700101000000Z"}, fine},
		{"clumsy", failed("2", time.Minute), fine},
		{"locked", failed("3", time.Minute), unusable("locked")},
		{"released", failed("3", 2*time.Hour), fine},
		{"forgiven", failed("3", time.Minute, "krbLastAdminUnlock: "+ago(time.Second)), fine},
		{"barred", failed("3", day, "krbPwdPolicyReference: cn=strict"+policies), unusable("locked")},
	}
	server.Modify(t, "dn: cn=global_policy"+policies+policy+"krbPwdLockoutDuration: 3600\n\n"+
		"dn: cn=strict"+policies+policy+"\n"+entriesOf(states, testbed.IPAUserLDIF))

	s.expect(t, "plain", doubtful("may not read krbLoginFailedCount"))
	server.AddACI(t, s.cure(t, Warning, aciFollows))
	s.expectAll(t, states)
	s.expectNoFinding(t)
}
