package directory

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"strings"
	"testing"
	"time"

	scripted "beryju.io/ldap"

	"github.com/postern/postern/integrations/testbed"
)

const rsaOnly = "TLSCipherSuite NORMAL:-VERS-TLS1.3:-KX-ALL:+RSA"

// expectDiagnosis asserts what doctor is told: "usable", or a part of the error.
func expectDiagnosis(t *testing.T, config Config, want string) {
	t.Helper()
	config.Diagnose = true

	if got := verdict(connect(t, config).Ping(t.Context())); !strings.Contains(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestDiagnosisOfCiphers(t *testing.T) {
	for _, c := range []struct{ name, setting, want string }{
		{"RSA key exchange", rsaOnly, "offers RSA key exchange alone"},
		{"RSA with 3DES", rsaOnly + ":-CIPHER-ALL:+3DES-CBC", "only weak ciphers, such as TLS_RSA_WITH_3DES"},
		{"DHE", "TLSCipherSuite NORMAL:-VERS-TLS1.3:-KX-ALL:+DHE-RSA", "enable ECDHE with AES-GCM"},
		{"TLS 1.1", "TLSCipherSuite NORMAL:-VERS-ALL:+VERS-TLS1.1", cureOfOldTLS},
		{"RSA under TLS 1.1", rsaOnly + ":-VERS-TLS1.2", cureOfOldTLS},
		{"RSA with ECDHE enabled", rsaOnly + ":+ECDHE-RSA", "usable"},
		{"a client certificate", "TLSVerifyClient demand", "demands a client certificate"},
		{"too short a key", "security ssf=256\nTLSCipherSuite NORMAL:-CIPHER-ALL:+AES-128-GCM", cureOfWeakTLS},
		{"only long keys", "security ssf=256\nTLSCipherSuite NORMAL:-CIPHER-ALL:+AES-256-GCM", "usable"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := testbed.StartSlapd(t, "", c.setting)
			overTLS(t, s, func(t *testing.T, config Config) { expectDiagnosis(t, config, c.want) })
		})
	}
}

func TestDiagnosisOfPorts(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	ldapsToPlain := []string{strings.Replace(s.URL, "ldap:", "ldaps:", 1)}
	plainToLDAPS := []string{strings.Replace(s.TLSURL, "ldaps:", "ldap:", 1)}

	expectDiagnosis(t, Config{URLs: ldapsToPlain}, "use "+s.URL+" with ldap.start_tls")
	expectDiagnosis(t, Config{URLs: plainToLDAPS}, "use "+s.TLSURL)
	expectDiagnosis(t, Config{URLs: plainToLDAPS, StartTLS: true}, "use "+s.TLSURL)
}

func TestARunningServerSpendsNoConnectionOnDiagnosis(t *testing.T) {
	s := testbed.StartSlapd(t, "", rsaOnly)
	relay := testbed.StartRelay(t, s.Address)
	d := connect(t, Config{URLs: []string{"ldap://" + relay.Address}, StartTLS: true})

	expect(t, d, "carol", "carol-pw", "outage: …run postern doctor")
	assertEqual(t, relay.Connections(), 1)
}

func TestAHandshakeThatHangsIsNoMatterOfCiphers(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Must(t, err)
	defer listener.Close()

	expectDiagnosis(t, Config{URLs: []string{"ldaps://" + listener.Addr().String()}, Timeout: 50 * time.Millisecond}, "in time")
}

// serveTLS starts a server with a certificate that slapd might not load, and returns its address. Unlike slapd, it sends alerts.
func serveTLS(t *testing.T, c testbed.Certificate, config *tls.Config) string {
	pair, err := tls.LoadX509KeyPair(c.File, c.KeyFile)
	testbed.Must(t, err)
	config.Certificates = []tls.Certificate{pair}

	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	testbed.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })

	server := scripted.NewServer()
	server.SearchFunc("", rangingServer{})
	go func() { _ = server.Serve(listener) }()

	return listener.Addr().String()
}

