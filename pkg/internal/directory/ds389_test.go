package directory

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// connect389 gives only the URL, the base and the service account.
func connect389(t *testing.T, s *testbed.DS389) *Directory {
	t.Helper()
	return connect(t, Config{URLs: []string{s.URL}, BindDN: s.BindDN, BindPassword: testbed.ServicePassword})
}

func TestStock389(t *testing.T) {
	t.Parallel()
	s := testbed.Start389(t)
	s.Modify(t, testbed.Person389LDIF("sam")+
		testbed.GroupLDIF("inner", testbed.PersonDN("sam"))+
		testbed.GroupLDIF("outer", testbed.GroupDN("inner")))
	d := connect389(t, s)

	expect(t, d, "sam", "sam-pw", "sam inner outer")
	expect(t, d, "sam", "wrong", "rejected: wrong password")
	assertEqual(t, d.layout.Load().kind, server389)
}

func TestFreeIPA(t *testing.T) {
	t.Parallel()
	s := testbed.StartFreeIPA(t)
	s.Modify(t, testbed.IPAUserLDIF("sam")+
		testbed.IPAGroupLDIF("inner", testbed.IPAUserDN("sam"))+
		testbed.IPAGroupLDIF("outer", testbed.IPAGroupDN("inner")))
	d := connect(t, Config{
		URLs:         []string{s.URL},
		BaseDN:       "cn=users,cn=accounts," + testbed.BaseDN,
		BindDN:       s.BindDN,
		BindPassword: testbed.ServicePassword,
	})

	expect(t, d, "sam", "sam-pw", "sam inner outer")
	assertEqual(t, d.layout.Load().kind, freeIPA)
}
