// Package identity describes a person as the directory knows them.
//
// A policy never looks at the fields. It asks for keys: case-folded strings
// such as "group:staff", one for each principal that the person satisfies.
package identity

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/postern/postern/pkg/internal/caseless"
)

// Keys, and the prefixes of keys. A group's DN has a prefix of its own, so
// that a group merely named like a DN cannot pass for it.
const (
	Anyone        = "anyone"
	Authenticated = "authenticated"
	UserPrefix    = "user:"
	GroupPrefix   = "group:"
	GroupDNPrefix = "dn:"
	AttrPrefix    = "attr:"
)

// An Identity is an indexed Profile, which never changes. Nil is the anonymous visitor.
type Identity struct {
	Profile
	// Memo is for the gate, to keep what it would otherwise derive at every request.
	Memo atomic.Value

	userKey string
	keys    []string
	// unambiguous has every key that the person holds. It is false for a group's alias, and for a
	// name that is Ambiguous.
	unambiguous map[string]bool
}

// New indexes a profile.
func New(profile Profile) *Identity {
	userKey := UserPrefix + caseless.Fold(profile.User)
	held := map[string]bool{Anyone: true, Authenticated: true, userKey: true}

	// Aliases come first, so that one group's alias cannot weaken another's own name.
	for _, group := range profile.Groups {
		for _, alias := range group.Aliases {
			held[GroupPrefix+caseless.Fold(alias)] = false
		}
	}

	for _, group := range profile.Groups {
		held[GroupPrefix+caseless.Fold(group.Name)] = !group.Ambiguous
		if dn, ok := CanonicalDN(group.DN); ok {
			held[GroupDNPrefix+dn] = true
		}
	}

	for name, values := range profile.Attributes {
		for _, value := range values {
			held[AttrPrefix+caseless.Fold(name+"="+value)] = true
		}
	}

	return &Identity{
		Profile:     profile,
		userKey:     userKey,
		keys:        slices.Sorted(maps.Keys(held)),
		unambiguous: held,
	}
}

var anonymousKeys = []string{Anyone}

// Keys lists every key that the person holds. The caller must not change it.
func (id *Identity) Keys() []string {
	if id == nil {
		return anonymousKeys
	}
	return id.keys
}

// UserKey is the key that names this person alone.
func (id *Identity) UserKey() string { return id.userKey }

// Holds reports whether key is among Keys.
func (id *Identity) Holds(key string) bool {
	if id == nil {
		return key == Anyone
	}

	_, held := id.unambiguous[key]
	return held
}

// HoldsUnambiguously is Holds, except that a group's alias or ambiguous name does not count.
func (id *Identity) HoldsUnambiguously(key string) bool {
	return id != nil && id.unambiguous[key]
}

// AccountOf returns what counters and revocations go by, given the directory's spelling of a name.
func AccountOf(user string) string { return caseless.Fold(user) }
