package throttle

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
)

// rememberWrongFor outlasts the half hour in which directories add up failures,
// so a phone that retries an old password all day never locks the account.
const rememberWrongFor = time.Hour

const (
	reasonAccount = "throttled: too many wrong passwords"
	reasonAddress = "throttled: this address has failed on too many accounts"
)

var errKnownWrong = &identity.Rejection{Reason: "wrong password, as before"}

// A Login is a password on its way to the directory.
type Login struct {
	Account  string // from identity.AccountOf
	Password string
	Client   netip.Addr
	Started  time.Time // before the directory was first asked
	// Stamp and StampIsExact are the directory.Account's. A wrong password is
	// remembered until the stamp changes, since it may have become the right one.
	Stamp        string
	StampIsExact bool

	ID     string // the entry's; empty if the directory has none
	Change Change
}

// owner tells the account from a later one of the same name, if the directory does.
func (l Login) owner() string { return cmp.Or(l.ID, l.Account) }

// A passwordCheck is a Login in the terms of the records.
type passwordCheck struct {
	attempt
	account     string
	exists      bool
	address     string
	records     *kv.SealedMap[record]
	rememberFor time.Duration // if the password is wrong
}

// Verify has bind check a password, unless too many have been wrong or this one
// is known to be, or to have been replaced. It returns bind's error, or an
// *identity.Rejection of its own. A rejection from bind is counted; an outage leaves no trace.
func (t *Throttle) Verify(ctx context.Context, login Login, bind func(context.Context) error) error {
	check := t.newCheck(login)
	guarded := func(ctx context.Context) error { return t.bindUnlessPrevious(ctx, login, bind) }

	return t.ifAdmitted(ctx, check, func() error { return t.bindOnce(ctx, check, guarded) })
}

// RejectUnknown counts a password for a name that no account has as Verify would
// count a wrong one, so that answers do not tell which names exist. It never returns nil.
func (t *Throttle) RejectUnknown(ctx context.Context, login Login, rejection *identity.Rejection) error {
	check := t.newCheck(login)
	check.exists = false
	check.records = t.unknownNames

	return t.ifAdmitted(ctx, check, func() error {
		t.recordFailure(ctx, check, rejection)
		return rejection
	})
}

// ifAdmitted waits for the address's turn, and calls then unless admit objects.
func (t *Throttle) ifAdmitted(ctx context.Context, check *passwordCheck, then func() error) error {
	if !t.isFamiliar(check.account, check.address) {
		release, err := t.perAddress.acquire(ctx, check.address)
		if err != nil {
			return err
		}
		defer release()
	}

	if err := t.admit(ctx, check); err != nil {
		return err
	}
	return then()
}

func (t *Throttle) newCheck(login Login) *passwordCheck {
	check := &passwordCheck{
		attempt:     attempt{Fingerprint: t.fingerprint(login.Account, login.Password), At: login.Started, Stamp: login.Stamp},
		account:     login.Account,
		exists:      true,
		address:     AddressOf(login.Client),
		records:     t.accounts,
		rememberFor: t.config.Window,
	}

	if login.StampIsExact {
		check.rememberFor = max(t.config.Window, rememberWrongFor)
	}
	return check
}

// admit rejects a password that is known to be wrong, or whose bucket or address is blocked.
// Otherwise it reserves a place in the bucket, so that parallel guesses cannot outrun the limit.
func (t *Throttle) admit(ctx context.Context, check *passwordCheck) error {
	var block broadcast.Notice
	var rejection *identity.Rejection

	t.updateRecord(ctx, check.records, check.account, func(r *record, now time.Time) bool {
		check.Bucket = t.chooseBucket(r, check, now)
		block = t.currentBlock(r, check, now)

		rejection = t.objection(r, check, block, now)
		if rejection != nil {
			return false
		}

		r.reserve(check.attempt, now.Add(t.deps.Timeout))
		return true
	})

	if block.Exists() && check.exists {
		t.deps.Notices.Remember(block) // the announcement may not have come yet, and the cache must heed it
	}
	if rejection != nil {
		return rejection
	}
	return ctx.Err()
}

// chooseBucket returns the bucket that a password counts in. An address that only
// memory knows to be familiar is put back in the record, which was lost with Redis.
func (t *Throttle) chooseBucket(r *record, check *passwordCheck, now time.Time) string {
	if r.bucketOf(check.address) == sharedBucket && t.isFamiliar(check.account, check.address) {
		r.markFamiliar(check.address, now)
	}
	return r.bucketOf(check.address)
}

