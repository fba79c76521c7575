package gate

import (
	"slices"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// maxRenderings is for how many applications a person keeps a truncated rendering. The oldest goes first.
const maxRenderings = 8

// A memo is kept with an identity, so that a warm request need not encode it again. It never changes.
type memo struct {
	renderings    []*rendering // the latest first
	localGroups   []string     // those that they list
	groupsEdition uint64       // under which the person was last seen to be in these
}

// memoOf returns a person's memo, which has no renderings if their local groups have changed.
func memoOf(current *policy.Policy, who *identity.Identity) *memo {
	kept, ok := who.Memo.Load().(*memo)
	if ok && kept.groupsEdition == current.GroupsEdition() {
		return kept
	}

	fresh := &memo{localGroups: current.LocalGroups(who), groupsEdition: current.GroupsEdition()}
	if ok && slices.Equal(kept.localGroups, fresh.localGroups) {
		fresh.renderings = kept.renderings
	}
	who.Memo.Store(fresh)
	return fresh
}

// with returns the memo with one more rendering, in place of any for the same application.
func (m *memo) with(fresh *rendering) *memo {
	changed := *m
	changed.renderings = []*rendering{fresh}
	for _, r := range m.renderings {
		if r.truncatedFor != fresh.truncatedFor && len(changed.renderings) < maxRenderings {
			changed.renderings = append(changed.renderings, r)
		}
	}
	return &changed
}
