package api

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"
)

// A quota shares an amount among callers, none of whom may have more than a part of it. A caller's
// further requests wait behind their own, so that the others' go first.
type quota struct {
	total     *semaphore.Weighted
	perCaller int64

	mutex  sync.Mutex
	shares map[string]*share // by caller, while they have a request under way
}

type share struct {
	*semaphore.Weighted
	requests int
}

func newQuota(total, perCaller int64) *quota {
	return &quota{total: semaphore.NewWeighted(total), perCaller: perCaller, shares: map[string]*share{}}
}

// acquire waits until a caller may have an amount, or ctx ends. Release gives it back.
func (q *quota) acquire(ctx context.Context, caller string, amount int64) (release func(), err error) {
	own := q.join(caller)
	if err := own.Acquire(ctx, amount); err != nil {
		q.leave(caller)
		return nil, err
	}

	releaseOwn := func() {
		own.Release(amount)
		q.leave(caller)
	}
	if err := q.total.Acquire(ctx, amount); err != nil {
		releaseOwn()
		return nil, err
	}

	return func() {
		q.total.Release(amount)
		releaseOwn()
	}, nil
}

func (q *quota) join(caller string) *share {
	q.mutex.Lock()
	defer q.mutex.Unlock()

	if q.shares[caller] == nil {
		q.shares[caller] = &share{Weighted: semaphore.NewWeighted(q.perCaller)}
	}
	q.shares[caller].requests++
	return q.shares[caller]
}

func (q *quota) leave(caller string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()

	q.shares[caller].requests--
	if q.shares[caller].requests == 0 {
		delete(q.shares, caller)
	}
}
