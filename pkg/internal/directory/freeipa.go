package directory

// freeIPAOthers are the branches in which FreeIPA keeps entries that look like people or groups, and
// are not: copies for old clients, staged and deleted people, system accounts, overrides, and the
// rules, roles and privileges that memberOf names.
var freeIPAOthers = []string{
	"cn=compat", "cn=provisioning", "cn=etc", "cn=views,cn=accounts",
	"cn=roles,cn=accounts", "cn=hostgroups,cn=accounts", "cn=pbac", "cn=hbac", "cn=sudo", "cn=alt", "cn=selinux", "cn=ca",
}

// recognizeFreeIPA tells FreeIPA from other trees on 389 by where it keeps people, and completes the layout.
func (c *conn) recognizeFreeIPA(l *layout) error {
	people, err := c.read("cn=users,cn=accounts,"+l.context, noAttributes)
	if people == nil {
		return err
	}

	l.kind = freeIPA
	for _, name := range freeIPAOthers {
		branch := name + "," + l.context
		if isWithin(l.userBase, branch) { // then it is meant
			continue
		}

		l.withoutPeople = append(l.withoutPeople, branch)
		if !isWithin(l.groups.base, branch) {
			l.groups.without = append(l.groups.without, branch)
		}
	}
	return nil
}
