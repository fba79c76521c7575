package directory

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const signedIn = "carol editors staff"

// overTLS runs a test with the settings for ldaps, and with those for StartTLS.
func overTLS(t *testing.T, s *testbed.Slapd, test func(*testing.T, Config)) {
	t.Run("ldaps", func(t *testing.T) { test(t, Config{URLs: []string{s.TLSURL}, CAFile: s.Certificate.File}) })
	t.Run("StartTLS", func(t *testing.T) { test(t, Config{URLs: []string{s.URL}, CAFile: s.Certificate.File, StartTLS: true}) })
}

// concatenate returns a file that holds what some others do.
func concatenate(t *testing.T, paths ...string) string {
	t.Helper()
	var text []byte
	for _, path := range paths {
		data, err := os.ReadFile(path)
		testbed.Must(t, err)
		text = append(text, data...)
	}
	return testbed.Write(t, t.TempDir(), "all.pem", string(text))
}

// openssl runs a command that writes a file, and returns that.
func openssl(t *testing.T, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out")
	testbed.Run(t, "", "openssl", append(args, "-out", path)...)
	return path
}

func expire(c *x509.Certificate) {
	c.NotBefore = time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC)
	c.NotAfter = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
}

func makeCA(c *x509.Certificate) {
	c.IsCA = true
	c.KeyUsage = x509.KeyUsageCertSign
}

func TestAServerThatDemandsAClientCertificate(t *testing.T) {
	ca := testbed.NewCertificate(t, "ca")
	good := ca.Issue(t, "postern", nil)
	intermediate := ca.Issue(t, "intermediate", makeCA)
	chain := concatenate(t, intermediate.Issue(t, "postern", nil).File, intermediate.File)
	key := good.KeyFile // all have the same

	cases := []struct{ name, cert, key, want string }{
		{"a good one", good.File, key, signedIn},
		{"both in one file", concatenate(t, key, good.File), "", signedIn},
		{"a chain", chain, key, signedIn},
		{"none", "", "", "outage: …demands a client certificate; set ldap.cert_file and ldap.key_file"},
		{"another CA's", testbed.NewCertificate(t, "x").File, key, "outage: …from a CA that the server trusts"},
		{"an expired one", ca.Issue(t, "postern", expire).File, key, "outage: …which expired on 2020-01-01; renew it"},
	}

	for _, version := range []string{"TLS1.2", "TLS1.3"} {
		s := testbed.StartSlapd(t, "",
			"TLSVerifyClient demand", "TLSCACertificateFile "+ca.File, "TLSCipherSuite NORMAL:-VERS-ALL:+VERS-"+version)

		for _, c := range cases {
			t.Run(version+" "+c.name, func(t *testing.T) {
				overTLS(t, s, func(t *testing.T, config Config) {
					config.CertFile = c.cert
					config.KeyFile = c.key
					expect(t, connect(t, config), "carol", "carol-pw", c.want)
				})
			})
		}
	}
}

func TestAServerThatOnlyAsksForAClientCertificate(t *testing.T) {
	s := testbed.StartSlapd(t, "", "TLSVerifyClient try")
	overTLS(t, s, func(t *testing.T, config Config) { expect(t, connect(t, config), "carol", "carol-pw", signedIn) })
}

func TestAPasswordIsNotLostToARefusedCertificate(t *testing.T) {
	demanding := testbed.StartSlapd(t, "", "TLSVerifyClient demand")
	other := testbed.StartSlapd(t, "")
	d := connect(t, Config{
		URLs:   []string{demanding.TLSURL, other.TLSURL},
		CAFile: concatenate(t, demanding.Certificate.File, other.Certificate.File),
	})

	account, err := d.Find(t.Context(), "carol")
	testbed.Must(t, err)

	d.currentServers()[0].stopAvoiding()
	testbed.Must(t, d.CheckPassword(t.Context(), account, "carol-pw"))
}

