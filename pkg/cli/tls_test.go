package cli

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// doctorSays runs doctor as a process of its own, and returns its line about the directory.
func doctorSays(t *testing.T, environ ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "postern", "doctor", "--config", testbed.Write(t, t.TempDir(), "postern.yaml", ""))
	cmd.Env = append(os.Environ(), "POSTERN_DATABASE="+testbed.SQLite(t).URL, "POSTERN_LDAP_BASE_DN="+testbed.BaseDN)
	cmd.Env = append(cmd.Env, environ...)

	output, _ := cmd.CombinedOutput() // it fails if a check does
	line := regexp.MustCompile(`(?m)^\w+ +directory .*`).Find(output)
	if line == nil {
		t.Fatalf("doctor says:\n%s", output)
	}
	return string(line)
}

func TestDoctorsCuresForTLSWork(t *testing.T) {
	client := testbed.NewCertificate(t, "postern")
	s := testbed.StartSlapd(t, "",
		"TLSCipherSuite NORMAL:-VERS-TLS1.3:-KX-ALL:+RSA", "TLSVerifyClient demand", "TLSCACertificateFile "+client.File)

	for name, url := range map[string]string{"ldaps": s.TLSURL, "StartTLS": s.URL + " STARTTLS"} {
		t.Run(name, func(t *testing.T) {
			environ := []string{"POSTERN_LDAP_URLS=" + url, "POSTERN_LDAP_CA_FILE=" + s.Certificate.File}
			line := doctorSays(t, environ...)
			setting := regexp.MustCompile(`GODEBUG=\S+`).FindString(line)
			if setting == "" {
				t.Fatal(line)
			}

			environ = append(environ, setting)
			if line := doctorSays(t, environ...); !strings.HasSuffix(line, "set ldap.cert_file and ldap.key_file") {
				t.Fatal(line)
			}

			environ = append(environ, "POSTERN_LDAP_CERT_FILE="+client.File, "POSTERN_LDAP_KEY_FILE="+client.KeyFile)
			if line := doctorSays(t, environ...); !strings.HasPrefix(line, "ok") {
				t.Fatal(line)
			}
		})
	}
}
