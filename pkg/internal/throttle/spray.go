package throttle

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/broadcast"
)

// A spray is the accounts that one address has failed on, as fingerprints, and
// when. Whoever tries one likely password on every account fills no account's bucket.
type spray map[string]time.Time

func sprayTopic(address string) broadcast.Topic {
	return broadcast.Topic{Kind: broadcast.Throttled, Address: address}
}

// sprayBlock returns the notice that an address has failed on too many accounts, or the zero Notice.
func (t *Throttle) sprayBlock(address string, now time.Time) broadcast.Notice {
	return t.deps.Notices.Find(sprayTopic(address), now)
}

// countSpray counts a wrong password against its address.
func (t *Throttle) countSpray(ctx context.Context, check *passwordCheck) {
	if check.address == unknownAddress {
		return
	}

	var block broadcast.Notice
	_ = t.sprays.Update(ctx, check.address, func(stored *spray, _ bool) (time.Duration, bool) { // the store is resilient
		now := t.clock.Now()
		if *stored == nil {
			*stored = spray{}
		}
		accounts := *stored

		accounts[t.fingerprint(check.account, "")] = now
		maps.DeleteFunc(accounts, func(_ string, at time.Time) bool { return now.Sub(at) >= t.config.Window })

		failures := slices.Collect(maps.Values(accounts))
		block = blockAfter(sprayTopic(check.address), failures, t.config.AddressFailures, t.config.Window)
		return t.config.Window, true
	})

	if block.Exists() {
		t.deps.Notices.Announce(ctx, block)
	}
}
