package directory

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func entry(dn string, lines ...string) string {
	return "dn: " + dn + "\n" + strings.Join(lines, "\n") + "\n\n"
}

func TestEveryKindOfGroup(t *testing.T) {
	const oddDN = `cn=Odd (x)\2C *\5C,ou=people,` + testbed.BaseDN
	pat := testbed.PersonDN("pat")
	ldif := testbed.PersonLDIF("pat", "objectClass: posixAccount", "uidNumber: 1", "gidNumber: 100", "homeDirectory: /h") +
		entry(testbed.GroupDN("primary"), "objectClass: posixGroup", "gidNumber: 100") +
		entry(testbed.GroupDN("posix"), "objectClass: posixGroup", "gidNumber: 101", "memberUid: pat") +
		entry(testbed.GroupDN("unique"), "objectClass: groupOfUniqueNames", "cn: unique", "cn: alias", "uniqueMember: "+strings.ToUpper(pat)) +
		testbed.GroupLDIF("cycle-a", testbed.GroupDN("unique"), testbed.GroupDN("cycle-b")) +
		testbed.GroupLDIF("cycle-b", testbed.GroupDN("cycle-a")) + testbed.GroupLDIF("over-posix", testbed.GroupDN("primary")) +
		entry(oddDN, "objectClass: inetOrgPerson", "sn: x", `uid: o*(d)\d`, "userPassword: odd-pw") + testbed.GroupLDIF("odd", oddDN)
	for name, settings := range map[string]string{"plain": "", "memberOf": "overlay memberof", "a size limit": "sizelimit 2"} {
		t.Run(name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", settings)
			s.Modify(t, ldif)
			d := connect(t, Config{URLs: []string{s.URL}, BaseDN: "OU=People," + testbed.BaseDN, Attributes: []string{"GIDNUMBER"}})
			expect(t, d, "PAT", "pat-pw", "pat cycle-a cycle-b over-posix posix primary unique")
			expect(t, d, `o*(d)\d`, "odd-pw", `o*(d)\d odd`)
			if profile, _ := signIn(t, d, "pat", "pat-pw"); !identity.New(profile).Holds("attr:gidnumber=100") || !identity.New(profile).Holds("group:alias") {
				t.Errorf("%+v", profile)
			}
		})
	}
}

func TestMemberOfWhenMembersAreHidden(t *testing.T) {
	s := testbed.StartSlapd(t, "", "access to attrs=member by * none", "overlay memberof")
	s.Modify(t, testbed.GroupLDIF("inner", testbed.PersonDN("dana"))+testbed.GroupLDIF("outer", testbed.GroupDN("inner")))
	expect(t, connect(t, Config{URLs: []string{s.URL}}), "dana", "dana-pw", "dana inner outer")
}

func TestLongListsAreWholeOrAnError(t *testing.T) {
	ldif, want := "", "dana"
	for i := range 1100 {
		ldif += testbed.GroupLDIF(fmt.Sprintf("g%04d", i), testbed.PersonDN("dana"))
		want += fmt.Sprintf(" g%04d", i)
	}
	for settings, want := range map[string]string{
		"": want, // the default limit of 500, which paging does not lift
		"sizelimit size=500 size.prtotal=unlimited": want,
		"access to attrs=entryDN by * none":         "outage: …incomplete list",
	} {
		expect(t, connect(t, Config{URLs: []string{testbed.StartSlapd(t, ldif, settings).URL}}), "dana", "dana-pw", want)
	}
}

func TestExactlyOneEntry(t *testing.T) {
	twin := entry("cn=twin,ou=people,"+testbed.BaseDN, "objectClass: inetOrgPerson", "sn: x", "uid: bob", "uid: zed", "userPassword: twin-pw")
	s := testbed.StartSlapd(t, twin+testbed.PersonLDIF("robert", "uid: bobby")+
		entry("cn=admins,"+testbed.BaseDN, "objectClass: groupOfNames", "member: "+testbed.PersonDN("erin")))
	d := connect(t, Config{URLs: []string{s.URL}, SuperadminGroups: []string{"ADMINS", "staff"}})
	expect(t, d, "bob", "bob-pw", "refused: the name fits both…")
	expect(t, d, "zed", "twin-pw", "refused: the name fits both…") // the alias would lead to the name bob
	expect(t, d, "bobby", "robert-pw", "robert")
	expect(t, d, "ａｌｉｃｅ ", "alice-pw", "alice admins staff")
	expect(t, d, "al*", "alice-pw", "refused: no such user")
	expect(t, d, "carol", "", "refused: empty password") // this server would take it for an anonymous bind
	expect(t, d, "carol", "carol-pw\x00x", "refused: NUL in the password")
	if binds := s.Binds(testbed.PersonDN("carol")); binds != 0 {
		t.Errorf("%d binds", binds)
	}
	if alice, _ := signIn(t, d, "alice", "alice-pw"); !alice.Groups[0].Ambiguous || alice.Groups[1].Ambiguous {
		t.Errorf("%+v", alice.Groups)
	}
}

func usable(t *testing.T, d *Directory, name string) string {
	account, err := d.FindExact(t.Context(), name)
	if err == nil {
		err = d.CheckUsable(t.Context(), account)
	}
	return outcome(identity.Profile{User: "usable"}, err)
}

