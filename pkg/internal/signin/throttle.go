package signin

import (
	"maps"
	"net/netip"
	"slices"
	"time"
)

const (
	familiarFor   = 30 * 24 * time.Hour
	maxFamiliar   = 64
	maxRemembered = 256
	// rememberFor outlasts the half hour in which directories add up failures,
	// so a phone that retries an old password all day never locks the account.
	rememberFor = time.Hour
)

// A record is what all instances know about one account's passwords. Passwords
// appear only as keyed digests.
type record struct {
	Familiar   map[string]time.Time `json:"familiar,omitempty"` // addresses that have signed in, and when last
	Attempts   []attempt            `json:"attempts,omitempty"` // oldest first
	Password   string               `json:"password,omitempty"` // the last right one
	PasswordAt time.Time            `json:"password_at,omitzero"`
}

// An attempt is a password that was wrong, or is being checked right now.
type attempt struct {
	Password string    `json:"password"`
	Count    string    `json:"count,omitempty"` // a familiar address, or empty for the count that all others share
	At       time.Time `json:"at"`
	Until    time.Time `json:"until"` // when it is forgotten
	Pending  bool      `json:"pending,omitempty"`
	Stamp    string    `json:"stamp,omitempty"` // the account's at the time
	// Unjudged is set if the account was refused, not the password. It counts, but may be tried again.
	Unjudged bool `json:"unjudged,omitempty"`
}

// unknownAddress stands for all clients whom a load balancer did not name. They
// could be anyone, so it is never familiar, and never throttled as one address.
const unknownAddress = "unknown"

// addressOf treats an IPv6 /64 as one address, since one machine roams it at will.
func addressOf(client netip.Addr) string {
	if !client.IsValid() {
		return unknownAddress
	}
	if client.Is6() {
		return netip.PrefixFrom(client, 64).Masked().String()
	}
	return client.String()
}

// prune drops what has run out, and the failures that a revocation has pardoned.
func (r *record) prune(now, revoked time.Time) {
	r.Attempts = slices.DeleteFunc(r.Attempts, func(a attempt) bool { return !a.Until.After(now) || a.At.Before(revoked) })
	r.Attempts = r.Attempts[max(0, len(r.Attempts)-maxRemembered):]
	maps.DeleteFunc(r.Familiar, func(_ string, at time.Time) bool { return now.Sub(at) > familiarFor || at.Before(revoked) })
}

func (r *record) lifetime(now time.Time) (lifetime time.Duration) {
	if len(r.Familiar) > 0 {
		return familiarFor
	}
	for _, a := range r.Attempts {
		lifetime = max(lifetime, a.Until.Sub(now))
	}
	return lifetime
}

// countFor names the count that an address's attempts go to.
func (r *record) countFor(address string) string {
	if _, familiar := r.Familiar[address]; familiar {
		return address
	}
	return ""
}

// throttle returns when a count became full and when it will have room again; zero if it has.
func (r *record) throttle(count string, config Config, now time.Time) (since, until time.Time) {
	var failures []time.Time
	for _, a := range r.Attempts {
		if a.Count == count && !a.Pending && now.Sub(a.At) < config.Window {
			failures = append(failures, a.At)
		}
	}
	return fullUntil(failures, config.Failures, config.Window)
}

func fullUntil(failures []time.Time, limit int, window time.Duration) (since, until time.Time) {
	if len(failures) < limit {
		return since, until
	}
	slices.SortFunc(failures, time.Time.Compare)
	return failures[len(failures)-1], failures[len(failures)-limit].Add(window)
}

// hasRoom counts the checks under way too, so that parallel guesses cannot outrun the limit.
func (r *record) hasRoom(next attempt, config Config) bool {
	others := 0
	for _, a := range r.Attempts {
		if a.Count == next.Count && a.Password != next.Password && next.At.Sub(a.At) < config.Window {
			others++
		}
	}
	return others < config.Failures
}

func (r *record) knowsWrong(next attempt) bool {
	return slices.ContainsFunc(r.Attempts, func(a attempt) bool {
		return !a.Pending && !a.Unjudged && a.Password == next.Password && a.Stamp == next.Stamp
	})
}

// withdraw removes what is known of a password: everything, or only that it is being checked.
func (r *record) withdraw(password string, pendingOnly bool) {
	r.Attempts = slices.DeleteFunc(r.Attempts, func(a attempt) bool { return a.Password == password && (a.Pending || !pendingOnly) })
}

func (r *record) befriend(address string, now time.Time) {
	if address == unknownAddress {
		return
	}
	if r.Familiar == nil {
		r.Familiar = map[string]time.Time{}
	}
	r.Familiar[address] = now
	if len(r.Familiar) > maxFamiliar {
		delete(r.Familiar, slices.MinFunc(slices.Collect(maps.Keys(r.Familiar)), func(a, b string) int {
			return r.Familiar[a].Compare(r.Familiar[b])
		}))
	}
}

// A spray is the accounts that one address has failed on, as digests, and when.
type spray map[string]time.Time

func (s spray) throttle(config Config, now time.Time) (since, until time.Time) {
	maps.DeleteFunc(s, func(_ string, at time.Time) bool { return now.Sub(at) >= config.Window })
	return fullUntil(slices.Collect(maps.Values(s)), config.AddressFailures, config.Window)
}
