package signin

import (
	"context"
	"sync"
)

// A turnstile lets only so many through at once for each key, and makes the others wait.
type turnstile struct {
	width int
	mutex sync.Mutex
	lanes map[string]*lane
}

type lane struct {
	inside chan struct{}
	users  int
}

func (t *turnstile) enter(ctx context.Context, key string) (leave func(), err error) {
	t.mutex.Lock()
	l := t.lanes[key]
	if l == nil {
		l = &lane{inside: make(chan struct{}, t.width)}
		t.lanes[key] = l
	}
	l.users++
	t.mutex.Unlock()
	forget := func() {
		t.mutex.Lock()
		defer t.mutex.Unlock()
		if l.users--; l.users == 0 {
			delete(t.lanes, key)
		}
	}
	select {
	case l.inside <- struct{}{}:
		return func() {
			<-l.inside
			forget()
		}, nil
	case <-ctx.Done():
		forget()
		return nil, errOverloaded
	}
}
