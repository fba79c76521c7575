package identity

import (
	"strings"
	"time"
)

// A Method is a way of proving who one is. Its text is stored with sessions, and must not change.
type Method string

// The methods.
const (
	ByPassword Method = "password"
	ByKerberos Method = "kerberos"
	ByToken    Method = "token"
)

// Revocations tells when "postern user revoke" was last run for an account. All
// that was proved, cached or counted before then is void.
type Revocations interface {
	// Revoked takes the result of AccountOf, AccountOfID or AccountOfAlias, and returns zero for
	// never. It asks memory alone.
	Revoked(account string) time.Time
}

// AccountOfID returns what a revocation goes by that holds under any name. The text is stored. It has
// capitals, which no result of AccountOf has.
func AccountOfID(id string) string { return idPrefix + id }

const idPrefix = "ID "

// IDOfAccount undoes AccountOfID.
func IDOfAccount(account string) (id string, isID bool) { return strings.CutPrefix(account, idPrefix) }

// AccountOfAlias returns what a revocation goes by that holds for whoever has a name among their
// aliases. It is for when the directory could not say who that is.
func AccountOfAlias(name string) string { return "ALIAS " + AccountOf(name) }

// RevocationKeys returns all that a revocation of this person may go by.
func (p *Profile) RevocationKeys() []string {
	keys := []string{AccountOf(p.User)}
	for _, id := range p.UniqueIDs() {
		keys = append(keys, AccountOfID(id))
	}
	for _, alias := range p.Aliases {
		keys = append(keys, AccountOfAlias(alias))
	}
	return keys
}
