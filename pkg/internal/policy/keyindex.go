package policy

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	// fewKeys is how many of a person's keys a question about a privilege goes through one by one.
	fewKeys = 32
	// maxKeyIndexes is how many indexes a person keeps. The oldest goes first.
	maxKeyIndexes = 16
)

// A keyIndex says which of a person's many keys are worth trying for one privilege. With it, a
// question costs about the same however many groups they are in.
//
// It only narrows the search. Whether a permit is there, in force and covers the scope is still
// asked of the policy each time.
type keyIndex struct {
	privilege *privilege // which is one application's, under one version of its settings
	edition   edition    // that application's sharedGrantsEdition

	anyScope []lead // one for each key that may give the privilege, in order
	byScope  []lead // by hash, and then in order
}

// A lead says that a key may have a permit on a scope. One on no scope is followed for every scope.
type lead struct {
	hash scopeHash
	key  int // its place among the identity's Keys
}

func compareLeads(a, b lead) int {
	return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(a.key, b.key))
}

// keyIndexOf returns a person's index for a privilege, and makes it if they have none that is current.
func (a *application) keyIndexOf(id *identity.Identity, wanted *privilege) *keyIndex {
	kept, _ := id.PermitMemo.Load().([]*keyIndex)
	for _, index := range kept {
		if index.privilege == wanted && index.edition == a.sharedGrantsEdition {
			return index
		}
	}

	fresh := a.newKeyIndex(id.Keys(), wanted)
	indexes := []*keyIndex{fresh}
	for _, index := range kept {
		if index.privilege != wanted && len(indexes) < maxKeyIndexes {
			indexes = append(indexes, index)
		}
	}

	id.PermitMemo.Store(indexes)
	return fresh
}

func (a *application) newKeyIndex(keys []string, wanted *privilege) *keyIndex {
	index := &keyIndex{privilege: wanted, edition: a.sharedGrantsEdition}
	for i, key := range keys {
		before := len(index.byScope)
		index.byScope = a.appendLeads(index.byScope, key, i, wanted)
		if len(index.byScope) > before {
			index.anyScope = append(index.anyScope, lead{key: i})
		}
	}

	slices.SortFunc(index.byScope, compareLeads)
	index.byScope = slices.Compact(index.byScope)
	return index
}

// appendLeads adds the leads to one key.
//
// Two kinds of key are always tried: a user's, so that the index outlasts changes to users'
// permits, and one with many permits, so that the index stays small.
func (a *application) appendLeads(leads []lead, key string, place int, wanted *privilege) []lead {
	grants := a.grants.get(key)
	if isUserKey(key) || len(grants) > fewGrants {
		return append(leads, lead{hash: unscoped, key: place})
	}

	var beforeAnyExpiry time.Time
	for g := range covering(grants, wanted, "", nil, beforeAnyExpiry) {
		leads = append(leads, lead{hash: g.hash, key: place})
	}
	return leads
}

// first returns what try finds for the first key, in the order of Keys, for which it finds anything.
// Hashes are the ancestry of the scope, which is empty for any.
func (x *keyIndex) first(scope string, hashes []scopeHash, try func(key int) *grant) *grant {
	var found *grant
	var foundAt int
	follow := func(leads []lead) {
		for _, l := range leads {
			if found != nil && l.key >= foundAt {
				return
			}
			if g := try(l.key); g != nil {
				found = g
				foundAt = l.key
			}
		}
	}

	if scope == "" {
		follow(x.anyScope)
		return found
	}
	for _, hash := range hashes {
		follow(x.leadsOn(hash))
	}
	return found
}

func (x *keyIndex) leadsOn(hash scopeHash) []lead {
	start := sort.Search(len(x.byScope), func(i int) bool { return x.byScope[i].hash >= hash })
	rest := x.byScope[start:]
	return rest[:sort.Search(len(rest), func(i int) bool { return rest[i].hash != hash })]
}