// currentBlock says until when a password's bucket is full, by the record or by a notice, whichever is later.
func (t *Throttle) currentBlock(r *record, check *passwordCheck, now time.Time) broadcast.Notice {
	recorded := t.recordedBlock(r, check, now)
	announced := t.announcedBlock(check.account, check.Bucket, now)

	if announced.Until.After(recorded.Until) {
		return announced
	}
	return recorded
}

func (t *Throttle) recordedBlock(r *record, check *passwordCheck, now time.Time) broadcast.Notice {
	failures := r.failures(check.Bucket, now.Add(-t.config.Window))
	return blockAfter(blockTopic(check.account, check.Bucket), failures, t.config.Failures, t.config.Window)
}

// objection returns why a password may not go to the directory, or nil.
func (t *Throttle) objection(r *record, check *passwordCheck, block broadcast.Notice, now time.Time) *identity.Rejection {
	if block.Until.After(now) {
		return &identity.Rejection{Reason: reasonAccount, RetryAfter: block.Until.Sub(now)}
	}

	spraying := t.sprayBlock(check.address, now)
	if spraying.Exists() && check.Bucket == sharedBucket {
		return &identity.Rejection{Reason: reasonAddress, RetryAfter: spraying.Until.Sub(now)}
	}

	if r.knowsWrong(check.attempt) {
		return errKnownWrong
	}
	if !r.hasRoom(check.attempt, t.config) { // checks under way fill the bucket, and will end soon
		return &identity.Rejection{Reason: reasonAccount, RetryAfter: time.Second}
	}
	return nil
}

// bindOnce merges the checks of one password, whatever spelling and address they came with, and records the result.
func (t *Throttle) bindOnce(ctx context.Context, check *passwordCheck, bind func(context.Context) error) error {
	deadline, hasDeadline := ctx.Deadline()

	_, err := t.checks.Do(ctx, check.Fingerprint, func(shared context.Context) (struct{}, error) {
		if hasDeadline { // the search has used up part of the sign-in's time
			var cancel context.CancelFunc
			shared, cancel = context.WithDeadline(shared, deadline)
			defer cancel()
		}

		err := t.bindUnlessKnownWrong(shared, check, bind)
		t.recordResult(context.WithoutCancel(shared), check, err)
		return struct{}{}, err
	})
	return err
}

// bindUnlessKnownWrong looks at the record again, as another check of the password may have ended since admit.
func (t *Throttle) bindUnlessKnownWrong(ctx context.Context, check *passwordCheck, bind func(context.Context) error) error {
	r, _ := check.records.Get(ctx, check.account) // the store is resilient
	if r != nil && r.knowsWrong(check.attempt) {
		return errKnownWrong
	}
	return bind(ctx)
}

func (t *Throttle) recordResult(ctx context.Context, check *passwordCheck, result error) {
	rejection, rejected := errors.AsType[*identity.Rejection](result)

	switch {
	case result == nil:
		t.recordSuccess(ctx, check)
	case rejected && rejection != errKnownWrong:
		t.recordFailure(ctx, check, rejection)
	default:
		t.updateRecord(ctx, check.records, check.account, func(r *record, _ time.Time) bool {
			r.release(check.Fingerprint)
			return true
		})
	}
}

func (t *Throttle) recordSuccess(ctx context.Context, check *passwordCheck) {
	var changed bool
	var changedAt time.Time

	t.updateRecord(ctx, check.records, check.account, func(r *record, now time.Time) bool {
		r.forget(check.Fingerprint)
		r.markFamiliar(check.address, now)
		changed = r.noteRightPassword(check.attempt)
		changedAt = r.FingerprintAt
		return true
	})

	t.familiar.Set(lru.Names{check.account, check.address}, t.clock.Now())
	if changed {
		t.deps.OnNewPassword(ctx, check.account, changedAt)
	}
}

func (t *Throttle) recordFailure(ctx context.Context, check *passwordCheck, rejection *identity.Rejection) {
	var block broadcast.Notice

	t.updateRecord(ctx, check.records, check.account, func(r *record, now time.Time) bool {
		failure := check.attempt
		failure.At = now
		failure.Until = now.Add(check.rememberFor)
		failure.AccountUnusable = !rejection.IsWrong

		r.forget(check.Fingerprint)
		r.Attempts = append(r.Attempts, failure)
		block = t.recordedBlock(r, check, now)
		return true
	})

	if block.Exists() && check.exists {
		t.deps.Notices.Announce(ctx, block)
	}
	t.countSpray(ctx, check)
}
