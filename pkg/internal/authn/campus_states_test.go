package authn_test

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/token"
)

// bedOn returns a Bed whose directory is a real one.
func bedOn(t *testing.T, config directory.Config) *authntest.Bed {
	config.BaseDN = testbed.BaseDN
	config.Timeout = time.Minute
	ldap, err := directory.New(config)
	testbed.Must(t, err)
	t.Cleanup(ldap.Close)

	bed := authntest.New()
	bed.Config.Directory = ldap
	return bed
}

// keepBusy sends a password to two instances, past the time for a refresh and past an entry's life.
func keepBusy(t *testing.T, bed *authntest.Bed, user, want string) {
	t.Helper()
	instances := []*authn.Service{bed.Instance(), bed.Instance()}
	for _, pause := range []time.Duration{55 * time.Second, 61 * time.Second, 55 * time.Second, 61 * time.Second} {
		for _, s := range instances {
			expectPassword(t, s, user, user+"-pw", home, want)
		}
		bed.Clock.Advance(pause)
	}
}

func TestGraceLoginsInOpenLDAP(t *testing.T) {
	policy := "dn: cn=policy," + testbed.BaseDN + "\nobjectClass: device\nobjectClass: pwdPolicy\n" +
		"pwdAttribute: userPassword\npwdMaxAge: 3600\npwdGraceAuthNLimit: 2\n\n"
	slapd := testbed.StartSlapd(t, policy+testbed.PersonLDIF("ann", "pwdChangedTime: 20200101000000Z"), testbed.PasswordPolicy)
	bed := bedOn(t, directory.Config{URLs: []string{slapd.URL}})

	keepBusy(t, bed, "ann", "ann")
	if binds := slapd.Binds(testbed.PersonDN("ann")); binds != 1 {
		t.Errorf("%d binds", binds)
	}

	slapd.Replace(t, "ann", "userPassword", "new")
	bed.Clock.Advance(time.Minute)
	expectPassword(t, bed.Instance(), "ann", "ann-pw", home, rejected)
}

func TestWhatOnlyBindsShowOnAStock389(t *testing.T) {
	server := testbed.Start389(t)
	server.Modify(t, testbed.Person389LDIF("ann")+testbed.Person389LDIF("bea"))
	server.Replace(t, "cn=config", "passwordLockout", "on")
	server.Replace(t, "cn=config", "passwordExp", "on")
	server.Replace(t, "cn=config", "passwordGraceLimit", "1")
	bed := bedOn(t, directory.Config{URLs: []string{server.URL}, BindDN: server.BindDN, BindPassword: testbed.ServicePassword})
	s := bed.Instance()

	t.Run("a grace login", func(t *testing.T) {
		server.Replace(t, testbed.PersonDN("ann"), "passwordExpirationTime", "20200101000000Z")
		keepBusy(t, bed, "ann", "ann")

		server.Replace(t, testbed.PersonDN("ann"), "userPassword", "new") // which the entry does not show
		bed.Clock.Advance(2 * time.Minute)
		expectPassword(t, s, "ann", "ann-pw", home, rejected)
	})

	t.Run("a lock-out", func(t *testing.T) {
		bea, err := s.People.ByName(t.Context(), "bea")
		testbed.Must(t, err)
		beas := header("Bearer " + bed.Database.AddToken(token.Token{User: "bea", UserID: bea.CredentialID()}))
		expect(t, s, beas, "bea")

		bed.Clock.Advance(time.Second)
		for _, password := range []string{"one", "two", "three", "bea-pw"} {
			expectPassword(t, s, "bea", password, home, rejected)
		}
		expect(t, s, beas, rejected)
	})
}

func TestThePreviousPasswordInADomain(t *testing.T) {
	samba := testbed.StartSamba(t)
	samba.Modify(t, testbed.DomainUserLDIF("service")+testbed.DomainUserLDIF("ann"))
	bed := bedOn(t, directory.Config{
		URLs:         []string{samba.URL},
		CAFile:       samba.Certificate.File,
		BindDN:       "service@example.test",
		BindPassword: testbed.ServicePassword,
	})

	const ann = "ann Domain Users Users"
	expectLater := func(password, want string) {
		t.Helper()
		bed.Clock.Advance(time.Minute)
		expectPassword(t, bed.Instance(), "ann", password, home, want)
	}
	expectPassword(t, bed.Instance(), "ann", "ann-pw", home, ann) // while the clock still agrees with the domain's

	// This puts off the expiry, and changes no password.
	samba.Replace(t, "ann", "pwdLastSet", "0")
	samba.Replace(t, "ann", "pwdLastSet", "-1")
	expectLater("ann-pw", ann)

	samba.Tool(t, "user", "setpassword", "ann", "--newpassword=new")
	expectLater("ann-pw", rejected)
	expectLater("new", ann)
	expectLater("ann-pw", rejected)

	samba.Tool(t, "user", "delete", "ann")
	samba.Modify(t, testbed.DomainUserLDIF("ann"))
	expectLater("ann-pw", ann)
}
