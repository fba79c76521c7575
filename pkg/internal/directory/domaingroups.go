package directory

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-ldap/ldap/v3"
)

// distributionGroups matches the groups that tokenGroups leaves out, of each of the three scopes.
const distributionGroups = "(|(groupType=2)(groupType=4)(groupType=8))"

// climbDomainFrom is climbFrom for Active Directory, where a search by member is slow: Samba has no
// index for it.
//
// The person's tokenGroups has the SIDs of all their security groups, nested and primary ones too.
// Distribution groups come from following memberOf. Only where the service account is shown neither
// does this search by member.
func (w *groupWalk) climbDomainFrom(person *ldap.Entry) error {
	hasToken, err := w.addSecurityGroups(person)
	if err != nil {
		return err
	}
	if err := w.addDirectGroups(person, hasToken); err != nil {
		return err
	}

	// A group without memberOf is in no other, or hides it. One that shows it settles that.
	canFollow := hasToken
	for len(w.nextLevel) > 0 {
		level := w.takeLevel()
		canFollow = canFollow || slices.ContainsFunc(level, showsMemberOf)

		unfollowed := level
		if canFollow {
			unfollowed = slices.DeleteFunc(slices.Clone(level), func(group *ldap.Entry) bool { return !isHidden(group) })
		}
		if err := w.searchByMembers(unfollowed); err != nil {
			return err
		}

		if err := w.followInBulk(level); err != nil {
			return err
		}
	}
	return nil
}

// isInAnotherDomain reports whether the server has only a Global Catalog's copy of an entry.
func (l *layout) isInAnotherDomain(dn string) bool {
	return l.serversDomain != "" && dnKey(domainOf(dn)) != dnKey(l.serversDomain)
}

func showsMemberOf(entry *ldap.Entry) bool {
	ranged, _ := rangeOf(entry, "memberOf")
	return len(ranged) > 0 || entry.GetEqualFoldAttributeValue("memberOf") != ""
}

// addSecurityGroups adds the groups in a person's token or, if that is hidden, their primary group.
func (w *groupWalk) addSecurityGroups(person *ldap.Entry) (hasToken bool, err error) {
	sids, err := w.conn.tokenGroups(person.DN)
	if err != nil {
		return false, err
	}
	if len(sids) > 0 {
		return true, w.addBySID(person, sids)
	}

	primary, ok := primaryGroupSID(person)
	if !ok {
		const cure = "let the service account read tokenGroups, or objectSid and primaryGroupID"
		return false, fmt.Errorf("%w: the primary group of %s cannot be seen; %s", errIncomplete, person.DN, cure)
	}
	return false, w.addBySID(person, []string{string(primary)})
}

// tokenGroups returns binary SIDs, or none if the server will not or cannot compute them.
func (c *conn) tokenGroups(dn string) ([]string, error) {
	entry, err := c.read(dn, "tokenGroups")
	if isAnswer(err) {
		return nil, nil
	}
	if entry == nil {
		return nil, err
	}

	return c.values(entry, "tokenGroups")
}

// addBySID adds the groups of a person's own domain that have some SIDs. A Global Catalog also shows
// other domains, whose built-in groups have the same ones.
func (w *groupWalk) addBySID(person *ldap.Entry, sids []string) error {
	domain := dnKey(domainOf(person.DN))

	groups, err := w.groupsWith("objectSid", sids)
	for _, group := range groups {
		if dnKey(domainOf(group.DN)) == domain {
			w.add(group)
		}
	}
	return err
}

// groupsWith returns the groups whose attribute has one of some values.
func (w *groupWalk) groupsWith(attribute string, values []string) ([]*ldap.Entry, error) {
	var groups []*ldap.Entry
	for some := range slices.Chunk(values, filtersPerSearch) {
		found, err := w.list(allOf(equalsAny(attribute, some), w.layout.groupFilter), groupAttributes...)
		if err != nil {
			return nil, err
		}
		groups = append(groups, found...)
	}

	return groups, nil
}

// addDirectGroups adds the groups that list a person. One without memberOf is in none, or hides it.
func (w *groupWalk) addDirectGroups(person *ldap.Entry, hasToken bool) error {
	switch {
	case showsMemberOf(person):
		return w.followInBulk([]*ldap.Entry{person})
	case hasToken:
		return w.search([]string{allOf(distributionGroups, equals("member", person.DN))})
	default:
		return w.searchByMembers([]*ldap.Entry{person})
	}
}

// followInBulk is followMemberOf for many members, with one search for many groups.
func (w *groupWalk) followInBulk(members []*ldap.Entry) error {
	var dns []string
	for _, member := range members {
		parents, err := w.conn.values(member, "memberOf")
		if err != nil {
			return err
		}
		dns = append(dns, slices.DeleteFunc(slices.Clone(parents), w.has)...)
	}
	slices.Sort(dns)
	dns = slices.Compact(dns)

	groups, err := w.groupsWith("distinguishedName", dns)
	if err != nil {
		return err
	}
	for _, group := range groups {
		w.add(group)
	}

	for _, dn := range dns { // those that are hidden, or in another domain
		if err := w.follow(dn); err != nil {
			return err
		}
	}
	return nil
}

// primaryGroupSID returns the binary SID of a person's primary group. That is the person's own SID,
// with its last number replaced by primaryGroupID.
func primaryGroupSID(person *ldap.Entry) ([]byte, bool) {
	sid := []byte(person.GetEqualFoldAttributeValue("objectSid"))
	groupID, err := strconv.ParseUint(person.GetEqualFoldAttributeValue("primaryGroupID"), 10, 32)
	if err != nil || !isSID(sid) {
		return nil, false
	}

	domain := sid[:len(sid)-sidNumberSize]
	return binary.LittleEndian.AppendUint32(domain, uint32(groupID)), true
}
