package directory

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func connect(t *testing.T, config Config) *Directory {
	t.Helper()
	if config.BaseDN == "" {
		config.BaseDN = testbed.BaseDN
	}
	if config.Timeout == 0 {
		config.Timeout = 20 * time.Second
	}
	d, err := New(config)
	testbed.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

func signIn(t *testing.T, d *Directory, name, password string) (identity.Profile, error) {
	account, err := d.Find(t.Context(), name)
	if err == nil {
		err = d.CheckPassword(t.Context(), account, password)
	}
	if err != nil {
		return identity.Profile{}, err
	}
	return d.Describe(t.Context(), account)
}

// outcome is the user and groups, "refused: " and the reason, or "outage: " and the error.
func outcome(profile identity.Profile, err error) string {
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		return "refused: " + rejection.Reason
	} else if err != nil {
		return "outage: " + err.Error()
	}
	text := profile.User
	for _, group := range profile.Groups {
		text += " " + group.Name
	}
	return text
}

// expect compares an outcome with a text in which "…" stands for anything.
func expect(t *testing.T, d *Directory, name, password, want string) {
	t.Helper()
	got := outcome(signIn(t, d, name, password))
	if start, end, open := strings.Cut(want, "…"); got != want && (!open || !strings.HasPrefix(got, start) || !strings.Contains(got, end)) {
		t.Errorf("%s: %.300s\nwant: %s", name, got, want)
	}
}

func TestTLS(t *testing.T) {
	s := testbed.StartSlapd(t, "", "security tls=1")
	otherCA := testbed.NewCertificate(t, "127.0.0.1").File
	for _, c := range []struct {
		url      string
		startTLS bool
		ca, want string
	}{
		{s.TLSURL, false, s.Certificate.File, "carol editors staff"},
		{s.URL, true, s.Certificate.File, "carol editors staff"},
		{s.URL, false, "", "outage: …use ldaps:// or set ldap.start_tls"},
		{s.TLSURL, false, "", "outage: …unknown CA; set ldap.ca_file"},
		{s.URL, true, otherCA, "outage: …unknown CA; set ldap.ca_file"},
		{strings.Replace(s.TLSURL, "127.0.0.1", "localhost", 1), false, s.Certificate.File, "outage: …the name in the certificate is not the one in ldap.urls"},
		{strings.Replace(s.URL, "ldap:", "ldaps:", 1), false, "", "outage: …may not speak TLS"},
	} {
		expect(t, connect(t, Config{URLs: []string{c.url}, StartTLS: c.startTLS, CAFile: c.ca}), "carol", "carol-pw", c.want)
	}
}

func TestConnectionsAreReusedAndKeptApart(t *testing.T) {
	s := testbed.StartSlapd(t, "", `access to dn.subtree="ou=groups,dc=example,dc=test" by dn.exact="`+testbed.ServiceDN+`" read`)
	relay := testbed.StartRelay(t, s.Address)
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address}, BindDN: testbed.ServiceDN, BindPassword: testbed.ServicePassword})
	for range 5 {
		expect(t, d, "bob", "wrong", "refused: wrong password")
		expect(t, d, " Alice", "alice-pw", "alice admins staff")
	}
	if relay.Connections() != 2 {
		t.Errorf("%d connections", relay.Connections())
	}
	s.Kill()
	expect(t, d, "bob", "bob-pw", "outage: …")
	s.Start(t)
	expect(t, d, "bob", "bob-pw", "bob staff")
}