func TestDiagnosisOfAlerts(t *testing.T) {
	own := testbed.NewCertificate(t, "127.0.0.1")
	for _, c := range []struct {
		name   string
		config *tls.Config
		want   string
	}{
		{"RSA key exchange", &tls.Config{MaxVersion: tls.VersionTLS12, CipherSuites: rsaSuites}, "RSA key exchange alone"},
		{"demand, 1.2", &tls.Config{MaxVersion: tls.VersionTLS12, ClientAuth: tls.RequireAnyClientCert}, "demands a client"},
		{"demand, 1.3", &tls.Config{ClientAuth: tls.RequireAnyClientCert}, "demands a client"},
	} {
		t.Run(c.name, func(t *testing.T) {
			expectDiagnosis(t, Config{URLs: []string{"ldaps://" + serveTLS(t, own, c.config)}, CAFile: own.File}, c.want)
		})
	}
}

func TestDiagnosisOfCertificates(t *testing.T) {
	ca := testbed.NewCertificate(t, "ca")
	const damage = "-----BEGIN CERTIFICATE-----\n!\n-----END CERTIFICATE-----\n"
	damaged := testbed.Write(t, t.TempDir(), "damaged", damage)
	mark := testbed.Write(t, t.TempDir(), "mark", "\uFEFF")

	forClients := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} }
	for _, c := range []struct {
		name     string
		change   func(*x509.Certificate)
		ca, want string
	}{
		{"SHA-1", func(c *x509.Certificate) { c.SignatureAlgorithm = x509.SHA1WithRSA }, ca.File, "reissue it with SHA-256"},
		{"expired", expire, ca.File, "renew the server's certificate"},
		{"for clients", forClients, ca.File, "serverAuth"},
		{"a byte order mark", nil, concatenate(t, mark, ca.File), "usable"},
		{"a damaged CA that is not needed", nil, concatenate(t, damaged, ca.File), "usable"},
		{"one that may be", nil, concatenate(t, damaged, testbed.NewCertificate(t, "x").File), "1 of the 2 certificates"},
	} {
		t.Run(c.name, func(t *testing.T) {
			address := serveTLS(t, ca.Issue(t, "127.0.0.1", c.change), &tls.Config{})
			expectDiagnosis(t, Config{URLs: []string{"ldaps://" + address}, CAFile: c.ca}, c.want)
		})
	}
}

func TestDiagnosisOfTheServiceAccountOn389(t *testing.T) {
	s := testbed.Start389(t)
	anonymous := Config{URLs: []string{s.URL}}
	service := Config{URLs: []string{s.URL}, BindDN: s.BindDN, BindPassword: testbed.ServicePassword}

	expectDiagnosis(t, Config{URLs: []string{s.URL}, StartTLS: true}, "does not offer StartTLS")
	expectDiagnosis(t, Config{URLs: []string{strings.Replace(s.URL, "ldap:", "ldaps:", 1)}}, "does not speak TLS")

	s.Replace(t, "cn=config", "nsslapd-allow-anonymous-access", "off")
	expectDiagnosis(t, anonymous, cureOfAnonymity)
	expectDiagnosis(t, service, "usable")

	s.Replace(t, s.BindDN, "nsAccountLock", "true")
	expectDiagnosis(t, service, cureOfDisabled)
	s.Replace(t, s.BindDN, "nsAccountLock", "false")

	s.Replace(t, "cn=config", "passwordExp", "on")
	s.Replace(t, s.BindDN, "passwordExpirationTime", "20200101000000Z")
	expectDiagnosis(t, service, cureOfOldSecret)

	s.Replace(t, "cn=config", "passwordLockout", "on")
	s.Replace(t, s.BindDN, "passwordRetryCount", "9")
	s.Replace(t, s.BindDN, "accountUnlockTime", "20370101000000Z")
	expectDiagnosis(t, service, cureOfLock)

	s.Replace(t, "cn=config", "nsslapd-minssf", "128")
	expectDiagnosis(t, service, cureOfPlaintext)
}
