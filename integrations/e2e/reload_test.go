package e2e

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// reload sends SIGHUP, and returns what the instance has logged since, once it has dealt with that.
func (i *instance) reload() string {
	i.t.Helper()
	before := len(i.Log())
	i.Signal(syscall.SIGHUP)

	testbed.Eventually(i.t, "it has reloaded", func() bool {
		log := i.Log()[before:]
		return strings.Contains(log, `"msg":"reloaded"`) || strings.Contains(log, "the settings were not reloaded")
	})
	return i.Log()[before:]
}

const reloadedConfig = `database: %s
ldap:
  urls: %s
  base_dn: ` + testbed.BaseDN + `
  bind_dn: ` + testbed.ServiceDN + `
  bind_password_file: password
  ca_file: ca.pem
  attributes: [employeeNumber]
cache: {ttl: 1ms}
`

func TestSIGHUP(t *testing.T) {
	t.Parallel()
	slapd := testbed.StartSlapd(t, "")
	folder := testbed.Folder(t)
	settings := fmt.Sprintf(reloadedConfig, testbed.SQLite(t).URL, slapd.TLSURL)

	write := func(name, text string) string { return testbed.Write(t, folder, name, text) }
	write("password", testbed.ServicePassword)
	write("ca.pem", string(must(os.ReadFile(testbed.NewCertificate(t, "other.test").File))))
	postern := deployWithEnv(t, "POSTERN_CONFIG="+write("postern.yaml", settings)).apply(testbed.PolicyYAML).serve()

	step := func(name string, change func(), logged ...string) {
		t.Run(name, func(t *testing.T) {
			change()
			contains(t, postern.in(t).reload(), logged...)
			postern.in(t).ask("bob", wiki, "/").is(200)
		})
	}
	const complete = `"complete":true`

	postern.ask("bob", wiki, "/").is(503)
	step("a new CA", func() { write("ca.pem", string(must(os.ReadFile(slapd.Certificate.File)))) }, complete)
	step("nothing new", func() {}, complete)
	step("a wrong password", func() { write("password", "typo-pw") }, "the last good ones stay", "the service password was refused")

	step("a new password", func() {
		slapd.Modify(t, "dn: "+testbed.ServiceDN+"\nchangetype: modify\nreplace: userPassword\nuserPassword: second-pw\n")
		write("password", "second-pw")
	}, complete)

	step("what takes a restart", func() { write("postern.yaml", settings+"superadmins: [user:bob]\n") },
		"take a restart", `"keys":["superadmins"]`, `"complete":false`)
	step("a damaged certificate", func() { write("ca.pem", "") }, "the last good ones stay", "ldap.ca_file")
	step("an empty config file", func() { write("postern.yaml", "") }, "the last good ones stay", "no directory is set")
	step("a damaged config file", func() { write("postern.yaml", "ldap: [") }, "the last good ones stay", "postern.yaml")
}
