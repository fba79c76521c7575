package testbed

import (
	"fmt"
	"strings"
	"testing"
)

// The service account and base of every test directory.
const (
	BaseDN          = "dc=example,dc=test"
	ServiceDN       = "cn=postern," + BaseDN
	ServicePassword = "service-pw"
	rootDN          = "cn=root," + BaseDN
)

// A Slapd is a running OpenLDAP with the people of the shared cases.
type Slapd struct {
	*Process
	URL, TLSURL string
	Certificate Certificate
}

// slapdConfig is completed with the certificate, its key, the folder, the base, the root DN and further settings.
// Its indexes are those of Debian's package.
const slapdConfig = `
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/dyngroup.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload dynlist
moduleload memberof
moduleload ppolicy
allow bind_anon_dn
TLSCertificateFile %s
TLSCertificateKeyFile %s
database mdb
directory %s
maxsize 1073741824
dbnosync
suffix %q
rootdn %q
rootpw root-pw
index objectClass,cn,uid,uidNumber,gidNumber,member,memberUid eq
%s
access to attrs=userPassword by self write by anonymous auth
access to * by * read
`

const serviceLDIF = "dn: " + ServiceDN + "\nobjectClass: person\ncn: postern\nsn: postern\nuserPassword: " + ServicePassword

// StartSlapd starts a server, with more entries and more lines for its database section.
func StartSlapd(t testing.TB, ldif string, settings ...string) *Slapd {
	t.Helper()
	address := FreeAddress(t)
	s := &Slapd{
		URL:         "ldap://" + address,
		TLSURL:      "ldaps://" + FreeAddress(t),
		Certificate: NewCertificate(t, "127.0.0.1", "ldap.example.test"),
	}

	folder := Folder(t)
	config := Write(t, folder, "slapd.conf", fmt.Sprintf(slapdConfig,
		s.Certificate.File, s.Certificate.KeyFile, folder, BaseDN, rootDN, strings.Join(settings, "\n")))
	Run(t, DirectoryLDIF+"\n"+serviceLDIF+"\n\n"+ldif, "slapadd", "-q", "-f", config)

	logLevel := "stats"
	if _, measuring := t.(*testing.B); measuring {
		logLevel = "none"
	}

	// It listens on its addresses in the order given, so the last is the one to wait for.
	s.Process = &Process{Command: []string{"slapd", "-d", logLevel, "-f", config, "-h", s.TLSURL + " " + s.URL}, Address: address}
	s.Start(t)
	return s
}

// Modify applies LDIF changes; an entry without a changetype is added.
func (s *Slapd) Modify(t testing.TB, ldif string) {
	t.Helper()
	Run(t, ldif, "ldapmodify", "-a", "-x", "-H", s.URL, "-D", rootDN, "-w", "root-pw")
}

// Replace sets one attribute of a person.
func (s *Slapd) Replace(t testing.TB, user, attribute, value string) {
	t.Helper()
	s.Modify(t, fmt.Sprintf("dn: %s\nchangetype: modify\nreplace: %s\n%[2]s: %s\n", PersonDN(user), attribute, value))
}

// Binds counts the attempts to bind as a DN.
func (s *Slapd) Binds(dn string) int {
	return strings.Count(s.Log(), `BIND dn="`+dn+`" method=`)
}

// Searches counts all searches.
func (s *Slapd) Searches() int { return strings.Count(s.Log(), " SRCH base=") }

// PersonDN is where a test directory keeps a person.
func PersonDN(user string) string { return "uid=" + user + ",ou=people," + BaseDN }

// GroupDN is where a test directory keeps a group.
func GroupDN(name string) string { return "cn=" + name + ",ou=groups," + BaseDN }

// PersonLDIF is an entry whose password is the name followed by "-pw", with more lines.
func PersonLDIF(user string, lines ...string) string {
	lines = append(lines, "uid: "+user, "cn: "+user, "sn: "+user, "userPassword: "+user+"-pw")
	return fmt.Sprintf("dn: %s\nobjectClass: inetOrgPerson\n%s\n\n", PersonDN(user), strings.Join(lines, "\n"))
}

// GroupLDIF is a groupOfNames.
func GroupLDIF(name string, members ...string) string {
	return fmt.Sprintf("dn: %s\nobjectClass: groupOfNames\ncn: %s\nmember: %s\n\n",
		GroupDN(name), name, strings.Join(members, "\nmember: "))
}

// PasswordPolicy, with its entry, locks an account for an hour at the sixth failure.
const (
	PasswordPolicy     = "overlay ppolicy\nppolicy_default cn=policy," + BaseDN
	PasswordPolicyLDIF = "dn: cn=policy," + BaseDN + "\nobjectClass: device\nobjectClass: pwdPolicy\n" +
		"pwdAttribute: userPassword\npwdLockout: TRUE\npwdMaxFailure: 6\npwdLockoutDuration: 3600\n\n"
)
