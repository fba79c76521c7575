package audit

import (
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

// A tallyKey is what like events have in common.
type tallyKey struct {
	minute int64
	event  Event
}

// A tally counts the like events of one minute that are not yet stored.
type tally struct {
	first  time.Time
	count  int64
	hasRow bool // an earlier count has gone to the database
}

// addToTally counts an event. Only the first of its like in a minute allocates.
func (t *Trail) addToTally(at time.Time, e *Event) {
	key := tallyKey{minute: minuteOf(at), event: *e}

	t.mutex.Lock()
	defer t.mutex.Unlock()

	if known := t.tallies[key]; known != nil {
		known.count++
		return
	}

	if t.tallyBytes > maxBytes {
		t.addToGap(at)
		return
	}

	// These may be parts of a whole request's header, which the map would keep in memory.
	key.event.Method = strings.Clone(e.Method)
	key.event.Host = strings.Clone(e.Host)
	key.event.Path = strings.Clone(e.Path)
	key.event.Scope = strings.Clone(e.Scope)
	key.event.User = strings.Clone(e.User)

	t.tallies[key] = &tally{first: at, count: 1}
	t.tallyBytes += tallySize(&key.event)
}

// tallySize estimates the bytes that an event's tally takes.
func tallySize(e *Event) int {
	const overhead = 350
	return overhead + len(e.Method) + len(e.Host) + len(e.Path) + len(e.Scope) + len(e.User) + len(e.Decision.Reason)
}

// A dueTally is a copy of a tally, whose count is to be added to the database.
type dueTally struct {
	event Event
	tally
}

// takeTallies returns the counts that are due, and sets them back to zero. Its caller holds the mutex.
//
// A new tally is due at once, so that its row appears within a flush. Keeping every row's count
// current would rewrite all busy rows each second, so only a few are recounted at each flush. When
// its minute is over, or memory is short, a tally is closed: what is left of its count is due, which
// makes the row exact, and it is forgotten.
func (t *Trail) takeTallies(openMinute int64) []dueTally {
	const recountsPerFlush = 50
	shortOfMemory := t.tallyBytes > maxBytes/4

	var due []dueTally
	recounts := 0
	for key, counted := range t.tallies {
		closed := shortOfMemory || key.minute != openMinute
		isDue := closed || !counted.hasRow || recounts < recountsPerFlush

		if isDue && counted.count > 0 {
			if counted.hasRow {
				recounts++
			}
			due = append(due, dueTally{event: key.event, tally: *counted})
			counted.count = 0
			counted.hasRow = true
		}

		if closed {
			delete(t.tallies, key)
			t.tallyBytes -= tallySize(&key.event)
		}
	}

	return due
}

// mergedRecords turns tallies into records. Events that differ only in what is not stored, such as
// the host's case, become one record.
func mergedRecords(tallies []dueTally) []store.AuditRecord {
	var records []store.AuditRecord
	indexOf := map[string]int{} // by reference

	for _, due := range tallies {
		record := due.event.record(due.first)
		record.Reference = sharedReference(&record)
		record.Count = due.count

		if i, seen := indexOf[record.Reference]; seen {
			records[i].Count += record.Count
			continue
		}
		indexOf[record.Reference] = len(records)
		records = append(records, record)
	}

	return records
}
