package directory

import "github.com/go-ldap/ldap/v3"

// domainMembers inspects a group in Active Directory, where a hidden list looks like an empty one.
func (in *inspection) domainMembers(group *ldap.Entry) error {
	if members := listedMembers(group); len(members) > 0 {
		return in.members(group, members)
	}
	if in.layout.isInAnotherDomain(group.DN) {
		in.doubt("%s shows no members, and a Global Catalog has those of another domain's group only if it is universal; "+
			"unless it is empty, make it so", group.DN)
		return nil
	}

	if isSecurityGroup := numberIn(group, "groupType") < 0; !isSecurityGroup { // which no token has
		return in.hiddenDistributionGroup(group)
	}

	hasTokens, err := in.holdsForMost(func(dn string) (bool, error) {
		sids, err := in.conn.tokenGroups(dn)
		return len(sids) > 0, err
	})
	if err == nil && !hasTokens {
		in.doubt("%s shows no members, and people show no tokenGroups; unless it is empty or a primary group, "+
			"let ldap.bind_dn read its member", group.DN)
	}
	return err
}

// hiddenDistributionGroup inspects one that shows no members. Their memberOf may make up for that.
func (in *inspection) hiddenDistributionGroup(group *ldap.Entry) error {
	members, err := in.claiming(equals("memberOf", group.DN))
	if err == nil && len(members) == 0 {
		in.doubt("%s shows no members, and nobody's memberOf names it; unless it is empty, let ldap.bind_dn read its member", group.DN)
	}
	return err
}
