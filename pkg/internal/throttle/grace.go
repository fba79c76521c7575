package throttle

import (
	"context"
	"time"
)

// How long one grace login stands in for further binds. Without a stamp a new password would go
// unnoticed, so then the time is short.
const (
	graceLoginFor             = 8 * time.Hour
	graceLoginWithoutStampFor = 5 * time.Minute
)

// A graceLogin is a bind that the directory granted although the password has expired. It grants
// only a few, and they are meant for changing the password. A client that sends its password with
// every request would use them up within minutes.
type graceLogin struct {
	Fingerprint string    `json:"password"`
	Owner       string    `json:"owner"`
	Stamp       string    `json:"stamp,omitempty"`
	At          time.Time `json:"at"`
	Until       time.Time `json:"until"`
}

// NoteGraceLogin records, for all instances, that a password has just used up a grace login.
func (t *Throttle) NoteGraceLogin(ctx context.Context, login Login) {
	lifetime := graceLoginFor
	if login.Stamp == "" {
		lifetime = graceLoginWithoutStampFor
	}

	t.updateRecord(ctx, t.accounts, login.Account, func(r *record, _ time.Time) bool {
		r.Grace = &graceLogin{
			Fingerprint: t.fingerprint(login.Account, login.Password),
			Owner:       login.owner(),
			Stamp:       login.Stamp,
			At:          login.Started,
			Until:       login.Started.Add(lifetime),
		}
		return true
	})
}

// HasGraceLogin reports whether a recent grace login has shown a password to be right, and nothing
// says that it has changed since. Ask it within Verify's bind, or it would answer any number of guesses.
func (t *Throttle) HasGraceLogin(ctx context.Context, login Login) bool {
	r, _ := t.accounts.Get(ctx, login.Account) // the store is resilient
	if r == nil {
		return false
	}

	r.prune(t.clock.Now(), t.deps.Revocations.Revoked(login.Account))
	if r.Grace == nil || r.Grace.Owner != login.owner() || r.Grace.Stamp != login.Stamp {
		return false
	}
	return r.Grace.Fingerprint == t.fingerprint(login.Account, login.Password)
}
