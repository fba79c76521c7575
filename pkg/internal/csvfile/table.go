// Package csvfile reads rules, members and permits from CSV as people save it,
// and writes CSV that stays text in a spreadsheet.
//
// It is lenient about form: encoding, separator, header case, padding, a title.
// About meaning it never guesses, since a column that is ignored or a date that
// is misread would grant what nobody meant.
package csvfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/spelling"
	"github.com/postern/postern/pkg/internal/textfile"
)

const (
	maxFaults     = 20
	maxTitleLines = 30
	ignored       = "-" // a column that describes a row, and cannot have been meant to restrict it
)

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

// A layout says which columns a kind of file has.
type layout struct {
	columns map[string]string // by each of their spellings, in lower-case letters
	dump    []string          // the columns of a file without a header, if it may have none
	usage   string
}

type record struct {
	line  int
	cells []string
}

// cells holds a row's values by column. A column that the file lacks is absent.
type cells map[string]string

func read[T any](source Source, l layout, convert func(cells) (T, error)) (result Result[T], err error) {
	text, legacy, err := textfile.DecodeLegacy(source.Name, source.Data)
	if err != nil {
		return result, fmt.Errorf("%w (in a spreadsheet: Save As, CSV UTF-8)", err)
	} else if legacy {
		result.Warnings = append(result.Warnings, source.Name+" is not Unicode, and was read as Windows-1252; check names with accents")
	}
	text = norm.NFC.Bytes(text) // macOS writes "ë" as two characters, and directories as one
	fault := func(line int, err error) error {
		return &textfile.Error{File: source.Name, Line: line, Message: err.Error()}
	}
	records, line, err := split(text, l.separator(text), -1)
	if err != nil {
		return result, fault(line, err)
	}
	all := records
	header, records, line, err := l.header(all)
	if err != nil {
		return result, fault(line, err)
	}
	var faults []error
	for _, r := range all[:slices.IndexFunc(all, func(r record) bool { return r.line == line })] {
		values, err := valuesOf(header, r.cells)
		if err == nil {
			_, err = convert(values)
		}
		if err == nil && len(filled(r.cells)) > 1 && !strings.HasSuffix(r.cells[0], ":") {
			faults = append(faults, fault(r.line, fmt.Errorf("this row is above the header on line %d; move the header to the top", line)))
		} else {
			result.Warnings = append(result.Warnings, fault(r.line, errors.New("this line was skipped as a title")).Error())
		}
	}
	for _, r := range records {
		var value T
		values, err := valuesOf(header, r.cells)
		if err == nil && l.isHeader(r.cells) {
			err = errors.New("this is another header; keep one table in a file")
		} else if err == nil {
			value, err = convert(values)
		}
		if result.Rows = append(result.Rows, Row[T]{r.line, value}); err != nil && len(faults) < maxFaults {
			faults = append(faults, fault(r.line, err))
		}
	}
	if len(records) == 0 {
		faults = append(faults, fault(line, errors.New("there are no rows below the header")))
	}
	return result, errors.Join(faults...)
}

// split returns the records that are not empty, trimmed; at most limit, unless that is negative.
func split(text []byte, separator rune, limit int) (records []record, line int, err error) {
	unpadded := quoted.ReplaceAll(text, []byte("$1"))
	reader := csv.NewReader(bytes.NewReader(unpadded))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for len(records) != limit {
		fields, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			return records, malformed.StartLine, malformed.Err
		}
		line, _ = reader.FieldPos(0)
		for i, field := range fields {
			if fields[i] = strings.TrimFunc(field, isPadding); strings.Contains(fields[i], "\n") {
				return records, line, errors.New("a value runs over several lines; close its quote, or remove the line break")
			}
		}
		if slices.ContainsFunc(fields, func(field string) bool { return field != "" }) {
			records = append(records, record{line, fields})
		}
	}
	return records, line, nil
}

