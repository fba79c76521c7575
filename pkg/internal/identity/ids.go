package identity

import (
	"slices"
	"strings"
	"time"
)

// An id tells an account from a later one of the same name. A credential records one, and a Profile
// has all that the entry shows. The text is stored, and must not change: an entryUUID or an objectGUID
// stands alone, and any other follows its kind and a colon, as in "nsUniqueId:e2163a96-...".

// creationKind is the kind of an id that is only the entry's time of creation. That tells namesakes
// apart, but accounts of different names may share it.
const creationKind = "created"

// NewID returns the id that an attribute's value makes.
func NewID(kind, value string) string { return kind + ":" + value }

// CreationID returns the id that an entry's time of creation makes.
func CreationID(created time.Time) string {
	return NewID(creationKind, created.UTC().Format("20060102150405Z"))
}

// IsUniqueID reports whether an id is one account's alone, under whatever name.
func IsUniqueID(id string) bool { return id != "" && kindOfID(id) != creationKind }

func kindOfID(id string) string {
	if kind, _, found := strings.Cut(id, ":"); found {
		return kind
	}
	return ""
}

// CredentialID returns the id for a new credential to record, or nothing if the entry shows none.
func (p *Profile) CredentialID() string {
	if p.ID == "" && len(p.OtherIDs) > 0 {
		return p.OtherIDs[0]
	}
	return p.ID
}

// UniqueIDs returns the ids that are this account's alone.
func (p *Profile) UniqueIDs() []string {
	all := append([]string{p.ID}, p.OtherIDs...)
	return slices.DeleteFunc(all, func(id string) bool { return !IsUniqueID(id) })
}

// HasID reports whether the entry shows an id, or a SID.
func (p *Profile) HasID(id string) bool {
	return id != "" && (id == p.ID || id == p.SID || slices.Contains(p.OtherIDs, id))
}

// A Match says whose a credential is.
type Match uint8

// The matches.
const (
	// NoTelling means that the entry no longer shows the kind of id that the credential has.
	NoTelling Match = iota
	// Namesake means that the credential was given to another account of that name.
	Namesake
	// SameAccount means that the ids agree, or that the credential has none and nothing speaks against it.
	SameAccount
)

// Match judges a credential that bears one of this person's names, by its id and when it was given.
func (p *Profile) Match(id string, given time.Time) Match {
	switch {
	case p.HasID(id):
		return SameAccount
	case p.Created.After(given), p.Inherited.After(given):
		return Namesake
	case id == "":
		return SameAccount
	case p.showsKind(kindOfID(id)):
		return Namesake
	default:
		return NoTelling
	}
}

func (p *Profile) showsKind(kind string) bool {
	isOfKind := func(id string) bool { return id != "" && kindOfID(id) == kind }
	return isOfKind(p.ID) || slices.ContainsFunc(p.OtherIDs, isOfKind)
}
