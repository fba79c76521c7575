// Package identity describes a person as the directory knows them.
//
// A policy never looks at the fields. It asks for keys: case-folded strings
// such as "group:staff", one for each principal that the person satisfies.
//
// A directory takes many spellings for one name, and servers differ in which. So what counts for a
// person are only the spellings that their server surely matches (see Matching), and what counts
// against them is all that it may (see Denial).
package identity

import (
	"maps"
	"slices"
	"strings"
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
	// PolicyMemo and PermitMemo are the same for the evaluator: for local groups, and for finding permits.
	PolicyMemo, PermitMemo atomic.Value

	userKey string
	keys    []string
	held    map[string]use // has every one of keys

	deniable      map[string]bool // the loose forms that deny rules look for, unless they are held
	denialIndexes []string
	nameIndexes   []string
}

// A use is a set of places where a key counts for the person.
type use uint8

const (
	inRules       use = 1 << iota // and in permits
	inCaptures                    // where the path fills in the name
	inSuperadmins                 // not an alias, nor a name that is Ambiguous

	everyUse = inRules | inCaptures | inSuperadmins
	aliasUse = inRules | inCaptures
)

// New indexes a profile.
func New(profile Profile) *Identity {
	id := &Identity{Profile: profile, userKey: UserKey(profile.User)}
	id.held = map[string]use{Anyone: everyUse, Authenticated: everyUse, id.userKey: everyUse}

	for _, alias := range profile.Aliases {
		id.held[UserKey(alias)] |= aliasUse
	}
	for _, group := range profile.Groups {
		id.holdGroup(group)
	}
	for name, values := range profile.Attributes {
		for _, value := range values {
			id.holdValue(name, value)
		}
	}

	id.keys = slices.Sorted(maps.Keys(id.held))
	id.indexDenials(slices.Concat(id.keys, mapped(profile.SharedNames, UserKey)))

	for _, index := range id.denialIndexes {
		if strings.HasPrefix(index, UserPrefix) {
			id.nameIndexes = append(id.nameIndexes, index)
		}
	}
	return id
}

func (id *Identity) holdGroup(group Group) {
	// The long s and the Kelvin sign fold to plain letters, which Samba tells them from.
	dnUses := everyUse
	if strings.ContainsAny(group.Name+group.DN, "\u017f\u212a") {
		dnUses = aliasUse
	}

	nameUses := dnUses
	if group.Ambiguous {
		nameUses = aliasUse
	}

	id.hold(GroupPrefix, group.Name, nameUses)
	for _, alias := range group.Aliases {
		id.hold(GroupPrefix, alias, aliasUse)
	}

	for _, s := range id.Matching.dnSpellings(group.DN) {
		if dn, ok := respelledDN(group.DN, s.of); ok {
			id.held[GroupDNPrefix+dn] |= dnUses & s.uses
		}
	}
}

func (id *Identity) holdValue(attribute, value string) {
	prefix := AttrPrefix + caseless.Fold(attribute) + "="
	id.hold(prefix, value, everyUse)

	if encoded, isBinary := asInRule(value); isBinary {
		id.hold(prefix, encoded, everyUse)
	}
}

// hold adds a key for each spelling of a text. Uses add up, so one group's alias cannot weaken another's name.
func (id *Identity) hold(prefix, text string, uses use) {
	for _, s := range id.Matching.spellings(text) {
		id.held[prefix+caseless.Fold(s.of(text))] |= uses & s.uses
	}
}

// UserKey returns the key of a user name. It folds case and no more, since two accounts may differ
// in anything else.
func UserKey(name string) string { return UserPrefix + caseless.Fold(name) }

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

	return id.held[key] != 0
}

// HoldsCaptured is Holds for a key that a path has filled in. Fewer spellings count, as each is another folder.
func (id *Identity) HoldsCaptured(key string) bool { return id != nil && id.held[key]&inCaptures != 0 }

// HoldsUnambiguously is Holds, except that an alias or a group's ambiguous name does not count.
func (id *Identity) HoldsUnambiguously(key string) bool {
	return id != nil && id.held[key]&inSuperadmins != 0
}

// NameIndexes lists those DenialIndexes that are user names, which is at least one. The caller must not change it.
func (id *Identity) NameIndexes() []string { return id.nameIndexes }

// AccountOf returns what counters and revocations go by, given the directory's spelling of a name.
func AccountOf(user string) string { return caseless.Fold(user) }
