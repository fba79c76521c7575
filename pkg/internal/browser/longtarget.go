package browser

import (
	"context"
	"net/url"
	"time"
)

// A target that is too long to carry along in the sign-in link waits in a store, and the link has
// its id instead. The id is the target's digest.

const (
	// maxInlineTarget keeps a sign-in URL within what nginx takes in an answer's headers.
	maxInlineTarget    = 2000
	longTargetLifetime = time.Hour
)

// storeIfLong stores a target that is too long to carry along. The destination then has its id instead.
func (p *Portal) storeIfLong(ctx context.Context, d destination) destination {
	if len(url.QueryEscape(d.target)) <= maxInlineTarget {
		return d
	}

	target := []byte(d.target) // as it need not be UTF-8
	d.targetID = p.digest("target", d.target)
	d.target = "/"

	_ = p.longTargets.Set(ctx, slotOf(d.targetID), &target, longTargetLifetime) // the store is resilient
	return d
}

// urlOf returns a destination's whole URL. If a stored target was lost, that is the site's front page.
func (p *Portal) urlOf(ctx context.Context, d destination) string {
	if target, found := p.longTarget(ctx, d.targetID); found {
		return d.origin() + target
	}
	return d.origin() + d.target
}

// longTarget returns the target with an id, unless it has expired or another has taken its slot.
func (p *Portal) longTarget(ctx context.Context, id string) (target string, found bool) {
	if id == "" {
		return "", false
	}

	stored, _ := p.longTargets.Get(ctx, slotOf(id)) // the store is resilient
	if stored == nil || !sameDigest(id, p.digest("target", string(*stored))) {
		return "", false
	}
	return string(*stored), true
}

// slotOf returns the key under which a target is stored: the first two characters of its id. So
// there are 4,096 slots, which bounds what anonymous visitors can make us store.
func slotOf(id string) string { return id[:min(len(id), 2)] }
