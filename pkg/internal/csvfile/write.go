package csvfile

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// interpreted matches what a spreadsheet would take for a formula, a number, a date or a truth value.
var interpreted = regexp.MustCompile(`(?i)^(['"=+\-@\s\d.(]|(true|false|null)$|\\N$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d)`)

// guard marks such a value as text with an apostrophe, which reading takes off again.
// It does so after a semicolon too, where some spreadsheets start a new cell.
func guard(value string) string {
	parts := strings.Split(value, ";")
	for i, part := range parts {
		if interpreted.MatchString(part) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

func unguard(cell string) string {
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if value, marked := strings.CutPrefix(part, "'"); marked && interpreted.MatchString(value) {
			parts[i] = value
		}
	}
	return strings.Join(parts, ";")
}

// WritePermits returns a file that Permits reads back. Its byte-order mark tells Excel that it is UTF-8.
func WritePermits(permits []policy.Permit) []byte {
	out := bytes.NewBufferString("\ufeff")
	w := csv.NewWriter(out)
	w.UseCRLF = true
	_ = w.Write([]string{"application", "principal", "role", "privilege", "scope", "until"}) // a buffer takes all
	for _, p := range permits {
		row := []string{p.Application, p.Principal, p.Role, p.Privilege, p.Scope, p.Until}
		for i, value := range row {
			row[i] = guard(value)
		}
		_ = w.Write(row)
	}
	w.Flush()
	return out.Bytes()
}
