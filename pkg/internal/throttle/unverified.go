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

const (
	// maxGuessWeight bounds the guesses in memory at some 60 MB. A guess weighs one.
	maxGuessWeight = 500_000
	nameWeight     = 4 // without its guesses
	// maxGuessingAddresses is how many addresses' guesses at one name can be kept in full.
	maxGuessingAddresses = 40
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
	options := lru.Options[[]unverifiedGuess]{
		Capacity: maxGuessWeight,
		Weigh:    func(guesses []unverifiedGuess) int { return nameWeight + len(guesses) },
		Lifetime: config.Window,
		Clock:    clock,
	}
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

	var recent, others int
	for _, other := range guesses {
		if t.guesses.hasExpired(other, now) {
			continue
		}

		recent++
		countsHere := !isFamiliar || other.address == address
		if other.key != own.Key && countsHere {
			others++
		}
	}

	isFull := recent >= t.guesses.perName() // some were dropped, and may have been this address's
	return isFull || others >= t.config.Failures
}

// perAddress is how many of one address's guesses at a name are kept: enough to reach the limit beside the right one.
func (u *unverifiedGuesses) perAddress() int { return u.config.Failures + 1 }

// perName bounds a name's guesses from all addresses.
func (u *unverifiedGuesses) perName() int { return maxGuessingAddresses * u.perAddress() }

func (u *unverifiedGuesses) hasExpired(guess unverifiedGuess, now time.Time) bool {
	return now.Sub(guess.at) >= u.config.Window
}

func (u *unverifiedGuesses) add(name seal.Digest, next unverifiedGuess) {
	isRepeat := func(other unverifiedGuess) bool { return other.key == next.key && other.address == next.address }
	hasExpired := func(other unverifiedGuess) bool { return u.hasExpired(other, next.at) }

	var guesses []unverifiedGuess
	u.byName.Update(name, func(old []unverifiedGuess, _ bool) ([]unverifiedGuess, lru.Action) {
		guesses = slices.DeleteFunc(slices.Clone(old), hasExpired) // readers may hold the old list
		if slices.ContainsFunc(guesses, isRepeat) {
			return old, lru.Keep
		}

		guesses = append(u.makeRoom(guesses, next.address), next)
		return guesses, lru.Write
	})

	if len(guesses) >= u.config.Failures {
		u.alertUntil.Store(next.at.Add(u.config.Window).UnixNano())
	}
}

// makeRoom drops a guess if one more would be too many. It takes the address's
// own oldest if it can, so that no address can push out another's guesses.
func (u *unverifiedGuesses) makeRoom(guesses []unverifiedGuess, address string) []unverifiedGuess {
	var own []int
	for at, guess := range guesses {
		if guess.address == address {
			own = append(own, at)
		}
	}

	switch {
	case len(own) >= u.perAddress():
		return slices.Delete(guesses, own[0], own[0]+1)
	case len(guesses) >= u.perName():
		return guesses[1:]
	}
	return guesses
}
