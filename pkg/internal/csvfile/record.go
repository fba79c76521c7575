package csvfile

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
)

// A record is a line that is not empty, cut into cells without their padding.
type record struct {
	line  int
	cells []string
}

// countFilled counts the cells that are not empty.
func (r record) countFilled() int {
	count := 0
	for _, cell := range r.cells {
		if cell != "" {
			count++
		}
	}
	return count
}

// maxCells is the width of a spreadsheet.
const maxCells = 16_384

const severalLines = "a value runs over several lines; close its quote, or remove the line break"

// A scanner cuts a file into records, one at a time.
type scanner struct {
	name   string // the file's
	lines  *lineReader
	reader *csv.Reader
	err    error // the fault at which it stopped, if any
}

func newScanner(name string, text []byte, separator rune) *scanner {
	lines := &lineReader{text: text}

	reader := csv.NewReader(lines)
	reader.Comma = separator
	reader.FieldsPerRecord = -1 // any number
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t' // it would swallow the tab after an empty cell

	return &scanner{name: name, lines: lines, reader: reader}
}

// next returns the next record. It reports false at the end of the file, and at a fault.
func (s *scanner) next() (record, bool) {
	for s.err == nil {
		s.lines.recordSize = 0
		cells, err := s.reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}

		r := record{line: s.lines.recordLine, cells: cells}
		for i, cell := range cells {
			cells[i] = strings.TrimFunc(cell, isPadding)
		}

		s.err = s.faultOf(r, err)
		if s.err == nil && r.countFilled() > 0 {
			return r, true
		}
	}
	return record{}, false
}

// faultOf says what is wrong with the record just read, given the library's error.
func (s *scanner) faultOf(r record, err error) error {
	isTooLong := errors.Is(err, errLongRecord)
	hasLineBreak := func(cell string) bool { return strings.Contains(cell, "\n") }

	switch {
	case isTooLong && r.line == s.lines.line:
		return errorAt(s.name, r.line, "this line is longer than %d MiB; keep one row to a line", maxRecordSize>>20)
	case isTooLong, slices.ContainsFunc(r.cells, hasLineBreak):
		return errorAt(s.name, r.line, severalLines)
	case err != nil:
		return errorAt(s.name, r.line, "%v", err)
	case len(r.cells) > maxCells:
		return errorAt(s.name, r.line, "this line has more than %d columns; remove those that are not needed", maxCells)
	}
	return nil
}

// take returns the next records, up to a limit.
func (s *scanner) take(limit int) []record {
	var records []record
	for len(records) < limit {
		r, ok := s.next()
		if !ok {
			break
		}
		records = append(records, r)
	}
	return records
}

// isPadding reports whether a character is invisible: white space, a zero-width space, a byte-order
// mark, or the end-of-file mark of DOS.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a'
}
