package directory

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func distributionGroup(name string, members ...string) string {
	return strings.TrimSuffix(testbed.DomainGroupLDIF(name, members...), "\n") + "groupType: 8\n\n"
}

// connectAs connects to a domain as an ordinary account.
func connectAs(t testing.TB, s *testbed.Samba, user string) *Directory {
	t.Helper()
	return connect(t, Config{
		URLs:         []string{s.URL},
		CAFile:       s.Certificate.File,
		BindDN:       user + "@example.test",
		BindPassword: user + "-pw",
	})
}

// hide denies everyone who has signed in the reading of an object, or of one attribute by its schema's GUID.
func hide(t *testing.T, s *testbed.Samba, name, guid string) {
	t.Helper()
	ace := "(D;;RPLCLO;;;AU)"
	if guid != "" {
		ace = "(OD;;RP;" + guid + ";;AU)"
	}
	s.Tool(t, "dsacl", "set", "--objectdn="+testbed.DomainDN(name), "--sddl="+ace)
}

const (
	memberGUID       = "bf9679c0-0de6-11d0-a285-00aa003049e2"
	memberOfGUID     = "bf967991-0de6-11d0-a285-00aa003049e2"
	primaryGroupGUID = "bf967a00-0de6-11d0-a285-00aa003049e2"
)

func TestGroupsInADomain(t *testing.T) {
	t.Parallel()
	s := testbed.StartSamba(t)

	ldif := ""
	for _, user := range []string{"svc", "ann", "ben", "cy", "di", "fay", "gus"} {
		ldif += testbed.DomainUserLDIF(user)
	}
	s.Modify(t, ldif+
		distributionGroup("list", "ann", "cy")+
		testbed.DomainGroupLDIF("over-list", "list")+
		testbed.DomainGroupLDIF("secret", "ben")+
		testbed.DomainGroupLDIF("over-secret", "secret")+
		distributionGroup("list-over-secret", "secret")+
		distributionGroup("secret-list", "fay")+
		distributionGroup("closed-list", "gus")+
		testbed.DomainGroupLDIF("over-secret-list", "secret-list")+
		distributionGroup("list-over-all", "over-secret", "over-list"))
	d := connectAs(t, s, "svc")

	const listed = " Domain Users Users list list-over-all over-list"
	t.Run("through distribution groups", func(t *testing.T) {
		expect(t, d, "ann", "ann-pw", "ann"+listed)
		expect(t, d, "di", "di-pw", "di Domain Users Users")
	})

	t.Run("a group whose members are hidden", func(t *testing.T) {
		hide(t, s, "over-list", memberGUID)
		expect(t, d, "ann", "ann-pw", "ann"+listed)
		expectGaps(t, d, "list-over-all", "none")
	})

	t.Run("a person whose memberOf is hidden", func(t *testing.T) {
		hide(t, s, "cy", memberOfGUID)
		expect(t, d, "cy", "cy-pw", "cy"+listed)
	})

	t.Run("a distribution group that neither side shows", func(t *testing.T) {
		hide(t, s, "closed-list", memberGUID)
		expectGaps(t, d, "closed-list", "none")

		hide(t, s, "gus", memberOfGUID)
		expectGaps(t, d, "closed-list", "doubtful: …nobody's memberOf names it")
	})

	t.Run("through a hidden group", func(t *testing.T) {
		hide(t, s, "secret", "")
		expect(t, d, "ben", "ben-pw", "ben Domain Users Users list-over-all list-over-secret over-secret secret")

		hide(t, s, "secret-list", "")
		expect(t, d, "fay", "fay-pw", "fay Domain Users Users over-secret-list secret-list")
	})

	t.Run("without the rights of pre-Windows 2000 clients", func(t *testing.T) {
		s.Modify(t, entry("CN=Pre-Windows 2000 Compatible Access,CN=Builtin,"+testbed.BaseDN, "changetype: modify", "delete: member"))
		hardened := connectAs(t, s, "svc")
		expect(t, hardened, "ann", "ann-pw", "ann"+listed)
		expectGaps(t, hardened, "list", "none")
		expectAttributeGaps(t, hardened, "sAMAccountName", "none")
		expectAttributeGaps(t, hardened, "employeeType", "doubtful: …nobody shows employeeType")
		expectGaps(t, hardened, "over-list", "doubtful: …shows no members")

		hide(t, s, "di", primaryGroupGUID)
		expect(t, hardened, "di", "di-pw", "outage: …the primary group of")
	})
}

// BenchmarkDomainGroups compares finding and describing a person with reading their tokenGroups,
// which is the least that a domain controller must do. The domain has 1,600 groups besides its own.
func BenchmarkDomainGroups(b *testing.B) {
	s := testbed.StartSamba(b)
	ldif := testbed.DomainUserLDIF("svc") + testbed.DomainUserLDIF("in50") + testbed.DomainUserLDIF("in1600")
	for i := range 1600 {
		members := []string{"in1600"}
		if i < 50 {
			members = append(members, "in50")
		}
		ldif += testbed.DomainGroupLDIF(fmt.Sprint("g", i), members...)
	}
	s.Modify(b, ldif)
	d := connectAs(b, s, "svc")

	for _, user := range []string{"in50", "in1600"} {
		b.Run(user, func(b *testing.B) {
			var describing, reading time.Duration
			for b.Loop() {
				describing += timeOf(b, func() error { return findAndDescribe(b.Context(), d, user) })
				reading += timeOf(b, func() error {
					return d.search(b.Context(), func(c *conn, _ *layout) error {
						_, err := c.tokenGroups(testbed.DomainDN(user))
						return err
					})
				})
			}
			b.ReportMetric(float64(describing)/float64(reading), "x-tokenGroups")
		})
	}
}

func findAndDescribe(ctx context.Context, d *Directory, user string) error {
	account, err := d.Find(ctx, user)
	if err != nil {
		return err
	}

	_, err = d.Describe(ctx, account)
	return err
}

func timeOf(b *testing.B, work func() error) time.Duration {
	start := time.Now()
	testbed.Must(b, work())
	return time.Since(start)
}
