package testbed

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// The domain of a Samba, whose base is BaseDN.
const (
	Realm         = "EXAMPLE.TEST"
	Domain        = "CAMPUS"
	AdminDN       = "CN=Administrator,CN=Users," + BaseDN
	AdminPassword = "Admin-pw-1"
)

// A Samba is a running Active Directory domain controller.
type Samba struct {
	*Process
	IP, URL     string
	Certificate Certificate
	config      string
}

// StartSamba provisions a domain. It serves the standard ports, so it takes a loopback address of its own.
func StartSamba(t testing.TB) *Samba {
	t.Helper()
	Program(t, "samba")
	Slow(t, "it provisions a domain")
	if os.Geteuid() != 0 {
		Skip(t, "Samba runs only as root")
	}

	folder := Folder(t)
	ip := fmt.Sprintf("127.77.%d.%d", rand.IntN(256), 1+rand.IntN(254))
	s := &Samba{
		IP:          ip,
		URL:         "ldaps://" + ip,
		Certificate: NewCertificate(t, ip),
		config:      Write(t, folder, "etc/smb.conf", ""),
	}
	s.provision(t, folder)

	s.Process = &Process{
		Command: []string{"samba", "-F", "--no-process-group", "--debug-stdout", "-M", "single", "-s", s.config},
		Address: ip + ":636",
	}
	s.Start(t)
	Eventually(t, "the KDC listens", func() bool { return accepts(ip + ":88") })
	return s
}

// provision writes the domain's files. Any password is good enough, and the sixth wrong one locks an account.
func (s *Samba) provision(t testing.TB, folder string) {
	t.Helper()
	args := []string{
		"domain", "provision", "--targetdir=" + folder, "--realm=" + Realm, "--domain=" + Domain, "--adminpass=" + AdminPassword,
		"--host-name=dc", "--server-role=dc", "--dns-backend=NONE", "--host-ip=" + s.IP,
	}
	for _, option := range []string{
		"interfaces=" + s.IP + "/8", "bind interfaces only=yes", "server services=ldap kdc",
		"tls certfile=" + s.Certificate.File, "tls keyfile=" + s.Certificate.KeyFile, "tls cafile=" + s.Certificate.File,
		"pid directory=" + folder, "ncalrpc dir=" + folder + "/rpc", "log file=" + folder + "/log",
		"vfs objects=dfs_samba4 acl_xattr xattr_tdb", // so that no file system needs to have ACLs
	} {
		args = append(args, "--option="+option)
	}

	s.Tool(t, args...)
	s.Tool(t, "domain", "passwordsettings", "set",
		"--complexity=off", "--min-pwd-length=0", "--min-pwd-age=0", "--account-lockout-threshold=6")
}

// Config returns the path of the domain's smb.conf.
func (s *Samba) Config() string { return s.config }

// Tool runs samba-tool on the domain.
func (s *Samba) Tool(t testing.TB, args ...string) string {
	t.Helper()
	return Run(t, "", "samba-tool", append(args, "--configfile="+s.config)...)
}

// Modify applies LDIF changes; an entry without a changetype is added.
func (s *Samba) Modify(t testing.TB, ldif string) {
	t.Helper()
	Run(t, ldif, "ldapmodify", "-a", "-x", "-H", s.URL,
		"-o", "TLS_CACERT="+s.Certificate.File, "-D", AdminDN, "-w", AdminPassword)
}

// Replace sets one attribute of a user.
func (s *Samba) Replace(t testing.TB, user, attribute, value string) {
	t.Helper()
	s.Modify(t, fmt.Sprintf("dn: %s\nchangetype: modify\nreplace: %s\n%[2]s: %s\n", DomainDN(user), attribute, value))
}

// Harden empties "Pre-Windows 2000 Compatible Access", as guides to securing a domain advise. An
// ordinary account then reads only part of other people's entries.
func (s *Samba) Harden(t testing.TB) {
	t.Helper()
	s.Modify(t, "dn: CN=Pre-Windows 2000 Compatible Access,CN=Builtin,"+BaseDN+"\nchangetype: modify\nreplace: member\n")
}

// DomainDN is where a Samba keeps a user or a group.
func DomainDN(name string) string { return "CN=" + name + ",CN=Users," + BaseDN }

// DomainUserLDIF is an enabled account whose password is the name followed by "-pw", with more lines.
func DomainUserLDIF(user string, lines ...string) string {
	password, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(`"` + user + `-pw"`)
	lines = append(lines,
		"sAMAccountName: "+user,
		"userAccountControl: 512",
		"unicodePwd:: "+base64.StdEncoding.EncodeToString([]byte(password)),
	)
	return fmt.Sprintf("dn: %s\nobjectClass: user\n%s\n\n", DomainDN(user), strings.Join(lines, "\n"))
}

// DomainGroupLDIF is a security group of users and groups, by name.
func DomainGroupLDIF(name string, members ...string) string {
	ldif := fmt.Sprintf("dn: %s\nobjectClass: group\nsAMAccountName: %s\n", DomainDN(name), name)
	for _, member := range members {
		ldif += "member: " + DomainDN(member) + "\n"
	}
	return ldif + "\n"
}
