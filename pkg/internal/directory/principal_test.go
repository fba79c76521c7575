package directory

import (
	"net"
	"strings"
	"testing"

	scripted "beryju.io/ldap"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

// A clashingDomain has ann, and anna whose UPN is ann@ the realm. Windows allows that; Samba does not.
type clashingDomain struct{}

func (clashingDomain) Search(_ string, request scripted.SearchRequest, _ net.Conn) (scripted.ServerSearchResult, error) {
	var result scripted.ServerSearchResult
	add := func(dn, attribute, value string) {
		attributes := []*scripted.EntryAttribute{{Name: attribute, Values: []string{value}}}
		result.Entries = append(result.Entries, &scripted.Entry{DN: dn, Attributes: attributes})
	}

	if request.BaseDN == "" {
		add("", "supportedCapabilities", activeDirectoryCapability)
		return result, nil
	}

	for user, terms := range map[string][2]string{
		"ann":  {"(sAMAccountName=ann)", "(objectSid=S-1-5-1)"},
		"anna": {"(userPrincipalName=ann@", "(sAMAccountName=anna)"},
	} {
		dn := "cn=" + user + ",ou=" + user + "," + testbed.BaseDN
		isAsked := strings.Contains(request.Filter, terms[0]) || strings.Contains(request.Filter, terms[1])
		if isAsked && isWithin(dn, request.BaseDN) {
			add(dn, "sAMAccountName", user)
		}
	}
	return result, nil
}

func TestANameThatIsAnothersUPN(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Must(t, err)

	server := scripted.NewServer()
	server.BindFunc("", rangingServer{})
	server.SearchFunc("", clashingDomain{})
	go server.Serve(listener) //nolint:errcheck // it always returns nil
	t.Cleanup(func() { close(server.Quit) })

	for _, c := range []struct{ name, branch, sid, want string }{
		{"the SID decides", "", "S-1-5-1", "ann"},
		{"without one it is refused", "", "", "the name fits both"},
		{"the UPN lies outside the base", "ou=ann,", "", "the name fits both"},
		{"the name lies outside the base", "ou=anna,", "", "the name fits both"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := connect(t, Config{URLs: []string{"ldap://" + listener.Addr().String()}, BaseDN: c.branch + testbed.BaseDN})

			if got := holderOfTicket(t, d, "ann", c.sid); !strings.HasPrefix(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

// Samba has no forests of several domains.
func TestANamesakeInAnotherDomain(t *testing.T) {
	cases := []struct {
		name, base, realm string
		want              bool
	}{
		{name: "a whole forest", realm: "A.TEST", want: true},
		{name: "from its root", base: "dc=a,dc=test", realm: "A.TEST", want: true},
		{name: "the account's own realm", realm: "B.A.TEST"},
		{name: "a realm that its UPN names", realm: "EXAMPLE.ORG"},
		{name: "one domain, and a second realm for the same people", base: "ou=x,dc=b,dc=a,dc=test", realm: "OTHER.TEST"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			entry := entryOf("CN=ann,OU=x,DC=b,DC=a,DC=test", "sAMAccountName: ann", "userPrincipalName: ann@example.org")
			ann := domainLayout(Config{BaseDN: c.base}).accountOf(entry)

			assertEqual(t, ann.isOfAnotherDomain(identity.Ticket{User: "ann", Suffix: c.realm, Realm: c.realm}), c.want)
		})
	}
}
