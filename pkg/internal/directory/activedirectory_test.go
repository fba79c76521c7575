package directory

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"

	scripted "beryju.io/ldap"

	"github.com/postern/postern/integrations/testbed"
)

func TestActiveDirectory(t *testing.T) {
	s := testbed.StartSamba(t)
	ldif := testbed.DomainUserLDIF("ann", "userPrincipalName: Ann.Ash@mail.example.org", "displayName: Ann Ash")
	for _, user := range []string{"disabled", "expired", "locked", "stale", "joiner"} {
		ldif += testbed.DomainUserLDIF(user)
	}
	ldif += testbed.DomainGroupLDIF("inner", "ann") + testbed.DomainGroupLDIF("outer", "inner") + testbed.DomainGroupLDIF("all-staff", "Domain Users") +
		strings.TrimSuffix(testbed.DomainGroupLDIF("mailing", "outer"), "\n") + "groupType: 8\n\n" +
		entry(testbed.DomainDN("inner"), "changetype: modify", "add: member", "member: "+testbed.DomainDN("outer"))
	many := "joiner Domain Users Users all-staff"
	for i := range pageSize + 10 {
		ldif += testbed.DomainGroupLDIF(fmt.Sprintf("g%03d", i), "joiner")
		many += fmt.Sprintf(" g%03d", i)
	}
	s.Modify(t, ldif)
	s.Replace(t, "disabled", "userAccountControl", "514")
	s.Replace(t, "expired", "accountExpires", "130000000000000000")
	s.Replace(t, "stale", "pwdLastSet", "0")
	config := Config{
		URLs: []string{s.URL}, CAFile: s.Certificate.File, BindDN: "Administrator@example.test", BindPassword: testbed.AdminPassword,
		Attributes: []string{"objectguid", "objectSid"},
	}
	d := connect(t, config)

	t.Run("names and groups", func(t *testing.T) {
		for _, name := range []string{"ann", "ANN", "ann.ash@mail.example.org", "ann@example.test", `campus\ann`, `example.test\ann`} {
			expect(t, d, name, "ann-pw", "ann Domain Users Users all-staff inner mailing outer")
		}
		for _, name := range []string{`OTHER\ann`, `\ann`, `CAMPUS\`, "ann@other.test", "ann.ash", "ann@mail.example.org", "ann@campus", "inner", "dc$"} {
			expect(t, d, name, "ann-pw", "refused: no such user")
		}
		expect(t, d, "joiner", "joiner-pw", many)
	})
	t.Run("binary attributes", func(t *testing.T) {
		profile, err := signIn(t, d, "ann", "ann-pw")
		testbed.Must(t, err)
		shown := s.Tool(t, "user", "show", "ann")
		for _, want := range []string{"objectGUID: " + profile.ID, "objectGUID: " + profile.Attributes["objectguid"][0], "objectSid: " + profile.Attributes["objectSid"][0]} {
			if !strings.Contains(shown, want+"\n") {
				t.Errorf("%q is not in:\n%s", want, shown)
			}
		}
	})
	t.Run("account states", func(t *testing.T) {
		for i := range 6 { // the domain locks at the sixth, so each attempt was one bind
			expect(t, d, "locked", fmt.Sprint("wrong", i), "refused: wrong password")
		}
		for user, reason := range map[string]string{"disabled": reasonDisabled, "expired": reasonExpired, "locked": reasonLocked} {
			if expect(t, d, user, user+"-pw", "refused: "+reason); usable(t, d, user) != "refused: "+reason {
				t.Errorf("%s without a password: %s", user, usable(t, d, user))
			}
		}
		expect(t, d, "stale", "stale-pw", "refused: the password must be changed")
	})
	t.Run("faults have cures", func(t *testing.T) {
		plain, anonymous, upgraded := config, config, config
		plain.URLs, anonymous.BindDN = []string{"ldap://" + s.IP}, ""
		upgraded.URLs, upgraded.StartTLS = plain.URLs, true
		expect(t, connect(t, plain), "ann", "ann-pw", "outage: …the server demands TLS")
		expect(t, connect(t, anonymous), "ann", "ann-pw", "outage: …set ldap.bind_dn")
		expect(t, connect(t, upgraded), "ann", "ann-pw", "ann …")
	})
}

// ranging gives memberOf two values at a time, as Windows does past 1,500. Samba never does so unasked.
type ranging struct {
	groups   int
	breaksAt int
	bindCode scripted.LDAPResultCode
}

func (r ranging) Bind(scripted.BindRequest, net.Conn) (scripted.LDAPResultCode, error) {
	return r.bindCode, nil
}

func (r ranging) Search(_ string, request scripted.SearchRequest, _ net.Conn) (result scripted.ServerSearchResult, _ error) {
	if request.BaseDN != testbed.PersonDN("ann") && !strings.Contains(request.Filter, "(uid=ann)") {
		return result, nil
	}
	from := 0
	_, _ = fmt.Sscanf(regexp.MustCompile(`range=\d+`).FindString(strings.Join(request.Attributes, " ")), "range=%d", &from)
	memberOf := &scripted.EntryAttribute{Name: fmt.Sprintf("memberOf;range=%d-%d", from, from+1)}
	for i := from; i < min(from+2, r.groups); i++ {
		memberOf.Values = append(memberOf.Values, testbed.GroupDN(fmt.Sprint("g", i)))
	}
	if from+2 >= r.groups {
		memberOf.Name = fmt.Sprintf("memberOf;range=%d-*", from)
	}
	if from != r.breaksAt {
		result.Entries = []*scripted.Entry{{DN: testbed.PersonDN("ann"), Attributes: []*scripted.EntryAttribute{{Name: "UID", Values: []string{"ann"}}, memberOf}}}
	}
	return result, nil
}

func TestWhatOnlyAScriptedServerDoes(t *testing.T) {
	for script, want := range map[ranging]string{
		{groups: 5, breaksAt: -1}: "ann g0 g1 g2 g3 g4",
		{groups: 5, breaksAt: 4}:  "outage: …incomplete list of memberOf",
		{breaksAt: -1, bindCode: scripted.LDAPResultUnwillingToPerform}: "outage: …Unwilling",
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		testbed.Must(t, err)
		server := scripted.NewServer()
		server.BindFunc("", script)
		server.SearchFunc("", script)
		go server.Serve(listener) //nolint:errcheck // it always returns nil
		d := connect(t, Config{URLs: []string{"ldap://" + listener.Addr().String()}})
		if expect(t, d, "ann", "ann-pw", want); d.servers[0].isAvoided() {
			t.Errorf("%+v: one account's trouble counts against the server", script)
		}
		close(server.Quit)
	}
}
