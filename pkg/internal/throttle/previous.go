package throttle

import (
	"context"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	maxSeenPasswords = 4
	// seenPasswordsFor is how long an account's passwords are kept after its last sign-in.
	seenPasswordsFor = 90 * 24 * time.Hour
	// changeRounding is how much earlier than a change its time may be, by rounding and by the clocks.
	changeRounding = 2 * time.Second
)

// errPrevious does not call the password wrong, which would be remembered past the directory's period.
var errPrevious = &identity.Rejection{Reason: "the password was in use before its last change"}

// A Change is the last change of an account's password, in a directory that accepts the previous
// password for a while. It is zero elsewhere.
type Change struct {
	At time.Time
	// PreviousUntil is when the directory stops accepting the previous password.
	PreviousUntil time.Time
	// Version, if not empty, tells a new password from a new At for the same one.
	Version string
}

// seenPasswords are an account's last right passwords, oldest first. They are stored in Redis.
//
// Active Directory accepts the previous password for an hour, and its answer does not say which of
// the two it was given. So a password that was last seen before the last change is refused for that
// hour. It may have been set again, so it is not refused for longer. A revocation lifts nothing
// here, as it often follows the reset of a stolen password.
type seenPasswords struct {
	Passwords []seenPassword `json:"passwords"`
}

type seenPassword struct {
	Fingerprint   string    `json:"password"`
	SetAt         time.Time `json:"set_at"`
	PreviousUntil time.Time `json:"previous_until"`
	Version       string    `json:"version,omitempty"`
	FirstSeen     time.Time `json:"first_seen"`
}

// bindUnlessPrevious calls bind, unless the password is taken for the previous one.
func (t *Throttle) bindUnlessPrevious(ctx context.Context, login Login, bind func(context.Context) error) error {
	if login.Change.At.IsZero() {
		return bind(ctx)
	}

	// By the entry's id where there is one: a renamed account keeps its passwords, and a namesake starts without.
	owner := login.owner()
	current := seenPassword{
		Fingerprint:   t.fingerprint(owner, login.Password),
		SetAt:         login.Change.At,
		PreviousUntil: login.Change.PreviousUntil,
		Version:       login.Change.Version,
	}

	seen, _ := t.passwords.Get(ctx, owner) // the store is resilient
	if seen != nil && seen.isPrevious(current, t.clock.Now()) {
		return errPrevious
	}
	if err := bind(ctx); err != nil {
		return err
	}

	_ = t.passwords.Update(ctx, owner, func(seen *seenPasswords, _ bool) (time.Duration, bool) {
		seen.add(current, t.clock.Now())
		return seenPasswordsFor, true
	})
	return nil
}

// isPrevious reports whether a password was last seen before a change whose period still runs. That
// change may be known only from another password, if the server at hand has yet to hear of it.
func (s *seenPasswords) isPrevious(current seenPassword, now time.Time) bool {
	at := s.indexOf(current.Fingerprint)
	if at < 0 {
		return false
	}

	earlier := s.Passwords[at]
	replacesIt := func(later seenPassword) bool {
		isSameVersion := later.Version != "" && later.Version == earlier.Version

		// A controller that is behind takes the new password, and shows the old time.
		isTheNewOne := earlier.FirstSeen.After(later.SetAt.Add(changeRounding))
		return later.SetAt.After(earlier.SetAt) && now.Before(later.PreviousUntil) && !isSameVersion && !isTheNewOne
	}
	return replacesIt(current) || slices.ContainsFunc(s.Passwords, replacesIt)
}

// add records a right password.
func (s *seenPasswords) add(current seenPassword, now time.Time) {
	// Past the period, a second password under one change must be newer than what the server shows:
	// a controller asks another before it refuses one. Recorded now, it would soon pass for the previous.
	sharesChange := func(other seenPassword) bool {
		return other.SetAt.Equal(current.SetAt) && other.Fingerprint != current.Fingerprint
	}
	if !now.Before(current.PreviousUntil) && slices.ContainsFunc(s.Passwords, sharesChange) {
		return
	}

	current.FirstSeen = now
	if at := s.indexOf(current.Fingerprint); at >= 0 {
		if s.Passwords[at].SetAt.After(current.SetAt) { // this server is behind
			return
		}
		current.FirstSeen = s.Passwords[at].FirstSeen
		s.Passwords = slices.Delete(s.Passwords, at, at+1)
	}

	s.Passwords = append(s.Passwords, current)
	s.Passwords = s.Passwords[max(0, len(s.Passwords)-maxSeenPasswords):]
}

func (s *seenPasswords) indexOf(fingerprint string) int {
	return slices.IndexFunc(s.Passwords, func(seen seenPassword) bool { return seen.Fingerprint == fingerprint })
}
