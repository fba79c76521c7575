// Package csvfile reads rules, members and permits from CSV as people save it,
// and writes CSV that stays text in a spreadsheet.
//
// It is lenient about form: encoding, separator, header case, padding, a title.
// About meaning it never guesses, since a column that is ignored or a date that
// is misread would grant what nobody meant.
package csvfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/textfile"
)

// maxFaults is the number of faults after which no further row is read.
const maxFaults = 20

// A Source is a file to import.
type Source struct {
	Name string
	Data []byte
	// MaxRows, unless it is zero, is how many rows the file may have, repeated ones included.
	MaxRows int
}

// ErrTooManyRows says that a file has more rows than its Source allows.
var ErrTooManyRows = errors.New("the file has too many rows")

// A Row is a value and the line that it came from.
type Row[T any] struct {
	Line  int
	Value T
}

// A Result is a whole file's rows, and what is worth knowing about how it was read.
type Result[T any] struct {
	Rows     []Row[T]
	Warnings []string
}

// A table is a file whose columns are known, and whose rows are read one at a time.
type table struct {
	name    string // the file's
	layout  layout
	scanner *scanner
	ahead   []record // those that were scanned to find the header, and have yet to be read

	titles     []record // what is above the header
	moreTitles int      // how many of those were not kept
	columns    []string // in the file's order; "" where the header has an empty cell
	headerLine int      // that of the first row, if there is no header

	values rowValues // of the row being read
}

// A converter makes a row of its values. It may change those, and must not keep them.
type converter[T any] func(rowValues) (T, error)

// read returns a file's rows. It goes on after a faulty row, so that the error names many at once.
func read[T any](source Source, l layout, convert converter[T]) (Result[T], error) {
	var result Result[T]

	text, isLegacy, err := textfile.DecodeLegacy(source.Name, source.Data)
	if err != nil {
		return result, fmt.Errorf("%w (in a spreadsheet: Save As, CSV UTF-8)", err)
	}
	if isLegacy {
		warning := source.Name + " is not Unicode, and was read as Windows-1252; check names with accents"
		result.Warnings = append(result.Warnings, warning)
	}

	text = norm.NFC.Bytes(text) // macOS writes "ë" as two characters, and directories as one
	t := &table{name: source.Name, layout: l, scanner: newScanner(source.Name, text, l.separator(text)), values: rowValues{}}
	if err := t.findHeader(); err != nil {
		return result, err
	}

	warnings, titleFaults := reviewTitles(t, convert)
	result.Warnings = append(result.Warnings, warnings...)

	result.Rows, err = readRows(t, source.MaxRows, convert)
	if t.scanner.err != nil {
		return result, t.scanner.err
	}
	return result, errors.Join(append(titleFaults, err)...)
}

// reviewTitles says of each record above the header that it was skipped, or that it must not be.
func reviewTitles[T any](t *table, convert converter[T]) (warnings []string, faults []error) {
	for _, title := range t.titles {
		if isMisplacedRow(t, title, convert) {
			faults = append(faults,
				errorAt(t.name, title.line, "this row is above the header on line %d; move the header to the top", t.headerLine))
		} else {
			warnings = append(warnings, errorAt(t.name, title.line, "this line was skipped as a title").Error())
		}
	}

	if t.moreTitles > 0 {
		skipped := errorAt(t.name, t.headerLine, "%d more lines above this one were skipped as titles", t.moreTitles)
		warnings = append(warnings, skipped.Error())
	}
	return warnings, faults
}

// readRows converts the records below the header. A maxRows of zero sets no limit.
func readRows[T any](t *table, maxRows int, convert converter[T]) ([]Row[T], error) {
	rows := make([]Row[T], 0, t.likelyRows(maxRows))

	var faults []error
	for len(faults) < maxFaults {
		row, ok := t.next()
		if !ok {
			break
		}
		if maxRows > 0 && len(rows) == maxRows {
			return nil, ErrTooManyRows
		}

		value, err := readRow(t, row, convert)
		if err != nil {
			faults = append(faults, errorAt(t.name, row.line, "%v", err))
			continue
		}
		rows = append(rows, Row[T]{Line: row.line, Value: value})
	}

	if len(rows) == 0 && len(faults) == 0 {
		return nil, errorAt(t.name, t.headerLine, "there are no rows below the header")
	}
	return rows, errors.Join(faults...)
}

