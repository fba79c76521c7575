package identity

import "time"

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
	// Revoked takes the result of AccountOf, and returns zero for never. It asks memory alone.
	Revoked(account string) time.Time
}
