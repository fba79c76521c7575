// Package csvfile reads rules, members and permits from CSV as people save it,
// and writes CSV that stays text in a spreadsheet.
//
// It is lenient about form: encoding, separator, header case, padding, a title.
// About meaning it never guesses, since a column that is ignored or a date that
// is misread would grant what nobody meant.
package csvfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/textfile"
)

// maxFaults is the number of faults after which further rows add none.
const maxFaults = 20

// A Source is a file to import.
type Source struct {
	Name string
	Data []byte
}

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

// A table is a file that has been cut into cells, and whose columns are known.
type table struct {
	name   string // the file's
	layout layout

	titles     []record // what is above the header
	columns    []string // in the file's order; "" where the header has an empty cell
	headerLine int      // that of the first row, if there is no header
	rows       []record
}

// read returns a file's rows, as convert makes them from each row's values. It goes on after a
// faulty row, so that the error names many at once.
func read[T any](source Source, l layout, convert func(rowValues) (T, error)) (Result[T], error) {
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
	t, err := parseTable(source.Name, text, l)
	if err != nil {
		return result, err
	}

	var faults []error
	for _, title := range t.titles {
		if isMisplacedRow(t, title, convert) {
			faults = append(faults,
				errorAt(t.name, title.line, "this row is above the header on line %d; move the header to the top", t.headerLine))
		} else {
			result.Warnings = append(result.Warnings, errorAt(t.name, title.line, "this line was skipped as a title").Error())
		}
	}

	for _, row := range t.rows {
		value, err := readRow(t, row, convert)
		if err == nil {
			result.Rows = append(result.Rows, Row[T]{Line: row.line, Value: value})
		} else if len(faults) < maxFaults {
			faults = append(faults, errorAt(t.name, row.line, "%v", err))
		}
	}
	if len(t.rows) == 0 {
		faults = append(faults, errorAt(t.name, t.headerLine, "there are no rows below the header"))
	}
	return result, errors.Join(faults...)
}

// parseTable cuts a file's text into cells, and finds its header.
func parseTable(name string, text []byte, l layout) (*table, error) {
	records, err := split(name, text, l.separator(text), math.MaxInt)
	if err != nil {
		return nil, err
	}

	t := &table{name: name, layout: l}
	if err := t.arrange(records); err != nil {
		return nil, err
	}
	return t, nil
}

// arrange divides a file's records into titles, header and rows.
func (t *table) arrange(records []record) error {
	candidates := records[:min(len(records), maxTitleLines)]
	if at := slices.IndexFunc(candidates, t.layout.isHeader); at >= 0 {
		return t.useHeader(records, at)
	}

	// A title has one cell. The next record is data, unless it is a header that we do not quite know.
	first := slices.IndexFunc(records, func(r record) bool { return r.countFilled() > 1 })
	if first < 0 {
		return errorAt(t.name, 1, "no table was found; %s", t.layout.usage)
	}
	if t.layout.isHeaderlessRow(records[first]) {
		return t.useNoHeader(records, first)
	}
	return t.useHeader(records, first)
}

// useHeader takes the record at an index for the header.
func (t *table) useHeader(records []record, at int) error {
	header := records[at]
	columns, err := t.layout.columnsOf(header)
	if err != nil {
		return errorAt(t.name, header.line, "%v", err)
	}

	t.titles = records[:at]
	t.columns = columns
	t.headerLine = header.line
	t.rows = records[at+1:]
	return nil
}

// useNoHeader takes the record at an index for the first row of a file without a header.
func (t *table) useNoHeader(records []record, first int) error {
	if first > 0 {
		// "Members as of today" and "sep=;" are titles, but "agents" is likely half a row.
		above := records[first-1]
		if !strings.ContainsAny(above.cells[0], " =") {
			return errorAt(t.name, above.line, "this row has one value, not two; complete it or remove it")
		}
	}

	t.titles = records[:first]
	t.columns = t.layout.headerless
	t.headerLine = records[first].line
	t.rows = records[first:]
	return nil
}

// readRow converts a record below the header.
func readRow[T any](t *table, row record, convert func(rowValues) (T, error)) (T, error) {
	var none T

	values, err := valuesOf(t.columns, row.cells)
	if err != nil {
		return none, err
	}
	if t.layout.isHeader(row) {
		return none, errors.New("this is another header; keep one table in a file")
	}
	return convert(values)
}

// isMisplacedRow reports whether a record above the header would be a valid row below it, as
// after sorting a sheet. Skipping that as a title would lose it.
func isMisplacedRow[T any](t *table, title record, convert func(rowValues) (T, error)) bool {
	values, err := valuesOf(t.columns, title.cells)
	if err != nil {
		return false
	}
	if _, err := convert(values); err != nil {
		return false
	}

	isCaption := strings.HasSuffix(title.cells[0], ":") // as in "Term:,spring"
	return title.countFilled() > 1 && !isCaption
}

func errorAt(file string, line int, format string, args ...any) error {
	return &textfile.Error{File: file, Line: line, Message: fmt.Sprintf(format, args...)}
}
