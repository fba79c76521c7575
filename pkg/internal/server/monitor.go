package server

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	pingInterval  = time.Second
	watchInterval = 2 * time.Second
	// pingPatience is how long a hung dependency may keep /readyz waiting. Kubernetes gives it one second.
	pingPatience = 500 * time.Millisecond
)

// A monitor pings a dependency when someone wants to know, at most once a
// second, and never keeps them waiting for as long as a hung one would.
type monitor struct {
	ping func(context.Context) error
	log  *slog.Logger

	mutex   sync.Mutex
	started time.Time
	done    chan struct{} // nil unless a ping is under way
	err     error         // of the last one
}

// start sends a ping if one is due. It returns the ping that is under way, if there is one.
func (m *monitor) start() (done <-chan struct{}, started time.Time) {
	m.mutex.Lock()
	defer m.mutex.Unlock()

	if m.done == nil && time.Since(m.started) > pingInterval {
		m.started = time.Now()
		m.done = make(chan struct{})
		go m.run()
	}
	return m.done, m.started
}

// watch pings until ctx ends, so that the log shows a failure even if nobody asks.
func (m *monitor) watch(ctx context.Context) {
	ticks := time.Tick(watchInterval)
	for {
		m.start()

		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// run pings, and logs a change of state.
func (m *monitor) run() {
	err := m.ping(context.Background())

	m.mutex.Lock()
	defer m.mutex.Unlock()
	if err != nil && m.err == nil {
		m.log.Error("dependency unavailable", "error", err)
	} else if err == nil && m.err != nil {
		m.log.Info("dependency available again")
	}

	close(m.done)
	m.done = nil
	m.err = err
}

// wait returns the result of a recent ping, or errNoAnswer.
func (m *monitor) wait(ctx context.Context) error {
	if done, started := m.start(); done != nil {
		ctx, cancel := context.WithDeadline(ctx, started.Add(pingPatience))
		defer cancel()

		select {
		case <-done:
		case <-ctx.Done():
			return errNoAnswer
		}
	}

	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.err
}
