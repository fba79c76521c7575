package throttle

import (
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
)

const (
	familiarFor = 30 * 24 * time.Hour
	maxFamiliar = 64
	maxAttempts = 256

	// sharedBucket counts for all addresses that are not familiar. The other buckets are named by their address.
	sharedBucket = ""
)

// A record is what all instances know about one account's passwords, which
// appear only as fingerprints. It is stored in Redis, so its JSON must not change.
type record struct {
	Familiar      map[string]time.Time `json:"familiar,omitempty"` // addresses that have signed in, and when last
	Attempts      []attempt            `json:"attempts,omitempty"` // oldest first
	Fingerprint   string               `json:"password,omitempty"` // of the last right password
	FingerprintAt time.Time            `json:"password_at,omitzero"`
	Grace         *graceLogin          `json:"grace,omitempty"`
}

// An attempt is a password that was wrong, or is being checked right now.
type attempt struct {
	Fingerprint string    `json:"password"`
	Bucket      string    `json:"count,omitempty"` // "count" is its stored name
	At          time.Time `json:"at"`
	Until       time.Time `json:"until"` // when it is forgotten
	Pending     bool      `json:"pending,omitempty"`
	Stamp       string    `json:"stamp,omitempty"` // the account's at the time
	// AccountUnusable is set if the account was rejected, not the password. It counts, but may be tried again.
	AccountUnusable bool `json:"unjudged,omitempty"`
}

// prune drops what has run out, and all from before the account's last revocation.
func (r *record) prune(now, revoked time.Time) {
	r.Attempts = slices.DeleteFunc(r.Attempts, func(a attempt) bool {
		return !a.Until.After(now) || a.At.Before(revoked)
	})
	r.Attempts = r.Attempts[max(0, len(r.Attempts)-maxAttempts):]

	maps.DeleteFunc(r.Familiar, func(_ string, at time.Time) bool {
		return now.Sub(at) > familiarFor || at.Before(revoked)
	})

	if r.Grace != nil && (!r.Grace.Until.After(now) || r.Grace.At.Before(revoked)) {
		r.Grace = nil
	}
}

// lifetime is how long the record is worth keeping.
func (r *record) lifetime(now time.Time) time.Duration {
	if len(r.Familiar) > 0 {
		return familiarFor
	}

	var longest time.Duration
	if r.Grace != nil {
		longest = r.Grace.Until.Sub(now)
	}
	for _, a := range r.Attempts {
		longest = max(longest, a.Until.Sub(now))
	}
	return longest
}

func (r *record) bucketOf(address string) string {
	if _, familiar := r.Familiar[address]; familiar {
		return address
	}
	return sharedBucket
}

// failures returns the times of a bucket's wrong passwords after a time.
func (r *record) failures(bucket string, after time.Time) []time.Time {
	var times []time.Time
	for _, a := range r.Attempts {
		if a.Bucket == bucket && !a.Pending && a.At.After(after) {
			times = append(times, a.At)
		}
	}
	return times
}

// blockAfter returns the notice that some failures have reached a limit, or the zero Notice.
//
// The block ends when fewer than limit are left in the window. With a limit of
// two, a window of five minutes and failures at 12:00, 12:01 and 12:03, that is at 12:06.
func blockAfter(topic broadcast.Topic, failures []time.Time, limit int, window time.Duration) broadcast.Notice {
	if len(failures) < limit {
		return broadcast.Notice{}
	}

	slices.SortFunc(failures, time.Time.Compare)
	return broadcast.Notice{
		Topic: topic,
		At:    failures[len(failures)-1],
		Until: failures[len(failures)-limit].Add(window),
	}
}

// hasRoom reports whether an attempt fits in its bucket beside the other passwords there, pending ones included.
func (r *record) hasRoom(next attempt, config Config) bool {
	others := 0
	for _, a := range r.Attempts {
		if a.Bucket == next.Bucket && a.Fingerprint != next.Fingerprint && next.At.Sub(a.At) < config.Window {
			others++
		}
	}
	return others < config.Failures
}

// knowsWrong reports whether the directory has judged this very password since the account's last change.
func (r *record) knowsWrong(next attempt) bool {
	return slices.ContainsFunc(r.Attempts, func(a attempt) bool {
		return !a.Pending && !a.AccountUnusable && a.Fingerprint == next.Fingerprint && a.Stamp == next.Stamp
	})
}

// reserve adds an attempt that is being checked. It lapses by itself, should its instance die.
func (r *record) reserve(next attempt, until time.Time) {
	next.Pending = true
	next.Until = until

	r.release(next.Fingerprint)
	r.Attempts = append(r.Attempts, next)
}

// release undoes reserve.
func (r *record) release(fingerprint string) {
	r.Attempts = slices.DeleteFunc(r.Attempts, func(a attempt) bool { return a.Fingerprint == fingerprint && a.Pending })
}

// forget removes all attempts with a password.
func (r *record) forget(fingerprint string) {
	r.Attempts = slices.DeleteFunc(r.Attempts, func(a attempt) bool { return a.Fingerprint == fingerprint })
}

// noteRightPassword records the account's password, and reports whether it had another before.
func (r *record) noteRightPassword(right attempt) (changed bool) {
	changed = r.Fingerprint != "" && r.Fingerprint != right.Fingerprint

	if r.Grace != nil && r.Grace.Fingerprint != right.Fingerprint {
		r.Grace = nil
	}

	if right.At.After(r.FingerprintAt) { // a slow check of the old password may end after one of the new
		r.Fingerprint = right.Fingerprint
		r.FingerprintAt = right.At
	}
	return changed
}

// markFamiliar adds an address, and drops the longest unused if there are too many.
func (r *record) markFamiliar(address string, now time.Time) {
	if address == unknownAddress {
		return
	}
	if r.Familiar == nil {
		r.Familiar = map[string]time.Time{}
	}
	r.Familiar[address] = now

	if len(r.Familiar) > maxFamiliar {
		byLastUse := func(a, b string) int { return r.Familiar[a].Compare(r.Familiar[b]) }
		oldest := slices.MinFunc(slices.Collect(maps.Keys(r.Familiar)), byLastUse)
		delete(r.Familiar, oldest)
	}
}