// quoted matches a quoted value with the padding after it, which the library would take to be inside.
var quoted = regexp.MustCompile(`("(?:[^"\n]|"")*") *`)

func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a'
}

// separator picks the one that shows a header or, failing that, gives the most rows of two cells.
func (l layout) separator(text []byte) rune {
	best, bestScore := ',', 0
	for _, candidate := range ",;\t|" {
		records, _, _ := split(text[:min(len(text), 64<<10)], candidate, maxTitleLines)
		score := 0
		for _, r := range records {
			if l.isHeader(r.cells) {
				score += 1000
			} else if len(filled(r.cells)) == 2 {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = candidate, score
		}
	}
	return best
}

func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
}

func spellingOf(cell string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, cell)
}

func (l layout) isHeader(cells []string) bool {
	known := 0
	for _, cell := range cells {
		if l.columns[spellingOf(cell)] != "" {
			known++
		}
	}
	return known >= 2 && known*2 >= len(filled(cells))
}

// header returns the columns in order, the records below them, and their line.
func (l layout) header(records []record) (header []string, rest []record, line int, err error) {
	at := slices.IndexFunc(records[:min(len(records), maxTitleLines)], func(r record) bool { return l.isHeader(r.cells) })
	if at < 0 {
		// A title has one cell. The next row is data, unless it is a header that we do not quite know.
		if at = slices.IndexFunc(records, func(r record) bool { return len(filled(r.cells)) > 1 }); at < 0 {
			return nil, nil, 1, errors.New("no table was found; " + l.usage)
		}
		first := records[at].cells
		if l.dump != nil && len(filled(first)) == len(l.dump) && !slices.ContainsFunc(first, l.isColumnName) {
			if at > 0 && !strings.ContainsAny(records[at-1].cells[0], " =") {
				return nil, nil, records[at-1].line, errors.New("this row has one value, not two; complete it or remove it")
			}
			return l.dump, records[at:], records[at].line, nil
		}
	}
	for _, cell := range records[at].cells {
		column := l.columns[spellingOf(cell)]
		if nearest, edits := spelling.Nearest(spellingOf(cell), slices.Sorted(maps.Keys(l.columns))); column == "" && cell != "" && edits <= 2 {
			err = fmt.Errorf("unknown column %q; did you mean %q?", cell, l.columns[nearest])
		} else if column == "" && cell != "" {
			err = fmt.Errorf("unknown column %q; remove it, since %s", cell, l.usage)
		} else if column != "" && column != ignored && slices.Contains(header, column) {
			err = fmt.Errorf("there are two columns for %s; keep one", column)
		}
		if header = append(header, column); err != nil {
			break
		}
	}
	return header, records[at+1:], records[at].line, err
}

// isColumnName leaves out the short names, which a group or a person may well have.
func (l layout) isColumnName(cell string) bool {
	return len(cell) > 5 && l.columns[spellingOf(cell)] != ""
}

var (
	scientific  = regexp.MustCompile(`(^|[:=])\d([.,]\d+)?E\+\d+$`)
	textFormula = regexp.MustCompile(`^="(.*)"$`)
)

func valuesOf(header, row []string) (cells, error) {
	values := cells{}
	for i := range max(len(header), len(row)) {
		named := i < len(header) && header[i] != ""
		switch {
		case i >= len(row) && named:
			return nil, fmt.Errorf("the row ends before the column %s; give it every column, even if empty", header[i])
		case i >= len(row), !named && row[i] == "":
		case !named:
			return nil, fmt.Errorf("the value %q is in no column; put quotes around a value that holds the separator", row[i])
		case scientific.MatchString(row[i]) && unguard(row[i]) == row[i]:
			return nil, fmt.Errorf("%q is a number that a spreadsheet has rounded; format the column as text, and enter it again", row[i])
		case row[i] == `\N`, row[i] == "NULL":
			values[header[i]] = ""
		default:
			values[header[i]] = unguard(textFormula.ReplaceAllString(row[i], "$1"))
		}
	}
	return values, nil
}
