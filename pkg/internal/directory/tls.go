package directory

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// tlsFiles is what ldap.ca_file, ldap.cert_file and ldap.key_file hold.
type tlsFiles struct {
	roots *x509.CertPool // nil for the system's
	// sambaCAs are those of the roots that a Samba made for itself.
	sambaCAs []*x509.Certificate
	// skipped says which certificates in the CA file cannot be read. That matters only if a server needs one.
	skipped error
	client  *tls.Certificate // nil if there is none
}

func loadTLSFiles(config *Config) (*tlsFiles, error) {
	files := &tlsFiles{}
	if config.CAFile != "" {
		if err := files.loadRoots(config.CAFile); err != nil {
			return nil, fmt.Errorf("ldap.ca_file: %w", err)
		}
	}

	if config.CertFile != "" {
		if err := files.loadClient(config.CertFile, config.KeyFile); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (f *tlsFiles) loadRoots(path string) error {
	data, err := readPEM(path)
	if err != nil {
		return err
	}

	certificates, skipped := parseCertificates(path, data)
	if len(certificates) == 0 {
		return skipped
	}

	f.skipped = skipped
	f.roots = x509.NewCertPool()
	for _, certificate := range certificates {
		f.roots.AddCert(certificate)
		if slices.Contains(certificate.Subject.OrganizationalUnit, sambaCAUnit) {
			f.sambaCAs = append(f.sambaCAs, certificate)
		}
	}
	return nil
}

func (f *tlsFiles) loadClient(certFile, keyFile string) error {
	chain, err := readPEM(certFile)
	if err != nil {
		return fmt.Errorf("ldap.cert_file: %w", err)
	}
	if _, err := parseCertificates(certFile, chain); err != nil {
		return fmt.Errorf("ldap.cert_file: %w", err)
	}

	if keyFile == "" {
		if !bytes.Contains(chain, []byte(keyMarker)) {
			return fmt.Errorf("ldap.cert_file: %s holds no key, so ldap.key_file must be set too", certFile)
		}
		keyFile = certFile
	}

	key, err := readKey(keyFile)
	if err != nil {
		return fmt.Errorf("ldap.key_file: %w", err)
	}

	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return fmt.Errorf("ldap.key_file: the key in %s does not fit the first certificate in %s (%w); "+
			"name the key that the certificate was made for, and put any CA's certificate after it", keyFile, certFile, err)
	}

	f.client = &pair
	return nil
}

const keyMarker = "PRIVATE KEY-----"

// readKey returns a file that has a private key in PEM, with no passphrase.
func readKey(path string) ([]byte, error) {
	data, err := readPEM(path)
	if err != nil {
		return nil, err
	}

	text := string(data)
	switch {
	case strings.Contains(text, "ENCRYPTED "+keyMarker), strings.Contains(text, "Proc-Type: 4,ENCRYPTED"):
		return nil, fmt.Errorf("the key in %s is encrypted; name a copy that only Postern may read, "+
			"made with: openssl pkey -in FILE -out NEW", path)
	case strings.Contains(text, keyMarker):
		return data, nil
	case strings.Contains(text, "-----BEGIN"):
		return nil, fmt.Errorf("%s holds no private key; name the file that has BEGIN PRIVATE KEY in it", path)
	default:
		return nil, fmt.Errorf("%s holds no key in PEM; "+
			"convert a binary one with: openssl pkey -inform der -in FILE -out NEW", path)
	}
}

// readPEM returns a file as UTF-8. Windows may put a byte order mark before it, or write UTF-16.
func readPEM(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("%w; let the account that runs Postern read it", err)
	}
	if err != nil {
		return nil, err
	}

	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	return text, err
}

var certificateMarker = regexp.MustCompile(`-----BEGIN [A-Z0-9 ]*CERTIFICATE-----`)

// parseCertificates returns the certificates in a file that can be read, and an error unless that is all and at least one.
func parseCertificates(path string, data []byte) ([]*x509.Certificate, error) {
	total := len(certificateMarker.FindAll(data, -1)) // pem.Decode passes over a damaged block in silence
	if total == 0 {
		return nil, noCertificate(path, data)
	}

	var certificates []*x509.Certificate
	cause := errors.New("its text is damaged")
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if !strings.HasSuffix(block.Type, "CERTIFICATE") {
			continue
		}

		certificate, err := parseCertificate(block)
		if err != nil {
			cause = err
			continue
		}
		certificates = append(certificates, certificate)
	}

	if unread := total - len(certificates); unread > 0 {
		return certificates, fmt.Errorf("%d of the %d certificates in %s cannot be read (%w); %s",
			unread, total, path, cause, cureOfUnreadable(cause))
	}
	return certificates, nil
}

func parseCertificate(block *pem.Block) (*x509.Certificate, error) {
	if block.Type != "CERTIFICATE" || len(block.Headers) > 0 {
		return nil, errors.New("it is no plain CERTIFICATE block")
	}
	return x509.ParseCertificate(block.Bytes)
}

func cureOfUnreadable(cause error) string {
	if strings.Contains(cause.Error(), "negative serial") { // if GODEBUG overrides go.mod
		return cureOf(cause)
	}
	return "get a new copy, or write one out with: openssl x509 -in FILE -out NEW"
}

// noCertificate says what to do with a file that has no certificate in PEM.
func noCertificate(path string, data []byte) error {
	cure := "convert a binary one with: openssl x509 -inform der -in FILE -out NEW"
	switch {
	case bytes.Contains(data, []byte("-----BEGIN PKCS7")):
		cure = "convert it with: openssl pkcs7 -print_certs -in FILE -out NEW"
	case len(data) == 0, bytes.Contains(data, []byte("-----BEGIN")):
		cure = "name the file that has BEGIN CERTIFICATE in it"
	}

	return fmt.Errorf("%s holds no PEM certificate; %s", path, cure)
}
