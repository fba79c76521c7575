package demo

import (
	"context"
	"net"
	"strings"

	"beryju.io/ldap"
)

type person struct{ User, Name, Number, About string }

func (p person) Password() string { return p.User + "-pw" }

var people = []person{
	{User: "alice", Name: "Alice Arden", Number: "1000", About: "in admins and staff; a superadmin"},
	{User: "bob", Name: "Bob Birch", Number: "1001", About: "in staff; may add to calendar 17; a student in CISC181 section 010"},
	{User: "carol", Name: "Carol Cole", Number: "1002", About: "in editors, and so in staff; edits all calendars; teaches CISC181"},
	{User: "dana", Name: "Dana Dale", Number: "1003", About: "a contractor, who may read the wiki but not change it"},
	{User: "erin", Name: "Erin Elm", Number: "1004", About: "owns calendar 18"},
}

const baseDN = "dc=example,dc=test"

func personDN(user string) string { return "uid=" + user + ",ou=people," + baseDN }
func groupDN(name string) string  { return "cn=" + name + ",ou=groups," + baseDN }

// sampleDirectory answers binds, and leaves filtering searches to the library.
type sampleDirectory struct{}

func (sampleDirectory) Bind(request ldap.BindRequest, _ net.Conn) (ldap.LDAPResultCode, error) {
	for _, p := range people {
		if strings.EqualFold(request.BindDN, personDN(p.User)) && request.Password == p.Password() {
			return ldap.LDAPResultSuccess, nil
		}
	}
	return ldap.LDAPResultInvalidCredentials, nil
}

// Search returns every entry. It makes them anew each time, because the library changes them.
func (sampleDirectory) Search(string, ldap.SearchRequest, net.Conn) (ldap.ServerSearchResult, error) {
	entries := []*ldap.Entry{
		entry(baseDN, "objectClass", "domain"),
		entry(groupDN("admins"), "objectClass", "groupOfNames", "cn", "admins", "member", personDN("alice")),
		entry(groupDN("editors"), "objectClass", "groupOfNames", "cn", "editors", "member", personDN("carol")),
		entry(groupDN("staff"), "objectClass", "groupOfNames", "cn", "staff",
			"member", personDN("alice"), "member", personDN("bob"), "member", groupDN("editors")),
	}
	for _, p := range people {
		entries = append(entries, entry(personDN(p.User), "objectClass", "inetOrgPerson",
			"uid", p.User, "cn", p.Name, "mail", p.User+"@example.test", "employeeNumber", p.Number))
	}
	return ldap.ServerSearchResult{Entries: entries, ResultCode: ldap.LDAPResultSuccess}, nil
}

// entry takes names and values in turn.
func entry(dn string, pairs ...string) *ldap.Entry {
	e := &ldap.Entry{DN: dn}
	for i := 0; i+1 < len(pairs); i += 2 {
		e.Attributes = append(e.Attributes, &ldap.EntryAttribute{Name: pairs[i], Values: pairs[i+1 : i+2]})
	}
	return e
}

func serveDirectory(ctx context.Context) (address string, stop func(), err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}

	server := ldap.NewServer()
	server.EnforceLDAP = true
	server.BindFunc("", sampleDirectory{})
	server.SearchFunc("", sampleDirectory{})

	go server.Serve(listener) //nolint:errcheck // it always returns nil
	return listener.Addr().String(), func() { close(server.Quit) }, nil
}
