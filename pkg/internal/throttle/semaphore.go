package throttle

import (
	"context"
	"errors"
	"sync"
)

var errBusy = errors.New("too many sign-ins are waiting for the directory")

// A keyedSemaphore lets only so many callers in at once for each key, and makes the others wait.
type keyedSemaphore struct {
	limit int
	mutex sync.Mutex
	byKey map[string]*semaphore
}

type semaphore struct {
	slots chan struct{}
	users int // those who hold a slot or wait for one
}

func newKeyedSemaphore(limit int) *keyedSemaphore {
	return &keyedSemaphore{limit: limit, byKey: map[string]*semaphore{}}
}

// acquire waits for a slot until ctx ends.
func (k *keyedSemaphore) acquire(ctx context.Context, key string) (release func(), err error) {
	s := k.join(key)

	select {
	case s.slots <- struct{}{}:
		return func() {
			<-s.slots
			k.leave(key, s)
		}, nil
	case <-ctx.Done():
		k.leave(key, s)
		return nil, errBusy
	}
}

func (k *keyedSemaphore) join(key string) *semaphore {
	k.mutex.Lock()
	defer k.mutex.Unlock()

	s := k.byKey[key]
	if s == nil {
		s = &semaphore{slots: make(chan struct{}, k.limit)}
		k.byKey[key] = s
	}
	s.users++
	return s
}

// leave drops a semaphore that nobody uses, so that keys do not pile up.
func (k *keyedSemaphore) leave(key string, s *semaphore) {
	k.mutex.Lock()
	defer k.mutex.Unlock()

	s.users--
	if s.users == 0 {
		delete(k.byKey, key)
	}
}
