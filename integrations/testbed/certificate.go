package testbed

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"sync"
	"testing"
	"time"
)

// A Certificate is a server's or a client's. One from NewCertificate is its own CA.
type Certificate struct {
	File, KeyFile string
	Pool          *x509.CertPool

	template *x509.Certificate
}

// sharedKey serves every certificate, since making a key is slow.
var sharedKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// NewCertificate issues a certificate for host names and IP addresses.
func NewCertificate(t testing.TB, names ...string) Certificate {
	t.Helper()
	template := certificateTemplate(names)
	return issue(t, template, template)
}

// Issue makes a certificate that c has signed, after change has had its say. Its Pool holds only itself.
func (c Certificate) Issue(t testing.TB, name string, change func(*x509.Certificate)) Certificate {
	t.Helper()
	template := certificateTemplate([]string{name})
	template.IsCA = false
	template.KeyUsage &^= x509.KeyUsageCertSign
	if change != nil {
		change(template)
	}

	return issue(t, template, c.template)
}

func issue(t testing.TB, template, issuer *x509.Certificate) Certificate {
	t.Helper()
	key, err := sharedKey()
	Must(t, err)

	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), key)
	Must(t, err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	privateKey := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})

	folder := Folder(t)
	c := Certificate{
		File:     Write(t, folder, "cert.pem", string(certificate)),
		KeyFile:  Write(t, folder, "key.pem", string(privateKey)),
		Pool:     x509.NewCertPool(),
		template: template,
	}
	Must(t, os.Chmod(c.KeyFile, 0o600))
	c.Pool.AppendCertsFromPEM(certificate)
	return c
}

func certificateTemplate(names []string) *x509.Certificate {
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: names[0], SerialNumber: rand.Text()},
		NotBefore:             time.Now().Add(-time.Hour),
		NotAfter:              time.Now().Add(24 * time.Hour),
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
	}

	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	return template
}
