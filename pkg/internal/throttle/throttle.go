// Package throttle counts wrong passwords, and stops guessing without locking
// the rightful owner out.
//
// An account's failures are counted in buckets. Each familiar address, from
// which the account has signed in before, has a bucket of its own, and all other
// addresses share one. So if five guesses at bob's password come from around the
// world, the shared bucket is full and no new address may try, while bob goes on
// working from home. An address that fails on many accounts is stopped too (spray.go).
//
// Three paths lead through the package:
//
//   - Verify stands between a password and the directory (verify.go). It keeps
//     each account's record (record.go), which instances share.
//   - MayUseCached stands between a password and the cache. It asks memory alone.
//   - NoteGuess counts passwords that the directory has yet to judge (unverified.go).
//
// It also remembers two things about right passwords: which one a change has replaced
// (previous.go), and which has used up a grace login (grace.go).
//
// A password comes as a Guess, when only the typed name is known, and as a Login
// once the directory has found the account. A record keeps it as an attempt, which has only its fingerprint.
package throttle

import (
	"context"
	"encoding/base64"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// Config holds the limits.
type Config struct {
	Failures        int // different wrong passwords in one bucket, in a Window
	AddressFailures int // different accounts that one address may fail on in a Window
	Window          time.Duration
}

// Dependencies are what a Throttle works with.
type Dependencies struct {
	Timeout     time.Duration // of one check by the directory
	Revocations identity.Revocations
	Notices     *broadcast.Notices
	Backend     kv.Backend
	Keys        *seal.Keys
	// OnNewPassword is called when an account's right password is another than
	// the last time. At is when its check began.
	OnNewPassword func(ctx context.Context, account string, at time.Time)
}

// A Throttle counts for one instance, and with Redis for all.
type Throttle struct {
	config Config
	deps   Dependencies
	clock  clock.Clock

	accounts *kv.SealedMap[record]
	// unknownNames are throttled like accounts, so that a 401 does not tell them
	// apart, but are kept where a flood of them displaces nothing.
	unknownNames *kv.SealedMap[record]
	sprays       *kv.SealedMap[spray]
	passwords    *kv.SealedMap[seenPasswords]

	// familiar copies the records' familiar addresses, for warm requests. Its keys are an account and an address.
	familiar *lru.Cache[lru.Names, time.Time]
	guesses  *unverifiedGuesses

	// perAddress limits parallel checks from one address, which could otherwise outrun the limit on spraying.
	perAddress *keyedSemaphore
	checks     flight.Group[struct{}]
}

// New returns a Throttle.
func New(config Config, deps Dependencies) *Throttle {
	const megabyte = 1 << 20
	backend := deps.Backend

	return &Throttle{
		config:       config,
		deps:         deps,
		clock:        backend.Clock,
		accounts:     kv.NewSealedMap[record](backend.Resilient(128*megabyte), deps.Keys, "account"),
		unknownNames: kv.NewSealedMap[record](backend.Local(4*megabyte), deps.Keys, "unknown"),
		sprays:       kv.NewSealedMap[spray](backend.Resilient(8*megabyte), deps.Keys, "address"),
		passwords:    kv.NewSealedMap[seenPasswords](backend.Resilient(32*megabyte), deps.Keys, "passwords"),
		familiar:     lru.ByNames(lru.Options[time.Time]{Capacity: 200_000, Lifetime: 24 * time.Hour, Clock: backend.Clock}),
		guesses:      newUnverifiedGuesses(config, backend.Clock),
		perAddress:   newKeyedSemaphore(min(max(config.AddressFailures/8, 1), 32)),
		checks:       flight.Group[struct{}]{Timeout: deps.Timeout},
	}
}

// unknownAddress stands for all clients whom a load balancer did not name. They
// could be anyone, so it is never familiar, and never throttled as one address.
const unknownAddress = "unknown"

// AddressOf returns what counts as a client's address. For IPv6 that is its /64, which one machine roams at will.
func AddressOf(client netip.Addr) string {
	switch {
	case !client.IsValid():
		return unknownAddress
	case client.Is6():
		return netip.PrefixFrom(client, 64).Masked().String()
	}
	return client.String()
}

// MayUseCached reports whether a password that the cache knows to be an account's
// may be honoured. If not, the caller must take the same way as for a wrong
// password. Otherwise the cache would tell a throttled guesser which guess is
// right, if only by its speed.
func (t *Throttle) MayUseCached(guess Guess, account string, now time.Time) bool {
	return !t.hasTooManyUnverified(guess, account, now) && !t.mayBeThrottled(account, guess.Client, now)
}

// mayBeThrottled goes by the notices in memory. If it says yes, Verify lets the records decide.
func (t *Throttle) mayBeThrottled(account string, client netip.Addr, now time.Time) bool {
	if !t.deps.Notices.Any(broadcast.Throttled, now) {
		return false
	}

	address := AddressOf(client)
	if t.announcedBlock(account, address, now).Exists() {
		return true
	}

	blocksNewAddresses := t.announcedBlock(account, sharedBucket, now).Exists() || t.sprayBlock(address, now).Exists()
	return blocksNewAddresses && !t.isFamiliar(account, address)
}

// blockTopic names one of an account's buckets.
func blockTopic(account, bucket string) broadcast.Topic {
	return broadcast.Topic{Kind: broadcast.Throttled, Account: account, Address: bucket}
}

// announcedBlock returns the notice that a bucket is full, unless a revocation has lifted it.
func (t *Throttle) announcedBlock(account, bucket string, now time.Time) broadcast.Notice {
	block := t.deps.Notices.Find(blockTopic(account, bucket), now)
	if block.Exists() && block.At.After(t.deps.Revocations.Revoked(account)) {
		return block
	}
	return broadcast.Notice{}
}

func (t *Throttle) isFamiliar(account, address string) bool {
	since, found := t.familiar.Get(lru.Names{account, address})
	return found && address != unknownAddress && since.After(t.deps.Revocations.Revoked(account))
}

// MarkFamiliar notes that an account has signed in from an address without
// Verify: by a cached password, or by a ticket. It does not wait for Redis.
func (t *Throttle) MarkFamiliar(account string, client netip.Addr) {
	address := AddressOf(client)
	if address == unknownAddress || t.isFamiliar(account, address) {
		return
	}

	t.familiar.Set(lru.Names{account, address}, t.clock.Now())
	go t.updateRecord(context.Background(), t.accounts, account, func(r *record, now time.Time) bool {
		r.markFamiliar(address, now)
		return true
	})
}

// updateRecord changes an account's record, and writes it if change returns true.
// Its stores fall back to memory, so only the deadline can stop it, and that stops the bind too.
func (t *Throttle) updateRecord(ctx context.Context, in *kv.SealedMap[record], account string, change func(*record, time.Time) bool) {
	_ = in.Update(ctx, account, func(r *record, _ bool) (time.Duration, bool) {
		now := t.clock.Now()
		r.prune(now, t.deps.Revocations.Revoked(account))

		write := change(r, now)
		return r.lifetime(now), write
	})
}

// fingerprint stands for a password in a record.
func (t *Throttle) fingerprint(account, password string) string {
	digest := t.deps.Keys.Digest("fingerprint", account, password)
	return base64.RawStdEncoding.EncodeToString(digest[:18])
}
