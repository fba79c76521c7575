package directory

import "github.com/postern/postern/pkg/internal/identity"

// idAttributes returns the attributes that tell an account from a later one of the same name.
func (l *layout) idAttributes() []string {
	if l.kind == activeDirectory {
		return []string{"objectGUID", "objectSid"}
	}
	return []string{"entryUUID"}
}

// identify fills in what tells the account from a later one of the same name.
func (a *Account) identify(profile *identity.Profile) {
	profile.ID = a.value("entryUUID")
	if profile.ID == "" {
		profile.ID = asText("objectGUID", a.value("objectGUID"))
	}
}
