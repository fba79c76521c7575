package signin

import (
	"context"
	"encoding/base64"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
)

// passwords stands between typed passwords and the directory, and keeps the records.
type passwords struct {
	*Service
	records *kv.SealedMap[record]
	// Names that no account has are throttled alike, so that a 401 does not
	// tell them apart, but are kept where a flood of them displaces nothing.
	strangers *kv.SealedMap[record]
	sprays    *kv.SealedMap[spray]
	familiar  *lru.Cache[lru.Names, time.Time] // a copy of part of the records, for warm requests
	// An address is counted only once it has failed, so few of its passwords may be under way.
	addresses turnstile
	binds     flight.Group[struct{}]
}

func newPasswords(s *Service, redis kv.Redis) *passwords {
	return &passwords{
		Service:   s,
		records:   kv.NewSealedMap[record](kv.Backend{Redis: redis}.Resilient(128<<20), s.keys, "account"),
		strangers: kv.NewSealedMap[record](kv.Backend{}.Local(4<<20), s.keys, "stranger"),
		sprays:    kv.NewSealedMap[spray](kv.Backend{Redis: redis}.Resilient(8<<20), s.keys, "address"),
		familiar:  lru.ByNames(lru.Options[time.Time]{Capacity: 200_000, Lifetime: 24 * time.Hour}),
		addresses: turnstile{width: min(max(s.config.AddressFailures/8, 1), 32), lanes: map[string]*lane{}},
		binds:     flight.Group[struct{}]{Timeout: s.directory.Timeout()},
	}
}

// mayBeThrottled asks memory alone. If it says yes, the records decide.
func (p *passwords) mayBeThrottled(account string, client netip.Addr, now time.Time) bool {
	if !p.board.has(throttled, now) {
		return false
	}
	address := addressOf(client)
	inForce := func(account, address string) bool {
		n := p.board.find(throttling(account, address), now)
		return !n.At.IsZero() && (account == "" || n.At.After(p.credentials.Revoked(account)))
	}
	return inForce(account, address) || (inForce(account, "") || inForce("", address)) && !p.isFamiliar(account, address)
}

func (p *passwords) isFamiliar(account, address string) bool {
	since, ok := p.familiar.Get(lru.Names{account, address})
	return ok && address != unknownAddress && since.After(p.credentials.Revoked(account))
}

// befriend notes, off the request's path, that a cached password was used at an address.
func (p *passwords) befriend(account, address string) {
	if address == unknownAddress || p.isFamiliar(account, address) {
		return
	}
	p.familiar.Set(lru.Names{account, address}, time.Now())
	go p.update(context.Background(), p.records, account, func(r *record, now time.Time) bool {
		r.befriend(address, now)
		return true
	})
}

// update changes an account's record. Its stores fall back to memory, so only
// the deadline can stop it, and that stops the bind too.
func (p *passwords) update(ctx context.Context, shelf *kv.SealedMap[record], account string, change func(*record, time.Time) bool) {
	_ = shelf.Update(ctx, account, func(r *record, _ bool) (time.Duration, bool) {
		now := time.Now()
		r.prune(now, p.credentials.Revoked(account))
		write := change(r, now)
		return r.lifetime(now), write
	})
}

// A trial is one password on its way to the directory.
type trial struct {
	attempt
	shelf                  *kv.SealedMap[record]
	user, account, address string
	memory                 time.Duration // how long to remember that it was wrong
}

func (p *passwords) check(ctx context.Context, name, password, address string, started time.Time) (identity.Profile, error) {
	t := trial{attempt: attempt{At: started}, shelf: p.records, address: address, memory: p.config.Window}
	found, err := p.directory.Find(ctx, name)
	switch {
	case errors.Is(err, directory.ErrUnknown):
		t.shelf, t.account = p.strangers, identity.AccountOf(strings.TrimSpace(name))
	case err != nil:
		return identity.Profile{}, refused(err, "")
	default:
		t.user, t.account, t.Stamp = found.User, identity.AccountOf(found.User), found.Stamp
		if found.StampIsExact {
			t.memory = max(t.memory, rememberFor)
		}
	}
	t.Password = p.fingerprint(t.account, password)
	if !p.isFamiliar(t.account, address) {
		leave, err := p.addresses.enter(ctx, address)
		if err != nil {
			return identity.Profile{}, err
		}
		defer leave()
	}
	if err := p.admit(ctx, &t); err != nil {
		return identity.Profile{}, err
	}
	if found == nil {
		p.settle(ctx, &t, directory.ErrUnknown)
		return identity.Profile{}, refused(directory.ErrUnknown, "")
	}
	if err := p.bind(ctx, &t, found, password); err != nil {
		return identity.Profile{}, refused(err, t.user)
	}
	profile, err := p.directory.Describe(ctx, found)
	return profile, refused(err, t.user)
}

