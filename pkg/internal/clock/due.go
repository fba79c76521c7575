package clock

import (
	"sync/atomic"
	"time"
)

// RetryPause is how long a Due waits before it lets another caller try.
const RetryPause = time.Second

// A Due is the time from which some background work should be done, by one of the many callers who notice.
type Due struct {
	from atomic.Int64 // in Unix nanoseconds
}

// Set says when the work becomes due.
func (d *Due) Set(from time.Time) {
	d.from.Store(from.UnixNano())
}

// Claim reports whether the caller should do the work. It is true for one
// caller once the time has come, and then again after each RetryPause.
func (d *Due) Claim(now time.Time) bool {
	from := d.from.Load()
	if now.UnixNano() < from {
		return false
	}
	return d.from.CompareAndSwap(from, now.Add(RetryPause).UnixNano())
}
