package identity

import (
	"errors"
	"strconv"
	"time"
)

// A Rejection says that credentials are not good. Any other error from signing
// in means that there is no telling, which is an outage and never a no.
type Rejection struct {
	// Reason is for the log and the audit trail, never for the visitor.
	Reason string
	// User is the directory's spelling. It is empty if that is unknown, as a typed name may be a password.
	User string
	// IsWrong is set if the name or the password was wrong, rather than the account unusable.
	IsWrong bool
	// RetryAfter is set if the credentials were throttled rather than judged.
	RetryAfter time.Duration
}

func (r *Rejection) Error() string { return r.Reason }

// IsRejection tells credentials that are not good from an outage.
func IsRejection(err error) bool {
	_, ok := errors.AsType[*Rejection](err)
	return ok
}

// RetryAfter returns the value of that header if err is a throttle's Rejection, and else nothing.
func RetryAfter(err error) string {
	rejection, ok := errors.AsType[*Rejection](err)
	if !ok || rejection.RetryAfter <= 0 {
		return ""
	}

	seconds := (rejection.RetryAfter + time.Second - 1) / time.Second
	return strconv.Itoa(int(seconds))
}
