package policy

import (
	"slices"

	"github.com/postern/postern/pkg/internal/identity"
)

// localGroups are a person's memberships, by how surely they name the person. Each list includes
// the one before it.
type localGroups struct {
	own      []membership // by the user name: these alone can make a superadmin
	local    []membership // by an alias too
	deniable []membership // by any name in any spelling: these hold in deny rules
}

// keptGroups are the localGroups of a person with several names, under one edition of the members.
type keptGroups struct {
	localGroups
	edition edition
}

// localGroupsOf finds a person's memberships. Nearly always they are one list of the policy.
func (p *Policy) localGroupsOf(id *identity.Identity) localGroups {
	names := id.NameIndexes()
	first := p.members.get(names[0])

	isRespelled := func(m membership) bool { return m.userKey != id.UserKey() }
	if len(names) == 1 && !slices.ContainsFunc(first, isRespelled) {
		return localGroups{own: first, local: first, deniable: first}
	}

	// Sorting them out allocates, which a warm request must not.
	if kept, ok := id.PolicyMemo.Load().(*keptGroups); ok && kept.edition == p.membersEdition {
		return kept.localGroups
	}
	groups := p.sortMemberships(id)
	id.PolicyMemo.Store(&keptGroups{localGroups: groups, edition: p.membersEdition})
	return groups
}

func (p *Policy) sortMemberships(id *identity.Identity) localGroups {
	var candidates []membership
	for _, name := range id.NameIndexes() {
		candidates = append(candidates, p.members.get(name)...)
	}
	slices.SortFunc(candidates, compareMemberships)

	var groups localGroups
	for _, m := range candidates {
		if m.userKey == id.UserKey() {
			groups.own = append(groups.own, m)
		}
		if id.Holds(m.userKey) {
			groups.local = append(groups.local, m)
		}
		if id.MeetsKey(m.userKey) {
			groups.deniable = append(groups.deniable, m)
		}
	}
	return groups
}
