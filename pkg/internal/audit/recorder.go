package audit

import "time"

// A Recorder keeps events, as a Trail does. It never waits, and returns a reference for a denial alone.
// It copies what it keeps, since the caller may use the Event again.
type Recorder interface {
	Record(at time.Time, event *Event) (reference string)
}
