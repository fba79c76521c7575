package signin

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	exchangeInterval = 200 * time.Millisecond
	maxUnsent        = 10_000
)

// A notice is news that every instance must act on without asking Redis.
type notice struct {
	Topic topic     `json:"topic"`
	At    time.Time `json:"at"`
	Until time.Time `json:"until"` // when it stops mattering
}

// A topic is a session, an account, an address, or an account at an address.
type topic struct {
	Kind    noticeKind `json:"kind"`
	Account string     `json:"account,omitempty"`
	Address string     `json:"address,omitempty"`
	Session string     `json:"session,omitempty"`
}

func throttling(account, address string) topic {
	return topic{Kind: throttled, Account: account, Address: address}
}

// A noticeKind's number is shared between instances, and must not change.
type noticeKind uint8

const (
	throttled   noticeKind = iota
	newPassword            // what was checked before At is void
	signedOut
	noticeKinds
)

// A board holds the notices in force.
type board struct {
	feed *kv.Feed[notice] // nil without Redis

	lastEnds [noticeKinds]atomic.Int64 // in Unix nanoseconds; usually past, which spares a request the lock
	mutex    sync.RWMutex
	notices  map[topic]notice
	unsent   []notice
}

func newBoard(config Config, redis kv.Redis, keys *seal.Keys) *board {
	b := &board{notices: map[topic]notice{}}
	if redis != nil {
		b.feed = kv.NewFeed[notice](kv.Backend{Redis: redis}, keys, max(config.TTL+config.Grace, config.Window)+time.Minute)
	}
	return b
}

func (b *board) has(kind noticeKind, now time.Time) bool {
	return now.UnixNano() < b.lastEnds[kind].Load()
}

// find returns the notice in force on a topic, or a zero one.
func (b *board) find(about topic, now time.Time) notice {
	if !b.has(about.Kind, now) {
		return notice{}
	}
	b.mutex.RLock()
	defer b.mutex.RUnlock()
	if n := b.notices[about]; n.Until.After(now) {
		return n
	}
	return notice{}
}

// announce posts a notice here at once, and elsewhere as soon as Redis allows.
func (b *board) announce(ctx context.Context, n notice) {
	if !b.post(n) || b.feed == nil || b.feed.Send(ctx, n) == nil {
		return
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(b.unsent) < maxUnsent {
		b.unsent = append(b.unsent, n)
	}
}

// post reports whether the notice is news.
func (b *board) post(n notice) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if old, ok := b.notices[n.Topic]; n.Topic.Kind >= noticeKinds || ok && !n.At.After(old.At) {
		return false
	}
	b.notices[n.Topic] = n
	ends := &b.lastEnds[n.Topic.Kind]
	ends.Store(max(ends.Load(), n.Until.UnixNano()))
	return true
}

func (b *board) run(ctx context.Context) {
	exchange, sweep := time.NewTicker(exchangeInterval), time.NewTicker(time.Minute)
	defer exchange.Stop()
	defer sweep.Stop()
	for b.exchange(ctx); ; {
		select {
		case <-exchange.C:
			b.exchange(ctx)
		case now := <-sweep.C:
			b.mutex.Lock()
			maps.DeleteFunc(b.notices, func(_ topic, n notice) bool { return n.Until.Before(now) })
			b.mutex.Unlock()
		case <-ctx.Done():
			return
		}
	}
}

func (b *board) exchange(ctx context.Context) {
	if b.feed == nil || b.feed.Receive(ctx, func(n notice) { b.post(n) }) != nil {
		return
	}
	b.mutex.Lock()
	unsent := b.unsent
	b.unsent = nil
	b.mutex.Unlock()
	for i, n := range unsent {
		if b.feed.Send(ctx, n) != nil {
			b.mutex.Lock()
			b.unsent = append(b.unsent, unsent[i:]...)
			b.mutex.Unlock()
			return
		}
	}
}
