package directory

import (
	"crypto/x509"
	"fmt"
	"os"
)

func loadRoots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil //nolint:nilnil // crypto/tls takes nil for the system's roots
	}

	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("ldap.ca_file: %w", err)
	}

	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("ldap.ca_file: %s holds no PEM certificate that can be read; "+
			"convert a binary one with: openssl x509 -inform der -in FILE", path)
	}
	return roots, nil
}
