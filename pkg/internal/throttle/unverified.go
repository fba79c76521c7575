package throttle

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// A Guess is a name and password as they were typed, right or wrong.
type Guess struct {
	Name   string
	Key    seal.Digest // of the name and the password
	Client netip.Addr
}

// unverifiedGuesses counts, before any I/O, the passwords that were typed for a
// name and are not known to be right.
//
// The records count only what the directory has judged. Say the directory is down,
// and the cache has bob's password. A thousand wrong guesses get 503 and are never
// counted, and the right one would get 200 from memory. Guesses that are sent at
// once could do the same while the directory is up. So once a name has too many
// guesses here, the cache no longer answers for it.
type unverifiedGuesses struct {
	config Config
	byName *lru.Cache[lru.Digest, []unverifiedGuess]
	// alertUntil is until when any name may have too many, in Unix nanoseconds.
	// That is usually past, which spares a request the digest of its name.
	alertUntil atomic.Int64
}

type unverifiedGuess struct {
	key     seal.Digest
	address string
	at      time.Time
}

func newUnverifiedGuesses(config Config, clock clock.Clock) *unverifiedGuesses {
	options := lru.Options[[]unverifiedGuess]{Capacity: 50_000, Lifetime: config.Window, Clock: clock}
	return &unverifiedGuesses{config: config, byName: lru.ByDigest(options)}
}

// NoteGuess counts a password that the cache has not confirmed.
func (t *Throttle) NoteGuess(guess Guess, now time.Time) {
	t.guesses.add(t.nameKey(guess.Name), unverifiedGuess{key: guess.Key, address: AddressOf(guess.Client), at: now})
}

// ForgetGuesses undoes NoteGuess once the directory has accepted a password for
// the name. It is judging then, so the records have the count.
func (t *Throttle) ForgetGuesses(name string) {
	t.guesses.byName.Delete(t.nameKey(name))
}

// nameKey keeps a typed name, which may be a password, out of long-lived memory.
func (t *Throttle) nameKey(name string) seal.Digest {
	return t.deps.Keys.Digest("name", name)
}

// hasTooManyUnverified counts the other guesses at a name. A familiar address answers for its own alone.
func (t *Throttle) hasTooManyUnverified(own Guess, account string, now time.Time) bool {
	if now.UnixNano() >= t.guesses.alertUntil.Load() {
		return false
	}

	address := AddressOf(own.Client)
	isFamiliar := t.isFamiliar(account, address)
	guesses, _ := t.guesses.byName.Get(t.nameKey(own.Name))

	count := 0
	for _, other := range guesses {
		isRecent := now.Sub(other.at) < t.config.Window
		countsHere := !isFamiliar || other.address == address
		if other.key != own.Key && isRecent && countsHere {
			count++
		}
	}
	return count >= t.config.Failures
}

func (u *unverifiedGuesses) add(name seal.Digest, next unverifiedGuess) {
	isRepeat := func(other unverifiedGuess) bool { return other.key == next.key && other.address == next.address }
	maxKept := 4 * u.config.Failures

	count := 0
	u.byName.Update(name, func(old []unverifiedGuess, _ bool) ([]unverifiedGuess, lru.Action) {
		if slices.ContainsFunc(old, isRepeat) {
			count = len(old)
			return old, lru.Keep
		}

		kept := slices.Clone(old[max(0, len(old)-maxKept):]) // readers may hold the old list
		count = len(kept) + 1
		return append(kept, next), lru.Write
	})

	if count >= u.config.Failures {
		u.alertUntil.Store(next.at.Add(u.config.Window).UnixNano())
	}
}
