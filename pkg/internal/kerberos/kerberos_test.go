package kerberos

import (
	"encoding/base64"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"github.com/postern/postern/integrations/testbed"
)

var clientAddress = netip.MustParseAddr("192.0.2.7")

// newKeytab returns a keytab with keys for principals such as "HTTP/wiki.test@OURS".
func newKeytab(t testing.TB, principals ...string) *keytab.Keytab {
	t.Helper()

	keys := keytab.New()
	for _, principal := range principals {
		service, realm, _ := strings.Cut(principal, "@")
		testbed.Must(t, keys.AddEntry(service, realm, "key", time.Now(), 1, etypeID.AES256_CTS_HMAC_SHA1_96))
	}
	return keys
}

func writeKeytab(t testing.TB, keys *keytab.Keytab) string {
	t.Helper()

	data, err := keys.Marshal()
	testbed.Must(t, err)
	return testbed.Write(t, t.TempDir(), "keytab", string(data))
}

func newAcceptor(t testing.TB) *Acceptor {
	t.Helper()

	acceptor, err := New(Config{Keytab: writeKeytab(t, newKeytab(t, "HTTP/wiki.test@OURS", "host/wiki.test@OURS"))})
	testbed.Must(t, err)
	return acceptor
}

// A ticket describes one to issue. These include what one domain controller cannot be made to issue.
type ticket struct {
	user, realm, service string
	expired              bool
}

var bobsTicket = ticket{user: "bob", realm: "OURS", service: "HTTP/wiki.test"}

// token issues the ticket, and returns it as it follows "Negotiate ".
func (k ticket) token(t testing.TB) string {
	t.Helper()

	start := time.Now().Add(-2 * time.Hour).UTC()
	end := start.Add(3 * time.Hour)
	if k.expired {
		end = start.Add(time.Hour)
	}

	issued, key, err := messages.NewTicket(
		types.NewPrincipalName(1, k.user), k.realm, types.NewPrincipalName(1, k.service), "OURS", types.NewKrbFlags(),
		newKeytab(t, k.service+"@OURS"), etypeID.AES256_CTS_HMAC_SHA1_96, 1, start, start, end, end)
	testbed.Must(t, err)

	// The authenticator always claims our realm, as its writer is free to.
	inner, err := spnego.NewKRB5TokenAPREQ(client.NewWithPassword(k.user, "OURS", "", config.New()), issued, key, nil, nil)
	testbed.Must(t, err)

	raw, err := inner.Marshal()
	testbed.Must(t, err)
	return base64.StdEncoding.EncodeToString(raw)
}

func TestAGoodTicketNamesItsUser(t *testing.T) {
	proof, err := newAcceptor(t).Accept(bobsTicket.token(t), clientAddress)
	if err != nil || proof.User != "bob" || proof.Authenticator == "" {
		t.Errorf("got %q, %v", proof, err)
	}
}

func TestSPNEGODoesNotDisguiseAReplay(t *testing.T) {
	acceptor := newAcceptor(t)
	bare := bobsTicket.token(t)
	first, err := acceptor.Accept(bare, clientAddress)
	testbed.Must(t, err)

	outer := spnego.SPNEGOToken{Init: true}
	outer.NegTokenInit.MechTypes = append(outer.NegTokenInit.MechTypes, gssapi.OIDKRB5.OID())
	outer.NegTokenInit.MechTokenBytes, err = base64.StdEncoding.DecodeString(bare)
	testbed.Must(t, err)
	wrapped, err := outer.Marshal()
	testbed.Must(t, err)

	second, err := acceptor.Accept(base64.StdEncoding.EncodeToString(wrapped), clientAddress)
	if err != nil || second != first {
		t.Errorf("got %q, %v; want %q", second, err, first)
	}
}

func TestTokensThatAreNotGood(t *testing.T) {
	cases := []struct{ name, token, want string }{
		{"another realm", ticket{user: "bob", realm: "TRUSTED", service: "HTTP/wiki.test"}.token(t), "not among kerberos.realms"},
		{"an instance", ticket{user: "bob/admin", realm: "OURS", service: "HTTP/wiki.test"}.token(t), "not a plain user name"},
		{"a domain in the name", ticket{user: `far\bob`, realm: "OURS", service: "HTTP/wiki.test"}.token(t), "not a plain user name"},
		{"not for HTTP", ticket{user: "bob", realm: "OURS", service: "host/wiki.test"}.token(t), "not for an HTTP service"},
		{"for another host", ticket{user: "bob", realm: "OURS", service: "HTTP/other.test"}.token(t), "no key in the keytab"},
		{"expired", ticket{user: "bob", realm: "OURS", service: "HTTP/wiki.test", expired: true}.token(t), "expired"},
		{"NTLM", "TlRMTVNTUAABAAAAB4IIog==", "NTLM"},
		{"not base64", "!", "holds no Kerberos ticket"},
	}

	acceptor := newAcceptor(t)
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			proof, err := acceptor.Accept(c.token, clientAddress)
			if proof.User != "" || err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %q, %v; want %s", proof.User, err, c.want)
			}
		})
	}
}

func TestRealms(t *testing.T) {
	path := writeKeytab(t, newKeytab(t, "HTTP/a@OURS", "HTTP/a@OURS", "HTTP/b@OURS", "HTTP/a@SECOND", "host/a@OTHER"))
	cases := []struct {
		name             string
		configured, want []string
	}{
		{"those of the HTTP keys", nil, []string{"OURS", "SECOND"}},
		{"those configured alone", []string{"TRUSTED"}, []string{"TRUSTED"}},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			acceptor, err := New(Config{Keytab: path, Realms: c.configured})
			testbed.Must(t, err)

			if !slices.Equal(acceptor.Realms, c.want) || len(acceptor.Services) != 3 {
				t.Errorf("the realms are %q, and the services %q", acceptor.Realms, acceptor.Services)
			}
		})
	}
}

func TestWithoutAKeytabKerberosIsOff(t *testing.T) {
	if acceptor, err := New(Config{}); acceptor != nil || err != nil {
		t.Errorf("got %v, %v", acceptor, err)
	}
}

func TestKeytabsThatCannotBeUsed(t *testing.T) {
	cases := []struct{ name, path, want string }{
		{"missing", filepath.Join(t.TempDir(), "missing"), "kerberos.keytab: open"},
		{"another kind of file", testbed.Write(t, t.TempDir(), "keytab", "hunter2"), "is not a keytab"},
		{"without an HTTP key", writeKeytab(t, newKeytab(t, "host/wiki.test@OURS")), "has no key for HTTP/HOST"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := New(Config{Keytab: c.path})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v, want %s", err, c.want)
			}
		})
	}
}

func FuzzAccept(f *testing.F) {
	good, err := base64.StdEncoding.DecodeString(bobsTicket.token(f))
	testbed.Must(f, err)
	for _, seed := range [][]byte{good, good[:len(good)/2], {}, {0xa1, 0}} {
		f.Add(seed)
	}

	acceptor := newAcceptor(f)
	f.Fuzz(func(t *testing.T, raw []byte) {
		proof, err := acceptor.Accept(base64.StdEncoding.EncodeToString(raw), netip.Addr{})
		if err == nil && proof.User != "bob" {
			t.Fatalf("it passes for %q", proof.User)
		}
	})
}