// Google's servers go by the name in the handshake, and do not list the issuers of their clients.
func TestTheNameAndTheCertificateAreSentWhateverTheServerLists(t *testing.T) {
	own := testbed.NewCertificate(t, "localhost")
	pair, err := tls.LoadX509KeyPair(own.File, own.KeyFile)
	testbed.Must(t, err)

	seen := make(chan tls.ConnectionState, 1)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
		Certificates: []tls.Certificate{pair},
		ClientAuth:   tls.RequestClientCert,
		ClientCAs:    own.Pool,
	})
	testbed.Must(t, err)
	defer listener.Close()

	go acceptOne(listener, seen)

	client := testbed.NewCertificate(t, "postern")
	url := "ldaps://localhost:" + testbed.Port(listener.Addr().String())
	d := connect(t, Config{URLs: []string{url}, CAFile: own.File, CertFile: client.File, KeyFile: client.KeyFile})
	d.currentServers()[0].address = listener.Addr().String()
	_ = d.Ping(t.Context()) // the server speaks no LDAP

	state := <-seen
	assertEqual(t, state.ServerName, "localhost")
	assertEqual(t, len(state.PeerCertificates), 1)
}

// acceptOne shakes hands once, and tells how that went.
func acceptOne(listener net.Listener, seen chan<- tls.ConnectionState) {
	defer close(seen)

	socket, err := listener.Accept()
	if err != nil {
		return
	}
	defer socket.Close()

	secured := socket.(*tls.Conn)
	_ = secured.Handshake()
	seen <- secured.ConnectionState()
}

func TestFilesForTLSThatCannotBeUsed(t *testing.T) {
	c := testbed.NewCertificate(t, "postern")
	der := openssl(t, "x509", "-in", c.File, "-outform", "der")
	encrypt := []string{"rsa", "-in", c.KeyFile, "-aes128", "-passout", "pass:x"}

	withKey := func(path string) Config { return Config{CertFile: c.File, KeyFile: path} }
	for _, tc := range []struct {
		name   string
		config Config
		want   string
	}{
		{"no key", withKey(""), "ldap.cert_file: …ldap.key_file must be set too"},
		{"a missing key", withKey(c.KeyFile + "x"), "ldap.key_file: …no such file"},
		{"another key", withKey(openssl(t, "genrsa")), "ldap.key_file: …does not fit the first certificate"},
		{"an encrypted key", withKey(openssl(t, encrypt...)), "ldap.key_file: …is encrypted"},
		{"one in the old form", withKey(openssl(t, append(encrypt, "-traditional")...)), "ldap.key_file: …is encrypted"},
		{"a binary key", withKey(openssl(t, "pkey", "-in", c.KeyFile, "-outform", "der")), "ldap.key_file: …pkey -inform der"},
		{"a certificate for the key", withKey(c.File), "ldap.key_file: …holds no private key"},
		{"a key for the certificate", Config{CertFile: c.KeyFile, KeyFile: c.File}, "ldap.cert_file: …BEGIN CERTIFICATE"},
		{"a binary certificate", Config{CertFile: der, KeyFile: c.KeyFile}, "ldap.cert_file: …x509 -inform der"},
		{"a binary CA", Config{CAFile: der}, "ldap.ca_file: …x509 -inform der"},
		{"PKCS 7", Config{CAFile: openssl(t, "crl2pkcs7", "-nocrl", "-certfile", c.File)}, "ldap.ca_file: …pkcs7"},
		{"trust settings", Config{CAFile: openssl(t, "x509", "-in", c.File, "-trustout")}, "ldap.ca_file: …x509 -in FILE"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := New(tc.config)
			if err == nil || !matches(err.Error(), tc.want) {
				t.Fatalf("got %v, want %s", err, tc.want)
			}

			if _, command, found := strings.Cut(err.Error(), ": openssl "); found {
				_, err := New(convert(t, tc.config, command))
				testbed.Must(t, err)
			}
		})
	}
}

// convert follows a cure: it runs the command on the file that is at fault, and names the result instead.
func convert(t *testing.T, config Config, command string) Config {
	args := strings.Fields(strings.TrimSuffix(command, " -out NEW"))

	faulty := &config.CertFile
	switch {
	case args[0] == "pkey":
		faulty = &config.KeyFile
	case config.CAFile != "":
		faulty = &config.CAFile
	}

	args[len(args)-1] = *faulty
	if args[0] == "pkey" {
		args = append(args, "-passin", "pass:x") // which it would ask for
	}

	*faulty = openssl(t, args...)
	return config
}
