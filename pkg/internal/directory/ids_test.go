package directory

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func TestWhatTellsAnAccountFromANamesake(t *testing.T) {
	const never = "0001-01-01 00:00:00"

	for _, c := range []struct {
		name  string
		lines []string
		want  string
	}{
		{"nothing", nil, " [] " + never},
		{"OpenLDAP", []string{"entryUUID: u", "createTimestamp: 20200102030405Z"}, "u [created:20200102030405Z] 2020-01-02 03:04:05"},
		{"a domain's time", []string{"whenCreated: 20200102030405.0Z"}, " [created:20200102030405Z] 2020-01-02 03:04:05"},
		{"FreeIPA", []string{"nsUniqueId: n", "ipaUniqueID: i"}, "ipaUniqueID:i [nsUniqueId:n] " + never},
		{"389", []string{"nsUniqueId: 80000001-2d0c11ea-0"}, "nsUniqueId:80000001-2d0c11ea-0 [] 2020-01-02 03:03:49"},
		{"389, made from the name", []string{"nsUniqueId: 80000001-2d0c31ea-0"}, "nsUniqueId:80000001-2d0c31ea-0 [] " + never},
		{"389, from the future", []string{"nsUniqueId: 80000001-2d0c1fea-0"}, "nsUniqueId:80000001-2d0c1fea-0 [] " + never},
	} {
		t.Run(c.name, func(t *testing.T) {
			var profile identity.Profile
			standardLayout(Config{}).accountOf(entryOf("uid=ann", c.lines...)).identify(&profile)

			assertEqual(t, fmt.Sprint(profile.ID, " ", profile.OtherIDs, " ", profile.Created.Format(time.DateTime)), c.want)
		})
	}
}

func TestWhatATicketsNameMayMean(t *testing.T) {
	plain := identity.Ticket{User: "ann", Suffix: "A.TEST", Realm: "A.TEST"}
	enterprise := identity.Ticket{User: "a*", Suffix: "mail.test", Realm: "A.TEST"}

	assertEqual(t, domainLayout(Config{}).ticketFilter(plain), "(|(sAMAccountName=ann)(userPrincipalName=ann@A.TEST))")
	assertEqual(t, domainLayout(Config{}).ticketFilter(enterprise), `(|(userPrincipalName=a\2a@mail.test))`)
	assertEqual(t, standardLayout(Config{}).ticketFilter(plain), "(|(uid=ann))")
	assertEqual(t, standardLayout(Config{}).ticketFilter(enterprise), "")
}

// holderOfTicket returns the user that a ticket leads to, or the reason why it leads to none.
func holderOfTicket(t *testing.T, d *Directory, name, sid string) string {
	user, suffix, isEnterprise := strings.Cut(name, "@")
	if !isEnterprise {
		suffix = testbed.Realm
	}

	account, err := d.FindPrincipal(t.Context(), identity.Ticket{User: user, Suffix: suffix, Realm: testbed.Realm, SID: sid})
	if err != nil {
		return err.Error()
	}
	return account.User
}

func TestFreeIPAsPrincipals(t *testing.T) {
	t.Parallel()
	const sid = "S-1-5-21-1-2-3-1001"

	s := testbed.StartFreeIPA(t)
	s.Modify(t, testbed.IPAUserLDIF("bob")+testbed.IPAUserLDIF("sam", "ipaNTSecurityIdentifier: "+sid,
		"krbPrincipalName: sammy@"+testbed.Realm,
		"krbPrincipalName: bob@"+testbed.Realm,
		`krbPrincipalName: s.smith\@mail.test@`+testbed.Realm,
	))
	d := connect(t, Config{
		URLs:         []string{s.URL},
		BaseDN:       "cn=users,cn=accounts," + testbed.BaseDN,
		BindDN:       s.BindDN,
		BindPassword: testbed.ServicePassword,
	})

	for name, want := range map[string]string{
		"sam":               "sam",
		"sammy":             "sam",
		"s.smith@mail.test": "sam",
		"sam@mail.test":     "no such user",
		"bob":               "the name fits both",
	} {
		if got := holderOfTicket(t, d, name, sid); !strings.HasPrefix(got, want) {
			t.Errorf("%s leads to %q, want %q", name, got, want)
		}
	}

	profile, err := signIn(t, d, "sam", "sam-pw")
	testbed.Must(t, err)
	assertEqual(t, profile.SID, sid)
}
