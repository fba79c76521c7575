// Package broadcast tells every instance of the few events that it must act on
// without asking Redis, because a warm request touches only memory.
//
// Say bob signs out at instance A. A announces a notice: it keeps it in memory,
// and appends it to a feed in Redis. Instance B reads the feed five times a second,
// and from then on finds the notice whenever bob's cookie comes.
package broadcast

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	exchangeInterval = 200 * time.Millisecond
	sweepInterval    = time.Minute
	// maxUnsent bounds the notices that wait for Redis to come back.
	maxUnsent = 10_000
	// maxPerAuthor bounds the notices of one Author that are kept.
	maxPerAuthor = 1000
)

// A Kind is what has happened. Instances share its number, which must not change.
type Kind uint8

// The kinds of notice.
const (
	// Throttled says that an account, an address, or an account at an address has had too many wrong passwords.
	Throttled Kind = iota
	// NewPassword says that what was cached about an account before the notice is void.
	NewPassword
	// SignedOut says that a session has ended.
	SignedOut
	// Locked says that a bind has met a lock that the account's entry does not show.
	Locked
	kindCount
)

// A Topic is what a notice is about. Only the latest notice on a topic counts.
type Topic struct {
	Kind    Kind   `json:"kind"`
	Account string `json:"account,omitempty"`
	Address string `json:"address,omitempty"`
	Session string `json:"session,omitempty"`
}

// A Notice is one event. The zero Notice stands for none.
type Notice struct {
	Topic Topic     `json:"topic"`
	At    time.Time `json:"at"`
	Until time.Time `json:"until"` // when it stops mattering
	// Author is set if an account can make such notices at will. Too many push out only its own.
	Author string `json:"author,omitempty"`
}

// Exists reports whether n is not the zero Notice.
func (n Notice) Exists() bool { return !n.At.IsZero() }

// Notices holds those that are in force.
type Notices struct {
	feed  *kv.Feed[Notice] // nil without Redis
	clock clock.Clock

	// lastUntil is when the last notice of each kind ends, in Unix nanoseconds.
	// That is usually past, which spares a request the lock.
	lastUntil [kindCount]atomic.Int64

	mutex    sync.RWMutex
	byTopic  map[Topic]Notice
	byAuthor map[string][]Topic // oldest first
	unsent   []Notice
}

// New returns Notices, for which Run must run. Retention is how long the feed
// keeps a notice for an instance that starts late or was cut off.
func New(backend kv.Backend, keys *seal.Keys, retention time.Duration) *Notices {
	n := &Notices{clock: backend.Clock, byTopic: map[Topic]Notice{}, byAuthor: map[string][]Topic{}}
	if backend.Redis != nil {
		n.feed = kv.NewFeed[Notice](backend, keys, retention)
	}
	return n
}

// Any reports whether a notice of a kind may be in force. It takes no lock.
func (n *Notices) Any(kind Kind, now time.Time) bool {
	return now.UnixNano() < n.lastUntil[kind].Load()
}

// Find returns the notice in force on a topic, or the zero Notice.
func (n *Notices) Find(topic Topic, now time.Time) Notice {
	if !n.Any(topic.Kind, now) {
		return Notice{}
	}

	n.mutex.RLock()
	defer n.mutex.RUnlock()
	if notice := n.byTopic[topic]; notice.Until.After(now) {
		return notice
	}
	return Notice{}
}

// Announce puts a notice in force here at once, and elsewhere as soon as Redis allows.
func (n *Notices) Announce(ctx context.Context, notice Notice) {
	isNews := n.Remember(notice)
	if !isNews || n.feed == nil {
		return
	}

	if err := n.feed.Send(ctx, notice); err != nil {
		n.sendLater(notice)
	}
}

// Remember puts a notice in force on this instance alone, and reports whether it is news.
func (n *Notices) Remember(notice Notice) bool {
	if notice.Topic.Kind >= kindCount { // from a later version
		return false
	}

	n.mutex.Lock()
	defer n.mutex.Unlock()
	old, known := n.byTopic[notice.Topic]
	if known && !notice.At.After(old.At) {
		return false
	}
	if !known && notice.Author != "" {
		n.makeRoom(notice)
	}

	n.byTopic[notice.Topic] = notice
	lastUntil := &n.lastUntil[notice.Topic.Kind]
	lastUntil.Store(max(lastUntil.Load(), notice.Until.UnixNano()))
	return true
}

// makeRoom counts a notice against its author, and forgets their oldest if need be. Its caller holds the mutex.
func (n *Notices) makeRoom(notice Notice) {
	topics := n.byAuthor[notice.Author]
	if len(topics) >= maxPerAuthor {
		delete(n.byTopic, topics[0])
		topics = topics[1:]
	}
	n.byAuthor[notice.Author] = append(topics, notice.Topic)
}

func (n *Notices) sendLater(notices ...Notice) {
	n.mutex.Lock()
	defer n.mutex.Unlock()

	room := maxUnsent - len(n.unsent)
	n.unsent = append(n.unsent, notices[:min(len(notices), room)]...)
}

// Run exchanges notices with the other instances, and drops those that have ended, until ctx ends.
func (n *Notices) Run(ctx context.Context) {
	exchanges := time.Tick(exchangeInterval)
	sweeps := time.Tick(sweepInterval)

	n.Exchange(ctx)
	for {
		select {
		case <-exchanges:
			n.Exchange(ctx)
		case <-sweeps:
			n.sweep()
		case <-ctx.Done():
			return
		}
	}
}

// Exchange takes in the other instances' notices, and sends those that could
// not be sent before. Only one goroutine may call it.
func (n *Notices) Exchange(ctx context.Context) {
	if n.feed == nil {
		return
	}
	if err := n.feed.Receive(ctx, func(notice Notice) { n.Remember(notice) }); err != nil {
		return // the health check reports an outage
	}

	unsent := n.takeUnsent()
	for i, notice := range unsent {
		if err := n.feed.Send(ctx, notice); err != nil {
			n.sendLater(unsent[i:]...)
			return
		}
	}
}

func (n *Notices) takeUnsent() []Notice {
	n.mutex.Lock()
	defer n.mutex.Unlock()

	unsent := n.unsent
	n.unsent = nil
	return unsent
}

func (n *Notices) sweep() {
	now := n.clock.Now()

	n.mutex.Lock()
	defer n.mutex.Unlock()
	maps.DeleteFunc(n.byTopic, func(_ Topic, notice Notice) bool { return notice.Until.Before(now) })

	for author, topics := range n.byAuthor {
		n.byAuthor[author] = slices.DeleteFunc(topics, func(topic Topic) bool { return !n.byTopic[topic].Exists() })
	}
	maps.DeleteFunc(n.byAuthor, func(_ string, topics []Topic) bool { return len(topics) == 0 })
}
