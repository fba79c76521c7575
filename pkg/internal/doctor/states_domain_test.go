package doctor

import (
	"regexp"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestStatesInActiveDirectory(t *testing.T) {
	samba := testbed.StartSamba(t)
	s := newSite(t, samba.URL, "service@example.test")
	s.config.CAFile = samba.Certificate.File

	states := []state{
		{"plain", nil, fine},
		{"disabled", nil, unusable("disabled")},
		{"ended", []string{"accountExpires: 130000000000000000"}, unusable("expired")},
		{"locked", nil, unusable("locked")},
		{"reset", nil, badPassword("must be changed")},
		{"timeless", nil, fine},
		{"off-duty", []string{"logonHours:: " + strings.Repeat("A", 28)}, badPassword("at this time")},
	}

	samba.Modify(t, testbed.DomainUserLDIF("service")+entriesOf(states, testbed.DomainUserLDIF))
	samba.Replace(t, "disabled", "userAccountControl", "514")
	samba.Replace(t, "reset", "pwdLastSet", "0")
	samba.Replace(t, "timeless", "pwdLastSet", "0")
	samba.Replace(t, "timeless", "userAccountControl", "66048") // the password never expires
	s.guess(t, "locked", 6)

	s.expectAll(t, states)
	s.expectNoFinding(t)

	expectHidden := func(t *testing.T, cure string) {
		samba.Harden(t)
		s.expect(t, "plain", outcome{works, unreadable, Failed, "may not read userAccountControl"})
		s.expect(t, "disabled", outcome{rejected, unreadable, Failed, "get 503"})
		s.cure(t, Failed, cure)
	}

	t.Run("hardened, and cured by the group", func(t *testing.T) {
		const group = "Pre-Windows 2000 Compatible Access"
		expectHidden(t, group)

		samba.Tool(t, "group", "addmembers", group, "service")
		s.expectAll(t, states)
		s.expectNoFinding(t)
	})

	t.Run("hardened, and cured by the right", func(t *testing.T) {
		const accountRestrictionsOfUsers = "4c164200-20c0-11d0-a768-00aa006e0529;bf967aba-0de6-11d0-a285-00aa003049e2"
		expectHidden(t, "Account Restrictions")

		sid := regexp.MustCompile(`S-1-5-21[-\d]+`).FindString(samba.Tool(t, "user", "show", "service"))
		samba.Tool(t, "dsacl", "set", "--objectdn="+testbed.BaseDN, "--sddl=(OA;CIIO;RP;"+accountRestrictionsOfUsers+";"+sid+")")
		s.expectAll(t, states[:len(states)-1]) // logonHours is not among them
		s.expectNoFinding(t)
	})
}
