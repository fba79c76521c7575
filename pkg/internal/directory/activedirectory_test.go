package directory

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// startDomain starts a domain controller with the people below. It also returns the summary of
// joiner, whose groups fill more than a page.
func startDomain(t *testing.T) (s *testbed.Samba, joiner string) {
	s = testbed.StartSamba(t)

	ldif := testbed.DomainUserLDIF("ann", "userPrincipalName: Ann.Ash@mail.example.org", "displayName: Ann Ash",
		"mail: ash@lists.example.org")
	for _, user := range []string{"disabled", "expired", "locked", "stale", "joiner"} {
		ldif += testbed.DomainUserLDIF(user)
	}

	// An address that is another's UPN, whole or implicit, is theirs.
	ldif += testbed.DomainUserLDIF("mimic", "mail: ann.ash@mail.example.org") +
		testbed.DomainUserLDIF("copier", "mail: ann@example.test")

	// A cycle, a group over the primary group, and a distribution list.
	ldif += testbed.DomainGroupLDIF("inner", "ann") +
		testbed.DomainGroupLDIF("outer", "inner") +
		testbed.DomainGroupLDIF("all-staff", "Domain Users") +
		strings.TrimSuffix(testbed.DomainGroupLDIF("mailing", "outer"), "\n") + "groupType: 8\n\n" +
		entry(testbed.DomainDN("inner"), "changetype: modify", "add: member", "member: "+testbed.DomainDN("outer"))

	joiner = "joiner Domain Users Users all-staff"
	for i := range 510 {
		group := fmt.Sprintf("g%03d", i)
		ldif += testbed.DomainGroupLDIF(group, "joiner")
		joiner += " " + group
	}

	s.Modify(t, ldif)
	s.Replace(t, "disabled", "userAccountControl", "514")
	s.Replace(t, "expired", "accountExpires", "130000000000000000")
	s.Replace(t, "stale", "pwdLastSet", "0")
	return s, joiner
}

func TestActiveDirectory(t *testing.T) {
	s, joiner := startDomain(t)
	config := Config{
		URLs:         []string{s.URL},
		CAFile:       s.Certificate.File,
		BindDN:       "Administrator@example.test",
		BindPassword: testbed.AdminPassword,
		Attributes:   []string{"objectguid", "objectSid"},
	}
	d := connect(t, config)

	t.Run("names and groups", func(t *testing.T) { testDomainNames(t, d) })
	t.Run("many groups", func(t *testing.T) { expect(t, d, "joiner", "joiner-pw", joiner) })
	t.Run("binary attributes", func(t *testing.T) { testBinaryAttributes(t, d, s) })
	t.Run("account states", func(t *testing.T) { testDomainAccountStates(t, d) })
	t.Run("a Global Catalog", func(t *testing.T) { testGlobalCatalog(t, config) })
	t.Run("faults have cures", func(t *testing.T) { testDomainCures(t, config, "ldap://"+s.IP) })
}

func testDomainNames(t *testing.T, d *Directory) {
	anns := []string{
		"ann", "ANN", "ann.ash@mail.example.org", "ann@example.test", `campus\ann`, `example.test\ann`, "ash@lists.example.org",
	}
	for _, name := range anns {
		t.Run(name, func(t *testing.T) {
			expect(t, d, name, "ann-pw", "ann Domain Users Users all-staff inner mailing outer")
		})
	}

	nobodys := []string{
		`OTHER\ann`, `\ann`, `CAMPUS\`, "ann@other.test", "ann.ash", "ann@mail.example.org", "ann@campus", "inner", "dc$",
	}
	for _, name := range nobodys {
		t.Run(name, func(t *testing.T) { expect(t, d, name, "ann-pw", "rejected: no such user") })
	}
}

func testGlobalCatalog(t *testing.T, config Config) {
	config.Timeout = time.Minute
	config.UserAttribute = "userPrincipalName"
	connectAt := func(url string) *Directory { // with an empty base
		config.URLs = []string{url}
		d, err := New(config)
		testbed.Must(t, err)
		t.Cleanup(d.Close)
		return d
	}

	controller := config.URLs[0]
	catalog := connectAt(controller + ":3269")
	for _, name := range []string{"ann.ash@mail.example.org", `campus\ann`} {
		expect(t, catalog, name, "ann-pw", "Ann.Ash@mail.example.org Domain Users Users all-staff inner mailing outer")
	}
	testbed.Must(t, catalog.Ping(t.Context()))

	dns, err := catalog.GroupsNamed(t.Context(), "inner")
	testbed.Must(t, err)
	assertEqual(t, len(dns), 1)

	expect(t, connectAt(controller), "ann.ash@mail.example.org", "ann-pw", "outage: …cannot be searched from an empty base")
}

func testBinaryAttributes(t *testing.T, d *Directory, s *testbed.Samba) {
	profile, err := signIn(t, d, "ann", "ann-pw")
	testbed.Must(t, err)

	lines := []string{
		"objectGUID: " + profile.ID,
		"objectGUID: " + profile.Attributes["objectguid"][0],
		"objectSid: " + profile.Attributes["objectSid"][0],
	}

	shown := s.Tool(t, "user", "show", "ann")
	for _, line := range lines {
		if !strings.Contains(shown, line+"\n") {
			t.Errorf("%q is not in:\n%s", line, shown)
		}
	}
}

func testDomainAccountStates(t *testing.T, d *Directory) {
	for i := range 6 { // the domain locks at the sixth, so each attempt was one bind
		expect(t, d, "locked", fmt.Sprint("wrong", i), "rejected: wrong password")
	}

	for user, reason := range map[string]string{"disabled": reasonDisabled, "expired": reasonExpired, "locked": reasonLocked} {
		t.Run(user, func(t *testing.T) {
			expect(t, d, user, user+"-pw", "rejected: "+reason)
			expectWithoutPassword(t, d, user, "rejected: "+reason)
		})
	}

	expect(t, d, "stale", "stale-pw", "rejected: the password must be changed")
}

func testDomainCures(t *testing.T, good Config, plainURL string) {
	plain := good
	plain.URLs = []string{plainURL}
	expect(t, connect(t, plain), "ann", "ann-pw", "outage: …the server demands TLS")

	anonymous := good
	anonymous.BindDN = ""
	expect(t, connect(t, anonymous), "ann", "ann-pw", "outage: …set ldap.bind_dn")

	upgraded := plain
	upgraded.StartTLS = true
	expect(t, connect(t, upgraded), "ann", "ann-pw", "ann …")
}
