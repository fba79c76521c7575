package kerberos

import (
	"encoding/base64"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"github.com/postern/postern/integrations/testbed"
)

// These tickets are those that one domain controller cannot be made to issue.
func issuer(t testing.TB) (*Acceptor, func(user, realm, service string, lasts time.Duration) string) {
	keys := keytab.New()
	for _, service := range []string{"HTTP/wiki.test", "host/wiki.test"} {
		testbed.Must(t, keys.AddEntry(service, "OURS", "key", time.Now(), 1, etypeID.AES256_CTS_HMAC_SHA1_96))
	}
	data, _ := keys.Marshal()
	acceptor, err := New(Config{Keytab: testbed.Write(t, t.TempDir(), "keytab", string(data))})
	testbed.Must(t, err)
	return acceptor, func(user, realm, service string, lasts time.Duration) string {
		start := time.Now().Add(-2 * time.Hour).UTC()
		ticket, key, err := messages.NewTicket(types.NewPrincipalName(1, user), realm, types.NewPrincipalName(1, service), "OURS",
			types.NewKrbFlags(), keys, etypeID.AES256_CTS_HMAC_SHA1_96, 1, start, start, start.Add(lasts), start.Add(lasts))
		testbed.Must(t, err)
		// The authenticator always claims our realm, as its writer is free to.
		inner, err := spnego.NewKRB5TokenAPREQ(client.NewWithPassword(user, "OURS", "", config.New()), ticket, key, nil, nil)
		testbed.Must(t, err)
		raw, _ := inner.Marshal()
		return base64.StdEncoding.EncodeToString(raw)
	}
}

func TestAccept(t *testing.T) {
	acceptor, issue := issuer(t)
	for token, want := range map[string]string{
		issue("bob", "OURS", "HTTP/wiki.test", 3*time.Hour):       "bob",
		issue("bob", "TRUSTED", "HTTP/wiki.test", 3*time.Hour):    "not among kerberos.realms",
		issue("bob/admin", "OURS", "HTTP/wiki.test", 3*time.Hour): "not a plain user name",
		issue("bob", "OURS", "host/wiki.test", 3*time.Hour):       "not for an HTTP service",
		issue("bob", "OURS", "HTTP/wiki.test", time.Hour):         "expired",
		"TlRMTVNTUAABAAAAB4IIog==":                                "NTLM",
	} {
		proof, err := acceptor.Accept(token, netip.MustParseAddr("192.0.2.7"))
		if err == nil && proof.User != want || err != nil && (want == "bob" || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q, %v; want %s", proof.User, err, want)
		}
	}
}

func FuzzAccept(f *testing.F) {
	acceptor, issue := issuer(f)
	good, _ := base64.StdEncoding.DecodeString(issue("bob", "OURS", "HTTP/wiki.test", 3*time.Hour))
	for _, seed := range [][]byte{good, good[:len(good)/2], {}, {0xa1, 0}} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if proof, err := acceptor.Accept(base64.StdEncoding.EncodeToString(raw), netip.Addr{}); err == nil && proof.User != "bob" {
			t.Fatalf("it passes for %q", proof.User)
		}
	})
}
