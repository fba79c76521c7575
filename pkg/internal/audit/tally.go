package audit

import (
	"maps"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// These end the reason of a row whose events may have had different paths.
const (
	furtherPaths = "merged: further paths"
	beyondBudget = "merged: beyond audit.budget"
)

// A tallyKey is what the events of one row have in common.
type tallyKey struct {
	minute int64
	event  Event
	merged string // if the events may have different paths, this says why
}

// withoutPath returns the key under which reads merge.
func (k tallyKey) withoutPath() tallyKey {
	k.event.Path = ""
	k.merged = furtherPaths
	return k
}

// overBudget returns the key under which events merge once their budget is spent. It has nothing that a client chooses.
func (k tallyKey) overBudget() tallyKey {
	event := Event{Kind: k.event.Kind, Outcome: k.event.Outcome, User: k.event.User}
	event.Decision.Application = k.event.Decision.Application
	return tallyKey{minute: k.minute, event: event, merged: beyondBudget}
}

// record returns the key's row, as yet without a count, or a path if that is merged.
func (k tallyKey) record(first time.Time) store.AuditRecord {
	record := k.event.record(first)
	if k.merged != "" {
		record.Reason = strings.TrimPrefix(record.Reason+"; "+k.merged, "; ")
	}

	record.Reference = sharedReference(&record)
	return record
}

// A tally counts the events of one row that are not yet stored.
type tally struct {
	first  time.Time
	count  int64
	hasRow bool // an earlier count has gone to the database
	size   int  // in memory

	// path is that of all merged events, or if they differ their common folder.
	path        string
	pathsDiffer bool
}

// merge counts an event whose path may be another.
func (c *tally) merge(path string) {
	c.count++
	if c.pathsDiffer || path != c.path {
		c.path = store.CommonFolder(c.path, path)
		c.pathsDiffer = true
	}
}

// A reader is a person, or all anonymous visitors, under one deciding row in one minute.
type reader struct {
	minute   int64
	user     string
	decision policy.Decision
}

func readerOf(key *tallyKey) reader {
	return reader{minute: key.minute, user: key.event.User, decision: key.event.Decision}
}

// addToTally counts an event. Only the first of each row allocates.
func (t *Trail) addToTally(at time.Time, e *Event) {
	key := tallyKey{minute: minuteOf(at), event: *e}

	t.mutex.Lock()
	defer t.mutex.Unlock()

	if known := t.tallies[key]; known != nil {
		known.count++
		return
	}

	if t.hasEnoughPaths(&key) {
		key = key.withoutPath()
		if known := t.tallies[key]; known != nil {
			known.merge(e.Path)
			return
		}
	}

	switch {
	case t.tallyBytes > maxBytes:
		t.addToGap(at)
	case t.budgets.spend(t.config, key.minute, e):
		t.startTally(at, key, e.Path)
	default:
		t.addOverBudget(at, key.overBudget(), e.Path)
	}
}

// addOverBudget counts an event that may have no new row, and reports whether there was room for
// that. Its caller holds the mutex.
func (t *Trail) addOverBudget(at time.Time, key tallyKey, path string) bool {
	known := t.tallies[key]

	switch {
	case known != nil:
		known.merge(path)
	case t.tallyBytes > maxBytes:
		t.addToGap(at)
		return false
	default:
		t.startTally(at, key, path)
	}
	return true
}

// hasEnoughPaths reports whether a read's path gets no row of its own. Its caller holds the mutex.
func (t *Trail) hasEnoughPaths(key *tallyKey) bool {
	const maxReaders = 200_000 // beyond that, merging costs the least memory

	if t.config.Paths == Unlimited || !key.event.isRead() {
		return false
	}
	return t.pathsRead[readerOf(key)] >= t.config.Paths || len(t.pathsRead) >= maxReaders
}

// startTally counts the first event of a row. Its caller holds the mutex.
func (t *Trail) startTally(at time.Time, key tallyKey, path string) {
	key.event = key.event.cloned()
	counted := &tally{first: at, count: 1, size: key.event.size()}

	switch {
	case key.merged != "":
		counted.path = strings.Clone(path)
		counted.size += len(path)
	case key.event.isRead() && t.config.Paths != Unlimited:
		t.pathsRead[readerOf(&key)]++
	}

	t.tallies[key] = counted
	t.tallyBytes += counted.size
}

// A dueTally is a copy of a tally, whose count is to be added to the database.
type dueTally struct {
	key tallyKey
	tally
}

// takeTallies returns the counts that are due, and sets them back to zero. Its caller holds the mutex.
//
// A new tally is due at once, so that its row appears within a flush. Keeping every row's count
// current would rewrite all busy rows each second, so only a few are recounted at each flush. When
// its minute is over, or memory is short, a tally is closed: what is left of its count is due, which
// makes the row exact, and it is forgotten. Merged ones are the busiest, and so are kept longest.
func (t *Trail) takeTallies(openMinute int64) []dueTally {
	const recountsPerFlush = 50
	keepsSingle := t.tallyBytes <= maxBytes/4
	keepsMerged := t.tallyBytes <= maxBytes*3/4

	var due []dueTally
	recounts := 0
	for key, counted := range t.tallies {
		hasRoom := keepsSingle || (keepsMerged && key.merged != "")
		closed := !hasRoom || key.minute != openMinute
		isDue := closed || !counted.hasRow || recounts < recountsPerFlush

		if isDue && counted.count > 0 {
			if counted.hasRow {
				recounts++
			}
			due = append(due, dueTally{key: key, tally: *counted})
			counted.count = 0
			counted.hasRow = true
		}

		if closed {
			delete(t.tallies, key)
			t.tallyBytes -= counted.size
		}
	}

	return due
}

// forgetPast drops what only earlier minutes needed, once for each minute. Its caller holds the mutex.
func (t *Trail) forgetPast(openMinute int64) {
	if openMinute == t.openMinute {
		return
	}

	t.openMinute = openMinute
	maps.DeleteFunc(t.pathsRead, func(r reader, _ int) bool { return r.minute != openMinute })
	t.budgets.forgetFull(openMinute)
}

func (d *dueTally) record() store.AuditRecord {
	record := d.key.record(d.first)
	record.Count = d.count

	if d.key.merged != "" {
		record.Path = SafePath(d.path)
	}
	if d.pathsDiffer {
		record.Path += store.Ellipsis
	}
	return record
}

// mergedRecords turns tallies into records. Events that differ only in what is not stored, such as
// the host's case, become one record.
func mergedRecords(tallies []dueTally) []store.AuditRecord {
	var records []store.AuditRecord
	indexOf := map[string]int{} // by reference

	for _, due := range tallies {
		record := due.record()

		if i, seen := indexOf[record.Reference]; seen {
			records[i].Count += record.Count
			records[i].Path = store.MergePaths(records[i].Path, record.Path)
			continue
		}
		indexOf[record.Reference] = len(records)
		records = append(records, record)
	}

	return records
}