// bind merges the checks of one password, whatever spelling and address they came with.
func (p *passwords) bind(ctx context.Context, t *trial, found *directory.Account, password string) error {
	deadline, _ := ctx.Deadline()
	_, err := p.binds.Do(ctx, t.Password, func(shared context.Context) (struct{}, error) {
		bounded, cancel := context.WithDeadline(shared, deadline)
		defer cancel()
		var err error = errRemembered
		// Another flight may have ended since this one was admitted.
		if r, _ := t.shelf.Get(shared, t.account); r == nil || !r.knowsWrong(t.attempt) {
			err = p.directory.CheckPassword(bounded, found, password)
		}
		p.settle(context.WithoutCancel(shared), t, err)
		return struct{}{}, err
	})
	return err
}

var errRemembered = &identity.Rejection{Reason: "wrong password, as before"}

// admit refuses a trial that needs no bind or may have none, and otherwise holds a place for it.
func (p *passwords) admit(ctx context.Context, t *trial) error {
	sprayEnds := p.board.find(throttling("", t.address), time.Now()).Until
	rejection := &identity.Rejection{}
	var full notice
	p.update(ctx, t.shelf, t.account, func(r *record, now time.Time) bool {
		if p.isFamiliar(t.account, t.address) && r.countFor(t.address) == "" {
			r.befriend(t.address, now) // the record was lost with Redis
		}
		t.Count = r.countFor(t.address)
		full = notice{Topic: throttling(t.account, t.Count)}
		full.At, full.Until = r.throttle(t.Count, p.config, now)
		if heard := p.board.find(full.Topic, now); heard.Until.After(full.Until) && heard.At.After(p.credentials.Revoked(t.account)) {
			full = heard
		}
		*rejection = identity.Rejection{User: t.user, Reason: "throttled: too many wrong passwords"}
		switch {
		case full.Until.After(now):
			rejection.RetryAfter = full.Until.Sub(now)
		case t.Count == "" && sprayEnds.After(now):
			rejection.Reason, rejection.RetryAfter = "throttled: this address has failed on too many accounts", sprayEnds.Sub(now)
		case r.knowsWrong(t.attempt):
			rejection.Reason = errRemembered.Reason
		case !r.hasRoom(t.attempt, p.config):
			rejection.RetryAfter = time.Second
		default:
			rejection.Reason = ""
			t.Pending, t.Until = true, now.Add(p.directory.Timeout())
			r.withdraw(t.Password, true)
			r.Attempts = append(r.Attempts, t.attempt)
		}
		return rejection.Reason == ""
	})
	if !full.At.IsZero() && t.user != "" {
		p.board.post(full) // the announcement may not have come yet
	}
	if rejection.Reason != "" {
		return rejection
	}
	return ctx.Err()
}

// settle records how a trial ended. An outage leaves no trace.
func (p *passwords) settle(ctx context.Context, t *trial, outcome error) {
	rejection, _ := errors.AsType[*identity.Rejection](outcome)
	wrong := rejection != nil && rejection != errRemembered
	var news notice
	p.update(ctx, t.shelf, t.account, func(r *record, now time.Time) bool {
		news = notice{}
		r.withdraw(t.Password, outcome != nil && !wrong)
		switch {
		case wrong:
			r.Attempts = append(r.Attempts, attempt{
				Password: t.Password, Count: t.Count, At: now, Until: now.Add(t.memory), Stamp: t.Stamp, Unjudged: !rejection.Guess,
			})
			news.Topic = throttling(t.account, t.Count)
			news.At, news.Until = r.throttle(t.Count, p.config, now)
		case outcome == nil:
			r.befriend(t.address, now)
			changed := r.Password != "" && r.Password != t.Password
			if t.At.After(r.PasswordAt) { // a slow check of the old password may end after one of the new
				r.Password, r.PasswordAt = t.Password, t.At
			}
			if changed {
				news = notice{topic{Kind: newPassword, Account: t.account}, r.PasswordAt, now.Add(p.config.TTL + p.config.Grace)}
			}
		}
		return true
	})
	if outcome == nil {
		p.familiar.Set(lru.Names{t.account, t.address}, time.Now())
	}
	if !news.At.IsZero() && t.user != "" {
		p.board.announce(ctx, news)
	}
	if wrong && t.address != unknownAddress {
		p.countSpray(ctx, t)
	}
}

func (p *passwords) countSpray(ctx context.Context, t *trial) {
	news := notice{Topic: throttling("", t.address)}
	_ = p.sprays.Update(ctx, t.address, func(s *spray, _ bool) (time.Duration, bool) {
		if *s == nil {
			*s = spray{}
		}
		now := time.Now()
		(*s)[p.fingerprint(t.account, "")] = now
		news.At, news.Until = s.throttle(p.config, now)
		return p.config.Window, true
	})
	if !news.At.IsZero() {
		p.board.announce(ctx, news)
	}
}

func (p *passwords) fingerprint(account, password string) string {
	digest := p.keys.Digest("fingerprint", account, password)
	return base64.RawStdEncoding.EncodeToString(digest[:18])
}
