package csvfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"regexp"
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

// quoted matches a quoted value with the padding after it, which the library would take to be inside.
var quoted = regexp.MustCompile(`("(?:[^"\n]|"")*") *`)

// split returns the first records of the named file, up to limit. With an error, it returns those
// before the fault.
func split(name string, text []byte, separator rune, limit int) ([]record, error) {
	unpadded := quoted.ReplaceAll(text, []byte("$1"))
	reader := csv.NewReader(bytes.NewReader(unpadded))
	reader.Comma = separator
	reader.FieldsPerRecord = -1 // any number
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t' // it would swallow the tab after an empty cell

	var records []record
	for len(records) < limit {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			return records, errorAt(name, malformed.StartLine, "%v", malformed.Err)
		}

		line, _ := reader.FieldPos(0)
		for i, cell := range cells {
			cells[i] = strings.TrimFunc(cell, isPadding)
			if strings.Contains(cells[i], "\n") {
				return records, errorAt(name, line, "a value runs over several lines; close its quote, or remove the line break")
			}
		}

		if r := (record{line, cells}); r.countFilled() > 0 {
			records = append(records, r)
		}
	}
	return records, nil
}

// isPadding reports whether a character is invisible: white space, a zero-width space, a byte-order
// mark, or the end-of-file mark of DOS.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a'
}