func TestOpenLDAPAccountStates(t *testing.T) {
	ago := func(d time.Duration) string { return time.Now().Add(-d).UTC().Format("20060102150405Z") }
	s := testbed.StartSlapd(t, testbed.PasswordPolicyLDIF+
		testbed.PersonLDIF("barred", "pwdAccountLockedTime: 000001010000Z")+
		testbed.PersonLDIF("locked", "pwdAccountLockedTime: "+ago(time.Minute))+
		testbed.PersonLDIF("released", "pwdAccountLockedTime: "+ago(2*time.Hour))+
		testbed.PersonLDIF("ended", "pwdEndTime: "+ago(time.Minute))+
		testbed.PersonLDIF("shadow", "objectClass: shadowAccount", "shadowExpire: 1")+
		testbed.PersonLDIF("endless", "objectClass: shadowAccount", "shadowExpire: -1"), testbed.PasswordPolicy)
	d := connect(t, Config{URLs: []string{s.URL}})
	for user, reason := range map[string]string{"barred": reasonLocked, "locked": reasonLocked, "ended": reasonExpired, "shadow": reasonExpired, "released": "", "endless": ""} {
		wantUsable, wantSignIn := "usable", user
		if reason != "" {
			wantUsable, wantSignIn = "refused: "+reason, "refused: "+reason+"…"
		}
		if got := usable(t, d, user); got != wantUsable {
			t.Errorf("%s without a password: %s", user, got)
		}
		expect(t, d, user, user+"-pw", wantSignIn)
	}
}

func TestFailover(t *testing.T) {
	first, second := testbed.StartSlapd(t, ""), testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, first.Address)
	d := connect(t, Config{URLs: []string{"ldap://" + testbed.FreeAddress(t), "ldap://" + relay.Address, second.URL}, Timeout: 3 * time.Second})
	bob := testbed.PersonDN("bob")
	binds := func(wantFirst, wantSecond int) {
		t.Helper()
		if got := []int{first.Binds(bob), second.Binds(bob)}; !slices.Equal(got, []int{wantFirst, wantSecond}) {
			t.Errorf("binds: %v", got)
		}
	}
	expect(t, d, "bob", "wrong", "refused: wrong password")
	binds(1, 0) // a wrong password is final

	first.Signal(syscall.SIGSTOP)
	expect(t, d, "bob", "bob-pw", "bob staff")
	connections := relay.Connections()
	expect(t, d, "bob", "bob-pw", "bob staff")
	if binds(1, 2); relay.Connections() != connections {
		t.Error("the hung server was not avoided")
	}

	second.Kill()
	expect(t, d, "bob", "bob-pw", "outage: …no answer in time")
	first.Signal(syscall.SIGCONT)
	expect(t, d, "bob", "bob-pw", "bob staff") // all are bad, so all are tried
}

func TestAPasswordIsSentOnce(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	relay.Intercept.Store(new(func(data []byte) bool { return !bytes.Contains(data, []byte("bob-pw")) }))
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address, s.URL}, Timeout: 2 * time.Second})
	expect(t, d, "bob", "bob-pw", "outage: …the password was sent")
	if binds := s.Binds(testbed.PersonDN("bob")); binds != 0 {
		t.Errorf("it was sent again: %d binds", binds)
	}
	expect(t, d, "bob", "bob-pw", "bob staff")
}

func TestAHungHandshakeEnds(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	const tlsHandshake = 0x16
	relay.Intercept.Store(new(func(data []byte) bool { return data[0] != tlsHandshake }))
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address}, StartTLS: true, CAFile: s.Certificate.File, Timeout: 300 * time.Millisecond})
	expect(t, d, "bob", "bob-pw", "outage: …no answer in time")
}

func TestAFirewallForgetsIdleConnections(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	relay := testbed.StartRelay(t, s.Address)
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address}, BindDN: testbed.ServiceDN, BindPassword: testbed.ServicePassword, Timeout: 3 * time.Second})
	expect(t, d, "bob", "bob-pw", "bob staff")
	time.Sleep(trustIdleFor)
	relay.Forget()
	expect(t, d, "bob", "bob-pw", "bob staff")
	if s.Binds(testbed.ServiceDN) != 2 || s.Binds(testbed.PersonDN("bob")) != 2 {
		t.Errorf("binds: %d as the service, %d as bob", s.Binds(testbed.ServiceDN), s.Binds(testbed.PersonDN("bob")))
	}
}

func TestReferencesAreNeverFollowed(t *testing.T) {
	elsewhere := testbed.StartRelay(t, testbed.FreeAddress(t))
	s := testbed.StartSlapd(t, entry("ou=far,"+testbed.BaseDN, "objectClass: referral", "objectClass: extensibleObject", "ref: ldap://"+elsewhere.Address+"/ou=far"))
	d := connect(t, Config{URLs: []string{s.URL}})
	expect(t, d, "bob", "bob-pw", "bob staff")
	if expect(t, d, "someone", "far-pw", "refused: no such user"); elsewhere.Connections() > 0 {
		t.Error("the reference was followed")
	}
}