// likelyRows says how many rows to make room for. A list that grows is held twice each time it does.
func (t *table) likelyRows(maxRows int) int {
	const shortestRow = len("a,b\n")
	rest := t.scanner.lines.text

	count := len(t.ahead) + 1 + min(bytes.Count(rest, []byte("\n")), len(rest)/shortestRow)
	if maxRows > 0 {
		return min(count, maxRows)
	}
	return count
}

// next returns the next record. It reports false at the end of the file, and at the scanner's fault.
func (t *table) next() (record, bool) {
	if len(t.ahead) == 0 {
		return t.scanner.next()
	}

	r := t.ahead[0]
	t.ahead = t.ahead[1:]
	return r, true
}

// findHeader reads the titles and the header, and leaves the rows.
func (t *table) findHeader() error {
	t.ahead = t.scanner.take(maxTitleLines)
	if t.scanner.err != nil {
		return t.scanner.err
	}

	if at := slices.IndexFunc(t.ahead, t.layout.isHeader); at >= 0 {
		header := t.ahead[at]
		t.titles = t.ahead[:at]
		t.ahead = t.ahead[at+1:]
		return t.useHeader(header)
	}

	// The record after the titles is data, unless it is a header that we do not quite know.
	first, found := t.skipTitles()
	switch {
	case t.scanner.err != nil:
		return t.scanner.err
	case !found:
		return errorAt(t.name, 1, "no table was found; %s", t.layout.usage)
	case t.layout.isHeaderlessRow(first):
		return t.useNoHeader(first)
	}
	return t.useHeader(first)
}

// skipTitles returns the first record with more than one cell. Of those before it, it keeps the
// first few and the last.
func (t *table) skipTitles() (first record, found bool) {
	for {
		r, ok := t.next()
		if !ok || r.countFilled() > 1 {
			return r, ok
		}

		if len(t.titles) == maxTitleLines {
			t.titles = t.titles[:maxTitleLines-1]
			t.moreTitles++
		}
		t.titles = append(t.titles, r)
	}
}

// useHeader takes a record for the header.
func (t *table) useHeader(header record) error {
	columns, err := t.layout.columnsOf(header)
	if err != nil {
		return errorAt(t.name, header.line, "%v", err)
	}

	t.columns = columns
	t.headerLine = header.line
	return nil
}

// useNoHeader takes a record for the first row of a file without a header.
func (t *table) useNoHeader(first record) error {
	if len(t.titles) > 0 {
		// "Members as of today" and "sep=;" are titles, but "agents" is likely half a row.
		above := t.titles[len(t.titles)-1]
		if !strings.ContainsAny(above.cells[0], " =") {
			return errorAt(t.name, above.line, "this row has one value, not two; complete it or remove it")
		}
	}

	t.columns = t.layout.headerless
	t.headerLine = first.line
	t.ahead = append([]record{first}, t.ahead...)
	return nil
}

// readRow converts a record below the header.
func readRow[T any](t *table, row record, convert converter[T]) (T, error) {
	var none T

	if err := t.values.fill(t.columns, row.cells); err != nil {
		return none, err
	}
	if t.layout.isHeader(row) {
		return none, errors.New("this is another header; keep one table in a file")
	}
	return convert(t.values)
}

// isMisplacedRow reports whether a record above the header would be a valid row below it, as
// after sorting a sheet. Skipping that as a title would lose it.
func isMisplacedRow[T any](t *table, title record, convert converter[T]) bool {
	if err := t.values.fill(t.columns, title.cells); err != nil {
		return false
	}
	if _, err := convert(t.values); err != nil {
		return false
	}

	isCaption := strings.HasSuffix(title.cells[0], ":") // as in "Term:,spring"
	return title.countFilled() > 1 && !isCaption
}

func errorAt(file string, line int, format string, args ...any) error {
	return &textfile.Error{File: file, Line: line, Message: abridge(fmt.Sprintf(format, args...))}
}

// abridge takes the middle out of a message that quotes a huge value. The cause and the cure are at its end.
func abridge(message string) string {
	const kept = 500 // bytes, at each end
	if len(message) <= 3*kept {
		return message
	}
	return strings.ToValidUTF8(message[:kept]+"…"+message[len(message)-kept:], "")
}
