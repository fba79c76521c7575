package directory

import (
	"fmt"
	"net"
	"strings"
	"testing"

	scripted "beryju.io/ldap"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

var patsLines = []string{
	extensible, "sn: Birch", "cn;lang-de: Patrizia", "title;lang-de: Dekanin", "deskPhone: 1", "mail: pat@example.test",
	"badge:: /wBB", "sitePassword: hunter2",
}

// verifyOtherNames asks for pat's attributes by names that the server does not answer with.
func verifyOtherNames(t *testing.T, config Config, hasSubtypes bool) {
	t.Helper()
	config.UserAttribute = "userid"
	config.Attributes = []string{"surname", "commonName", "rfc822Mailbox", "title", "name", "telephoneNumber", "blob", "unheardOf"}
	pat := profileOf(t, connect(t, config), "PAT")

	assertEqual(t, pat.User+" "+pat.Name+" "+pat.Email, "pat pat pat@example.test")

	want := identity.Attributes{
		"surname":         {"Birch", "pat"},
		"commonName":      {"pat", "Patrizia"},
		"rfc822Mailbox":   {"pat@example.test"},
		"title":           {"Dekanin"},
		"name":            {},
		"telephoneNumber": {},
		"blob":            {},
		"unheardOf":       {},
	}
	if hasSubtypes {
		want["name"] = []string{"pat", "Patrizia", "Birch", "Dekanin"}
		want["telephoneNumber"] = []string{"1"}
		want["blob"] = []string{"\xff\x00A"} // and not the password
	}
	assertEqual(t, pat.Attributes, want)
}

func TestAttributesUnderOtherNames(t *testing.T) {
	needSlapd(t)

	const hiding = "database frontend\naccess to dn.base=%q by * none\naccess to * by * read"
	cases := []struct{ name, settings string }{
		{"with the schema", ""},
		{"with the schema hidden", fmt.Sprintf(hiding, "cn=Subschema")},
		{"with the root DSE hidden", fmt.Sprintf(hiding, "")},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", siteSchema, c.settings)
			s.Modify(t, testbed.PersonLDIF("pat", patsLines...))
			config := Config{URLs: []string{s.URL}, Attributes: []string{"sn"}}
			verifyOtherNames(t, config, true)

			d := connect(t, config)
			profileOf(t, d, "pat")
			assertEqual(t, d.layout.Load().schema == nil, c.settings != "")
		})
	}
}

func TestAttributesCostNoSearchOfTheirOwn(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	searchesWith := func(attributes ...string) int {
		d := connect(t, Config{URLs: []string{s.URL}, Attributes: attributes})
		profileOf(t, d, "bob")

		offset := len(s.Log())
		_, _ = d.Find(t.Context(), "start")
		profileOf(t, d, "bob")
		_, _ = d.Find(t.Context(), "end")
		testbed.Eventually(t, "the log has it all", func() bool { return strings.Contains(s.Log()[offset:], "(uid=end)") })

		_, log, _ := strings.Cut(s.Log()[offset:], "(uid=start)")
		return strings.Count(log, " SRCH base=")
	}

	usual := searchesWith()
	assertEqual(t, searchesWith("surname", "name"), usual)
	assertEqual(t, searchesWith("surname", "carLicense", "roomNumber"), usual+1) // to tell absent from hidden
}

// A talkativeServer sends all of ann's attributes, whichever were asked for.
type talkativeServer struct{}

func (talkativeServer) Search(_ string, request scripted.SearchRequest, _ net.Conn) (scripted.ServerSearchResult, error) {
	if request.BaseDN != testbed.PersonDN("ann") && !strings.Contains(request.Filter, "(uid=ann)") {
		return scripted.ServerSearchResult{}, nil
	}

	ann := &scripted.Entry{DN: testbed.PersonDN("ann"), Attributes: []*scripted.EntryAttribute{
		{Name: "uid", Values: []string{"ann"}},
		{Name: "title", Values: []string{"clerk"}},
		{Name: "description", Values: []string{"dean"}},
	}}
	return scripted.ServerSearchResult{Entries: []*scripted.Entry{ann}}, nil
}

func TestWhatWasNotAskedForCountsUnderNoName(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Must(t, err)

	server := scripted.NewServer()
	server.SearchFunc("", talkativeServer{})
	go server.Serve(listener) //nolint:errcheck // it always returns nil
	t.Cleanup(func() { close(server.Quit) })

	d := connect(t, Config{URLs: []string{"ldap://" + listener.Addr().String()}, Attributes: []string{"title"}})
	assertEqual(t, profileOf(t, d, "ann").Attributes, identity.Attributes{"title": {"clerk"}})
}

func TestReadingASchema(t *testing.T) {
	s := parseSchema([]string{
		"( 2.5.4.41 NAME 'name' DESC 'has no SUP ( at all' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15{32768} )",
		"(2.5.4.4 NAME ('sn' 'surName') SUP 2.5.4.41)",
		"( 1.1 NAME 'room' SYNTAX '1.3.6.1.4.1.1466.115.121.1.36{4}' )",
		"( 1.2 NAME 'loop' SUP loop )",
		"( 1.3 NAME 'userPassword' SUP name )",
		"( 1.4 NAME 'pin' SUP userPassword )",
		"( 1.5 NAME 'secretary' SUP name )",
		"( 1.6 NAME", "",
	})

	assertEqual(t, s.typeOf("SURNAME;lang-de").name, "sn")
	assertEqual(t, s.isKindOf("sn;lang-de", "Name"), true)
	assertEqual(t, s.isKindOf("name", "sn"), false)
	assertEqual(t, s.isKindOf("loop", "name"), false)
	assertEqual(t, s.isKindOf("unknown", "other"), false)
	assertEqual(t, s.comparesBy("room", telephoneRules), true)
	assertEqual(t, s.comparesBy("sn", telephoneRules), false)
	assertEqual(t, s.isSecretUnder("pin", "name"), true)
	assertEqual(t, s.isSecretUnder("secretary", "name"), false)
}
