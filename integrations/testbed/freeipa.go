package testbed

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// ServiceDNFreeIPA is a system account, as FreeIPA's administrators make for applications.
const ServiceDNFreeIPA = "uid=postern,cn=sysaccounts,cn=etc," + BaseDN

// StartFreeIPA starts a tree of FreeIPA's shape on 389: its containers, the names of its attributes
// and classes, its use of memberOf, and about what it lets a signed-in account read. FreeIPA's own
// plugins are missing, so the copies under cn=compat are plain entries, and nothing locks an account.
func StartFreeIPA(t testing.TB) *DS389 {
	t.Helper()
	s := create389(t, "no")
	s.BindDN = ServiceDNFreeIPA
	Write(t, s.configFolder(), "schema/70freeipa.ldif", freeIPASchema())

	s.Start(t)
	s.Modify(t, freeIPAMemberOf)
	s.Restart(t)

	s.Modify(t, freeIPATree())
	return s
}

// freeIPAAttributes lists attributes by their syntax and matching rule.
var freeIPAAttributes = []struct{ definition, names string }{
	{
		"EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15",
		"ipaUniqueID ipaNTSecurityIdentifier krbPrincipalName krbCanonicalName",
	},
	{
		"EQUALITY generalizedTimeMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.24",
		"krbPrincipalExpiration krbPasswordExpiration krbLastPwdChange krbLastFailedAuth krbLastAdminUnlock",
	},
	{
		"EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27",
		"krbLoginFailedCount krbPwdMaxFailure krbPwdLockoutDuration krbPwdFailureCountInterval krbMaxPwdLife",
	},
	{"EQUALITY distinguishedNameMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.12", "memberUser memberHost krbPwdPolicyReference"},
}

// freeIPAClasses each allow all those attributes.
var freeIPAClasses = []string{
	"ipaObject", "krbPrincipalAux", "krbPwdPolicy", "ipaUserGroup", "nestedGroup", "ipaHostGroup",
	"ipaHBACRule", "ipaSudoRule", "ipaNisNetgroup",
}

func freeIPASchema() string {
	lines := []string{"dn: cn=schema"}
	allowed := []string{"cn", "member", "memberOf", "description"}

	for _, attributes := range freeIPAAttributes {
		for name := range strings.FieldsSeq(attributes.names) {
			lines = append(lines, fmt.Sprintf("attributeTypes: ( %s-oid NAME '%[1]s' %s )", name, attributes.definition))
			allowed = append(allowed, name)
		}
	}

	for _, name := range freeIPAClasses {
		const format = "objectClasses: ( %s-oid NAME '%[1]s' SUP top AUXILIARY MAY ( %s ) )"
		lines = append(lines, fmt.Sprintf(format, name, strings.Join(allowed, " $ ")))
	}
	return strings.Join(lines, "\n") + "\n"
}

const freeIPAMemberOf = `dn: cn=MemberOf Plugin,cn=plugins,cn=config
changetype: modify
replace: nsslapd-pluginEnabled
nsslapd-pluginEnabled: on
-
add: memberOfGroupAttr
memberOfGroupAttr: memberUser
memberOfGroupAttr: memberHost
`

// freeIPARoot lets those who have signed in read all but passwords, the state of lock-outs, and roles.
const freeIPARoot = "dn: " + BaseDN + `
objectClass: domain
aci: (targetattr != "userPassword || aci || krbLoginFailedCount || krbLastFailedAuth || krbLastAdminUnlock ||
  krbPwdPolicyReference")(targetfilter = "(!(objectClass=krbPwdPolicy))")(version 3.0; acl "read";
  allow (read, search, compare) userdn = "ldap:///all";)
aci: (target = "ldap:///cn=*,cn=roles,cn=accounts,` + BaseDN + `")(targetattr = "*")(version 3.0; acl "roles";
  deny (read, search, compare) userdn = "ldap:///anyone";)

`

var freeIPAContainers = []string{
	"cn=accounts", "cn=users,cn=accounts", "cn=groups,cn=accounts", "cn=roles,cn=accounts", "cn=hostgroups,cn=accounts",
	"cn=compat", "cn=users,cn=compat", "cn=groups,cn=compat",
	"cn=provisioning", "cn=accounts,cn=provisioning", "cn=staged users,cn=accounts,cn=provisioning",
	"cn=etc", "cn=sysaccounts,cn=etc", "cn=hbac", "cn=sudo", "cn=sudorules,cn=sudo", "cn=alt", "cn=ng,cn=alt",
	"cn=pbac", "cn=privileges,cn=pbac", "cn=kerberos", "cn=" + Realm + ",cn=kerberos",
}

func freeIPATree() string {
	entries := []string{freeIPARoot}
	for _, container := range freeIPAContainers {
		entries = append(entries, ldifEntry(container+","+BaseDN, "objectClass: nsContainer"))
	}

	service := ldifEntry(ServiceDNFreeIPA,
		"objectClass: account", "objectClass: simpleSecurityObject", "userPassword: "+ServicePassword)
	return strings.Join(entries, "") + service
}

func ldifEntry(dn string, lines ...string) string {
	return "dn: " + dn + "\n" + strings.Join(lines, "\n") + "\n\n"
}

// IPAUserDN is where FreeIPA keeps a person.
func IPAUserDN(user string) string { return "uid=" + user + ",cn=users,cn=accounts," + BaseDN }

// IPAGroupDN is where FreeIPA keeps a group.
func IPAGroupDN(name string) string { return "cn=" + name + ",cn=groups,cn=accounts," + BaseDN }

// IPAUserLDIF is a person with more lines, and then their copy under cn=compat. The password is the
// name followed by "-pw".
func IPAUserLDIF(user string, lines ...string) string {
	posix := []string{"objectClass: posixAccount", "cn: " + user, "uidNumber: 1000", "gidNumber: 1000", "homeDirectory: /home/" + user}
	own := []string{
		"objectClass: inetOrgPerson", "objectClass: inetUser", "objectClass: krbPrincipalAux", "objectClass: ipaObject",
		"sn: " + user, "userPassword: " + user + "-pw", "ipaUniqueID: " + rand.Text(),
		"krbPrincipalName: " + user + "@" + Realm, "krbCanonicalName: " + user + "@" + Realm,
	}

	person := ldifEntry(IPAUserDN(user), slices.Concat(posix, own, lines)...)
	return person + ldifEntry("uid="+user+",cn=users,cn=compat,"+BaseDN, posix...)
}

// IPAGroupLDIF is a group of users and groups, by DN.
func IPAGroupLDIF(name string, members ...string) string {
	lines := []string{
		"objectClass: groupOfNames", "objectClass: nestedGroup", "objectClass: ipaUserGroup", "ipaUniqueID: " + rand.Text(),
	}
	for _, member := range members {
		lines = append(lines, "member: "+member)
	}
	return ldifEntry(IPAGroupDN(name), lines...)
}
