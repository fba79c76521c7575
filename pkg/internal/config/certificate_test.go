package config

import (
	"path/filepath"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestAClientCertificateIsFoundBesideTheFile(t *testing.T) {
	c, err := load(t, "ldap: {urls: ldap://h/dc=test STARTTLS, cert_file: a.crt, key_file: a.key}")
	testbed.Must(t, err)

	folder := filepath.Dir(c.File)
	if c.LDAP.CertFile != filepath.Join(folder, "a.crt") || c.LDAP.KeyFile != filepath.Join(folder, "a.key") {
		t.Errorf("got %+v", c.LDAP)
	}
}

func TestFaultsOfAClientCertificate(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"a key alone", "urls: ldaps://h/dc=test, key_file: a", "ldap.key_file: ldap.cert_file must be set too"},
		{"no TLS", "urls: ldap://localhost/dc=test, cert_file: a, key_file: b", "ldap.cert_file: a client certificate needs TLS"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := load(t, "ldap: {"+tc.text+"}")
			wantFault(t, err, tc.want)
		})
	}
}
