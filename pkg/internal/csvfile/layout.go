package csvfile

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/postern/postern/pkg/internal/spelling"
)

// maxTitleLines is how far down a file its header is looked for.
const maxTitleLines = 30

// A layout says which columns a kind of file has.
type layout struct {
	columns    map[string]string // by each of their spellings, as normalizeSpelling writes them
	headerless []string          // the columns of a file without a header, if it may have none
	usage      string            // names the columns, for error messages
}

// ignored stands for any column that describes a row, and cannot have been meant to restrict it.
const ignored = "-"

var ignoredSpellings = []string{
	"id", "filedigest", "name", "fullname", "firstname", "lastname", "surname", "email", "mail",
	"remarks", "notes", "note", "comment", "comments",
}

// A column is its name, followed by any other spellings.
type column []string

// bySpelling returns a layout's columns: those given, and the ignored ones.
func bySpelling(columns []column) map[string]string {
	names := map[string]string{}
	for _, spelled := range ignoredSpellings {
		names[spelled] = ignored
	}
	for _, c := range columns {
		for _, spelled := range c {
			names[normalizeSpelling(spelled)] = c[0]
		}
	}
	return names
}

// normalizeSpelling keeps the letters and digits of a header's cell, in lower case. So "User ID"
// and "user_id" are both "userid".
func normalizeSpelling(cell string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, cell)
}

// columnNamed returns the column that a header's cell names, or "".
func (l layout) columnNamed(cell string) string {
	if cell == "" {
		return ""
	}
	return l.columns[normalizeSpelling(cell)]
}

// separator picks the one that shows a header or, failing that, gives the most rows of two cells.
func (l layout) separator(text []byte) rune {
	start := text[:min(len(text), 64<<10)]

	best := ','
	bestScore := 0
	for _, candidate := range ",;\t|" {
		records := newScanner("", start, candidate).take(maxTitleLines) // those before a fault will do
		if score := l.score(records); score > bestScore {
			best = candidate
			bestScore = score
		}
	}
	return best
}

// score says how much some records look like the start of a table.
func (l layout) score(records []record) int {
	const headerScore = 1000 // more than all rows together

	score := 0
	for _, r := range records {
		switch {
		case l.isHeader(r):
			score += headerScore
		case r.countFilled() == 2:
			score++
		}
	}
	return score
}

// isHeader reports whether at least two of a record's cells name columns, and at least half of
// those that are filled.
func (l layout) isHeader(r record) bool {
	known := 0
	for _, cell := range r.cells {
		if l.columnNamed(cell) != "" {
			known++
		}
	}
	return known >= 2 && known*2 >= r.countFilled()
}

// isHeaderlessRow reports whether a record can be the first row of a file without a header.
func (l layout) isHeaderlessRow(r record) bool {
	// A group or a person may well have one of the short names, such as "mail".
	isLongColumnName := func(cell string) bool { return len(cell) > 5 && l.columnNamed(cell) != "" }

	return l.headerless != nil && r.countFilled() == len(l.headerless) && !slices.ContainsFunc(r.cells, isLongColumnName)
}

// columnsOf returns the column that each cell of a header names, or "" for an empty cell.
func (l layout) columnsOf(header record) ([]string, error) {
	var columns []string
	for _, cell := range header.cells {
		name := l.columnNamed(cell)
		if name == "" && cell != "" {
			return nil, l.unknownColumn(cell)
		}
		if name != "" && name != ignored && slices.Contains(columns, name) {
			return nil, fmt.Errorf("there are two columns for %s; keep one", name)
		}
		columns = append(columns, name)
	}

	// Or every short row would be searched for the columns that it lacks.
	for len(columns) > 0 && columns[len(columns)-1] == "" {
		columns = columns[:len(columns)-1]
	}
	return columns, nil
}

func (l layout) unknownColumn(cell string) error {
	const enough = 50 // to tell that it is like no column, as comparing a long text is slow
	typed := normalizeSpelling(cell)

	nearest, edits := spelling.Nearest(typed[:min(len(typed), enough)], slices.Sorted(maps.Keys(l.columns)))
	if edits <= 2 {
		return fmt.Errorf("unknown column %q; did you mean %q?", cell, l.columns[nearest])
	}
	return fmt.Errorf("unknown column %q; remove it, since %s", cell, l.usage)
}
