// Package clock lets a test choose the time, so that it need not sleep.
package clock

import (
	"sync/atomic"
	"time"
)

// A Clock tells the time. The nil Clock is the system's.
type Clock func() time.Time

// Now returns the current time.
func (c Clock) Now() time.Time {
	if c == nil {
		return time.Now()
	}
	return c()
}

// A Fake is a time that a test sets. Its Now method is a Clock.
type Fake struct {
	elapsed atomic.Int64 // in nanoseconds
}

var fakeStart = time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)

// Now returns the fake time. Each reading is a nanosecond later than the last,
// so that events keep their order, as they do by a real clock.
func (f *Fake) Now() time.Time {
	return fakeStart.Add(time.Duration(f.elapsed.Add(1)))
}

// Advance moves the fake time on.
func (f *Fake) Advance(by time.Duration) {
	f.elapsed.Add(int64(by))
}

// Set moves the fake time to a moment.
func (f *Fake) Set(moment time.Time) {
	f.elapsed.Store(int64(moment.Sub(fakeStart)))
}
