package directory

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// expectAt asserts a part of the verdict on a server that is found at an address, whatever its URL says.
func expectAt(t *testing.T, address string, config Config, want string) {
	t.Helper()
	config.Diagnose = true
	d := connect(t, config)
	d.currentServers()[0].address = address

	if got := verdict(d.Ping(t.Context())); !strings.Contains(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// reconfigure restarts a Samba with other settings for TLS, and returns the folder of the files that it makes for itself.
func reconfigure(t *testing.T, s *testbed.Samba, settings string) string {
	path := s.Command[len(s.Command)-1]
	text, err := os.ReadFile(path)
	testbed.Must(t, err)

	without := regexp.MustCompile(`(?m)^\s*tls .*$`).ReplaceAllString(string(text), "")
	testbed.Write(t, filepath.Dir(path), filepath.Base(path), strings.Replace(without, "[global]", "[global]\n"+settings, 1))

	s.Kill()
	s.Start(t)
	return filepath.Join(filepath.Dir(path), "../private/tls")
}

func TestSambasOwnCertificate(t *testing.T) {
	s := testbed.StartSamba(t)
	s.Modify(t, testbed.DomainUserLDIF("off")+testbed.DomainUserLDIF("stale"))
	s.Replace(t, "off", "userAccountControl", "514")
	s.Replace(t, "stale", "pwdLastSet", "0")

	ca := filepath.Join(reconfigure(t, s, ""), "ca.pem")
	at := func(url string) Config {
		return Config{
			URLs: []string{url}, StartTLS: true, CAFile: ca,
			BindDN: testbed.AdminDN, BindPassword: testbed.AdminPassword,
		}
	}
	ldaps := s.IP + ":636"
	plain := s.IP + ":389"

	t.Run("by name", func(t *testing.T) {
		expectAt(t, ldaps, at("ldaps://dc.example.test"), "usable")
		expectAt(t, plain, at("ldap://dc.example.test"), "usable")
	})
	t.Run("by address", func(t *testing.T) { expectAt(t, ldaps, at(s.URL), "use the server's name, not its address") })
	t.Run("by another name", func(t *testing.T) { expectAt(t, plain, at("ldap://example.test"), "the name in its CN") })
	t.Run("without the CA", func(t *testing.T) {
		expectAt(t, ldaps, Config{URLs: []string{"ldaps://dc.example.test"}}, "a copy of Samba's tls/ca.pem")
	})
	t.Run("the wrong port", func(t *testing.T) {
		expectAt(t, plain, at("ldaps://dc.example.test"), "does not speak TLS")
		expectAt(t, ldaps, at("ldap://dc.example.test"), "expects TLS")
	})

	for user, want := range map[string]string{"off": cureOfDisabled, "stale": cureOfOldSecret} {
		t.Run("the service account "+user, func(t *testing.T) {
			config := at("ldaps://dc.example.test")
			config.BindDN = testbed.DomainDN(user)
			config.BindPassword = user + "-pw"
			expectAt(t, ldaps, config, want)
		})
	}

	t.Run("RSA key exchange", func(t *testing.T) {
		reconfigure(t, s, "tls priority = NORMAL:-VERS-TLS1.3:-KX-ALL:+RSA")
		expectAt(t, ldaps, at("ldaps://dc.example.test"), "RSA key exchange alone")
		expectAt(t, plain, at("ldap://dc.example.test"), "RSA key exchange alone")
	})
}

// Samba takes its serial numbers from the clock, so only some of them are negative.
func TestNegativeSerialNumbers(t *testing.T) {
	key := testbed.NewCertificate(t, "x").KeyFile
	file := openssl(t, "req", "-x509", "-key", key, "-subj", "/CN=x",
		"-set_serial", "-7", "-addext", "subjectAltName=IP:127.0.0.1")
	s := testbed.StartSlapd(t, "", "TLSCertificateFile "+file)
	s.Certificate.File = file

	overTLS(t, s, func(t *testing.T, config Config) { expectDiagnosis(t, config, "usable") })

	t.Setenv("GODEBUG", "x509negativeserial=0")
	_, err := New(Config{CAFile: file})
	if !matches(verdict(err), "outage: ldap.ca_file: …GODEBUG=x509negativeserial=1") {
		t.Errorf("got %v", err)
	}
}

func TestACommonNameCountsOnlyUnderSambasCAForThatHost(t *testing.T) {
	const host = "dc.example.test"
	root := testbed.NewCertificate(t, "root")
	sambaCA := func(name string) testbed.Certificate {
		return root.Issue(t, name, func(c *x509.Certificate) {
			makeCA(c)
			c.Subject.OrganizationalUnit = []string{sambaCAUnit}
		})
	}

	own := sambaCA(host)
	neighbour := sambaCA("dc2.example.test")
	ordinary := root.Issue(t, host, makeCA)
	trusted := concatenate(t, own.File, neighbour.File, ordinary.File)

	onlyCN := func(c *x509.Certificate) { c.DNSNames = nil }
	expired := func(c *x509.Certificate) {
		onlyCN(c)
		expire(c)
	}
	otherName := func(c *x509.Certificate) { c.DNSNames = []string{"other.test"} }

	for _, c := range []struct {
		name   string
		server testbed.Certificate
		want   string
	}{
		{"its own", own.Issue(t, host, onlyCN), "usable"},
		{"a proper one in its place", ordinary.Issue(t, host, nil), "usable"},
		{"expired", own.Issue(t, host, expired), "expired"},
		{"another CN", own.Issue(t, "other.test", onlyCN), "not valid for any names"},
		{"another subjectAltName", own.Issue(t, host, otherName), "valid for other.test"},
		{"from another host's Samba", neighbour.Issue(t, host, onlyCN), "outage"},
		{"from a Samba that is not trusted", sambaCA(host).Issue(t, host, onlyCN), unknownAuthority},
		{"from an ordinary CA", ordinary.Issue(t, host, onlyCN), "outage"},
		{"from nobody", testbed.NewCertificate(t, host), unknownAuthority},
	} {
		t.Run(c.name, func(t *testing.T) {
			expectAt(t, serveTLS(t, c.server, &tls.Config{}), Config{URLs: []string{"ldaps://" + host}, CAFile: trusted}, c.want)
		})
	}
}
