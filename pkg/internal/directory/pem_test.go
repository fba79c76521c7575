package directory

import (
	"os"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/postern/postern/integrations/testbed"
)

func TestACAFileAsPowerShellWritesIt(t *testing.T) {
	pem, err := os.ReadFile(testbed.NewCertificate(t, "ldap.example.test").File)
	testbed.Must(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(string(pem))
	testbed.Must(t, err)

	files, err := loadTLSFiles(&Config{CAFile: testbed.Write(t, t.TempDir(), "ca.pem", wide)})
	testbed.Must(t, err)
	assertEqual(t, files.skipped, nil)
}
