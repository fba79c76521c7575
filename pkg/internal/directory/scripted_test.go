package directory

import (
	"fmt"
	"net"
	"strings"
	"testing"

	scripted "beryju.io/ldap"

	"github.com/postern/postern/integrations/testbed"
)

// A rangingServer knows ann alone, and gives her memberOf two values at a time, as Windows does
// past 1,500. Samba never does so unasked.
type rangingServer struct {
	groups   int
	breaksAt int // the start of a range that it withholds, unless zero
	bindCode scripted.LDAPResultCode
}

func (r rangingServer) Bind(scripted.BindRequest, net.Conn) (scripted.LDAPResultCode, error) {
	return r.bindCode, nil
}

func (r rangingServer) Search(_ string, request scripted.SearchRequest, _ net.Conn) (scripted.ServerSearchResult, error) {
	from := 0
	for _, attribute := range request.Attributes {
		_, _ = fmt.Sscanf(attribute, "memberOf;range=%d", &from) // others leave it as it is
	}

	isForAnn := request.BaseDN == testbed.PersonDN("ann") || strings.Contains(request.Filter, "(uid=ann)")
	withheld := r.breaksAt != 0 && from == r.breaksAt
	if !isForAnn || withheld {
		return scripted.ServerSearchResult{}, nil
	}

	ann := &scripted.Entry{
		DN:         testbed.PersonDN("ann"),
		Attributes: []*scripted.EntryAttribute{{Name: "UID", Values: []string{"ann"}}, r.memberOf(from)},
	}
	return scripted.ServerSearchResult{Entries: []*scripted.Entry{ann}}, nil
}

func (r rangingServer) memberOf(from int) *scripted.EntryAttribute {
	memberOf := &scripted.EntryAttribute{Name: fmt.Sprintf("memberOf;range=%d-%d", from, from+1)}
	if from+2 >= r.groups {
		memberOf.Name = fmt.Sprintf("memberOf;range=%d-*", from)
	}

	for i := from; i < min(from+2, r.groups); i++ {
		memberOf.Values = append(memberOf.Values, testbed.GroupDN(fmt.Sprint("g", i)))
	}
	return memberOf
}

// start serves until the test ends, and returns the URL.
func (r rangingServer) start(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Must(t, err)

	server := scripted.NewServer()
	server.BindFunc("", r)
	server.SearchFunc("", r)
	go server.Serve(listener) //nolint:errcheck // it always returns nil
	t.Cleanup(func() { close(server.Quit) })

	return "ldap://" + listener.Addr().String()
}

func TestWhatOnlyAScriptedServerDoes(t *testing.T) {
	cases := []struct {
		name   string
		server rangingServer
		want   string
	}{
		{"a list in ranges", rangingServer{groups: 5}, "ann g0 g1 g2 g3 g4"},
		{"a list that breaks off", rangingServer{groups: 5, breaksAt: 4}, "outage: …incomplete list of memberOf"},
		{"an odd answer to a bind", rangingServer{bindCode: scripted.LDAPResultUnwillingToPerform}, "outage: …Unwilling"},
		{"a constraint", rangingServer{bindCode: scripted.LDAPResultConstraintViolation}, "rejected: …password policy"},
		{"a wrong password", rangingServer{bindCode: scripted.LDAPResultInvalidCredentials}, "rejected: wrong password"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := connect(t, Config{URLs: []string{c.server.start(t)}})

			expect(t, d, "ann", "ann-pw", c.want)
			if d.currentServers()[0].isAvoided() {
				t.Error("one account's trouble counts against the server")
			}
		})
	}
}

// The server would take any password, so only Postern can reject these.
func TestWhatIsNeverSent(t *testing.T) {
	d := connect(t, Config{URLs: []string{rangingServer{}.start(t)}})
	cases := []struct{ name, user, password, want string }{
		{"an empty password", "ann", "", "rejected: empty password"},
		{"NUL in the password", "ann", "ann-pw\x00", "rejected: NUL in the password"},
		{"a blank name", " ", "ann-pw", "rejected: no such user"},
		{"a control character in the name", "ann\x00", "ann-pw", "rejected: no such user"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { expect(t, d, c.user, c.password, c.want) })
	}
}
