package directory

import (
	"time"

	"github.com/go-ldap/ldap/v3"
)

const (
	reasonPasswordExpired = "the password has expired"
	reasonMustChange      = "the password must be changed"
	reasonOutsideHours    = "sign-in is not permitted at this time"
)

// previousPasswordPeriod is how long Windows and Samba, unless told otherwise, go on accepting a
// password that has been replaced.
const previousPasswordPeriod = time.Hour

// A PasswordState is what the entry, and then a bind, show of an account's password.
type PasswordState struct {
	// Owner tells the account from a later one of the same name. It may be empty.
	Owner string
	// WasReset is set if an administrator has marked the password as one to be changed.
	WasReset bool

	// SetAt is when it was set, and until PreviousUntil a bind accepts the one before too. Both are
	// zero where the server does no such thing.
	SetAt, PreviousUntil time.Time
	// Version, if known, stays the same when SetAt changes although the password does not.
	Version string

	// UsedGraceLogin is set by CheckPassword if the password has expired, and the bind was one of
	// the few that the directory still grants.
	UsedGraceLogin bool
	// MetLock is set by CheckPassword if the bind was refused for the state of the account, which
	// the entry may not show.
	MetLock bool
}

func (a *Account) passwordState() PasswordState {
	state := PasswordState{Owner: a.profile().ID, WasReset: a.isTrue("pwdReset")}

	setAt, ok := domainTime(a.number("pwdLastSet"))
	if ok && a.layout.kind == activeDirectory {
		state.SetAt = setAt
		state.PreviousUntil = setAt.Add(previousPasswordPeriod + clockSkew)
		state.Version = a.value("msDS-KeyVersionNumber")
	}
	return state
}

// passwordStamp returns a text that changes when the password does. It is exact if it changes at no
// other time.
func (l *layout) passwordStamp(entry *ldap.Entry) (stamp string, exact bool) {
	value := entry.GetEqualFoldAttributeValue

	changedAt := value("pwdLastSet") + value("pwdChangedTime") + value("krbLastPwdChange")
	if changedAt != "" && changedAt != "0" {
		return changedAt, true
	}

	// Each wrong password would change the entry, and so be tried again. Where 389 lets passwords
	// expire, a new one gets a new time.
	if l.recordsFailures {
		return value("passwordExpirationTime"), false
	}
	return value("entryCSN") + value("modifyTimestamp"), false
}

func (a *Account) hasExpiredKerberosPassword() bool {
	return hasEndedInKerberos(a.value("krbPasswordExpiration"), time.Now())
}
