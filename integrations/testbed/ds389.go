package testbed

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// The service account of a stock 389, and its administrator. The service password is ServicePassword.
const (
	ServiceDN389    = "cn=postern,ou=services," + BaseDN
	ManagerDN       = "cn=Directory Manager"
	ManagerPassword = "manager-pw"
)

// account389 is the account that Debian's package makes. No other may read its templates, and
// "dscreate ds-root" refuses root.
const account389 = "dirsrv"

// A DS389 is a running 389 Directory Server.
type DS389 struct {
	*Process
	URL string
	// BindDN is the service account, which has no rights of its own.
	BindDN string

	root string
}

// instance389 is completed with the two ports, the manager's password, the base, and whether to make sample entries.
const instance389 = `
[general]
full_machine_name = localhost
strict_host_checking = False
start = False
[slapd]
instance_name = test
port = %s
secure_port = %s
self_sign_cert = False
root_password = %s
[backend-userroot]
suffix = %s
sample_entries = %s
`

// Start389 starts an instance as dscreate makes it, with its sample entries and their ACIs. Those
// show only a few attributes of each posixAccount and groupOfNames. The memberOf plugin is off.
func Start389(t testing.TB) *DS389 {
	t.Helper()
	s := create389(t, "yes")
	s.BindDN = ServiceDN389
	s.Start(t)

	s.Modify(t, "dn: "+s.BindDN+"\nobjectClass: netscapeServer\nobjectClass: nsAccount\nuserPassword: "+ServicePassword+"\n")
	return s
}

// create389 makes an instance in a folder of its own, and leaves it stopped.
func create389(t testing.TB, sampleEntries string) *DS389 {
	t.Helper()
	Program(t, "dscreate")
	Slow(t, "it creates an instance of 389")
	if os.Geteuid() != 0 {
		Skip(t, "only root can run 389 as "+account389)
	}

	folder := Folder(t)
	owner := credentialOf(t, account389)
	Must(t, os.Chown(folder, int(owner.Uid), int(owner.Gid)))

	address := FreeAddress(t)
	s := &DS389{URL: "ldap://" + address, root: filepath.Join(folder, "root")}
	s.dscreate(t, nil, "ds-root", s.root)
	s.listenOnLoopback(t)

	answers := fmt.Sprintf(instance389, Port(address), Port(FreeAddress(t)), ManagerPassword, BaseDN, sampleEntries)
	s.dscreate(t, []string{"PREFIX=" + s.root}, "from-file", Write(t, folder, "instance.inf", answers))

	s.Process = &Process{
		Command:      []string{"ns-slapd", "-d", "0", "-D", s.configFolder()},
		Address:      address,
		Unprivileged: true,
		Account:      account389,
	}
	return s
}

func (s *DS389) configFolder() string { return filepath.Join(s.root, "etc/dirsrv/slapd-test") }

func (s *DS389) dscreate(t testing.TB, env []string, args ...string) {
	t.Helper()
	p := &Process{
		Command:      append([]string{"dscreate"}, args...),
		Env:          append(env, "HOME="+filepath.Dir(s.root)),
		Unprivileged: true,
		Account:      account389,
	}

	if status := p.Start(t).Wait(); status != 0 {
		t.Fatalf("dscreate exited with %d:\n%s", status, p.Log())
	}
}

// listenOnLoopback edits the template of the config, since dscreate runs the server once and has no such option.
func (s *DS389) listenOnLoopback(t testing.TB) {
	t.Helper()
	path := filepath.Join(s.root, "share/dirsrv/data/template-dse.ldif")
	template, err := os.ReadFile(path)
	Must(t, err)

	before, after, found := strings.Cut(string(template), "nsslapd-port:")
	if !found {
		t.Fatalf("%s sets no port", path)
	}
	Write(t, filepath.Dir(path), filepath.Base(path), before+"nsslapd-listenhost: 127.0.0.1\nnsslapd-port:"+after)
}

// Modify applies LDIF changes as the manager; an entry without a changetype is added.
func (s *DS389) Modify(t testing.TB, ldif string) {
	t.Helper()
	Run(t, ldif, "ldapmodify", "-a", "-x", "-H", s.URL, "-D", ManagerDN, "-w", ManagerPassword)
}

// Replace sets one attribute of an entry, such as "cn=config".
func (s *DS389) Replace(t testing.TB, dn, attribute, value string) {
	t.Helper()
	s.Modify(t, fmt.Sprintf("dn: %s\nchangetype: modify\nreplace: %s\n%[2]s: %s\n", dn, attribute, value))
}

// AddACI adds an access rule to the base entry, and waits until it is in force.
func (s *DS389) AddACI(t testing.TB, aci string) {
	t.Helper()
	s.Modify(t, "dn: "+BaseDN+"\nchangetype: modify\nadd: aci\naci: "+aci+"\n")

	// 389 answers first, and only then updates its access rules. It keeps the connection until that is done.
	Eventually(t, "389 has finished a change", func() bool { return s.managerConnections(t) == 1 })
}

// managerConnections counts the connections that are bound as the manager, the one that asks included.
func (s *DS389) managerConnections(t testing.TB) int {
	t.Helper()
	list := Run(t, "", "ldapsearch", "-x", "-H", s.URL, "-D", ManagerDN, "-w", ManagerPassword,
		"-LLL", "-o", "ldif-wrap=no", "-b", "cn=monitor", "-s", "base", "connection")
	return strings.Count(strings.ToLower(list), strings.ToLower(ManagerDN))
}

// Restart stops the server in good order and starts it again, as enabling a plugin demands.
func (s *DS389) Restart(t testing.TB) {
	t.Helper()
	s.Signal(syscall.SIGTERM)
	s.Wait()
	s.Start(t)
}

// Person389LDIF is a person at PersonDN as dsidm makes one, with more lines. The password is the
// name followed by "-pw".
func Person389LDIF(user string, lines ...string) string {
	lines = append(lines,
		"objectClass: nsPerson", "objectClass: nsAccount", "objectClass: nsOrgPerson", "objectClass: posixAccount",
		"uid: "+user, "cn: "+user, "displayName: "+user, "userPassword: "+user+"-pw",
		"uidNumber: 1000", "gidNumber: 1000", "homeDirectory: /home/"+user,
	)
	return fmt.Sprintf("dn: %s\n%s\n\n", PersonDN(user), strings.Join(lines, "\n"))
}
