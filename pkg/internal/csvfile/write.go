package csvfile

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// interpreted matches what a spreadsheet would not take for plain text.
var interpreted = regexp.MustCompile(`(?i)^(` +
	`['"=+\-@\s\d.(]` + // a formula, a number, or text that has a mark already
	`|(true|false|null)$|\\N$` + // a truth value, or no value
	`|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d` + // a date
	`)`)

// escapeText marks a value as text with an apostrophe, if a spreadsheet would interpret it. It does
// so after a semicolon too, where some spreadsheets start a new cell.
func escapeText(value string) string {
	parts := strings.Split(value, ";")
	for i, part := range parts {
		if interpreted.MatchString(part) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

// unescapeText undoes escapeText. It leaves an apostrophe that is no mark, as in "'t Hooft".
func unescapeText(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}

	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if value, marked := strings.CutPrefix(part, "'"); marked && interpreted.MatchString(value) {
			parts[i] = value
		}
	}
	return strings.Join(parts, ";")
}

// A PermitFile is a file that Permits reads back, as it is being written.
type PermitFile struct {
	out *bytes.Buffer
	csv *csv.Writer
}

// NewPermitFile returns a file without rows. Its byte-order mark tells Excel that it is UTF-8.
func NewPermitFile() *PermitFile {
	out := bytes.NewBufferString("\ufeff")
	w := csv.NewWriter(out)
	w.UseCRLF = true

	_ = w.Write([]string{"application", "principal", "role", "privilege", "scope", "until"}) // a buffer takes all
	return &PermitFile{out: out, csv: w}
}

// Add writes one row.
func (f *PermitFile) Add(p policy.Permit) {
	row := []string{p.Application, p.Principal, p.Role, p.Privilege, p.Scope, p.Until}
	for i, value := range row {
		row[i] = escapeText(value)
	}
	_ = f.csv.Write(row)
}

// Bytes returns the file.
func (f *PermitFile) Bytes() []byte {
	f.csv.Flush()
	return f.out.Bytes()
}
