package csvfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// rowValues holds a row's values by column. A column that the file lacks is absent.
type rowValues map[string]string

// fill replaces the values by a row's cells, each under its column.
func (v rowValues) fill(columns, cells []string) error {
	clear(v)
	for i, cell := range cells {
		hasColumn := i < len(columns) && columns[i] != ""
		if !hasColumn {
			if cell != "" {
				return fmt.Errorf("the value %q is in no column; put quotes around a value that holds the separator", cell)
			}
			continue
		}

		value, err := valueOf(cell)
		if err != nil {
			return err
		}
		v[columns[i]] = value
	}

	for i := len(cells); i < len(columns); i++ {
		if columns[i] != "" {
			return fmt.Errorf("the row ends before the column %s; give it every column, even if empty", columns[i])
		}
	}
	return nil
}

var (
	// scientific matches a number like 1.23E+11, alone or at the end of a principal.
	scientific = regexp.MustCompile(`(^|[:=])\d([.,]\d+)?E\+\d+$`)
	// textFormula matches ="007", which is one way to keep text as it is in a spreadsheet.
	textFormula = regexp.MustCompile(`^="(.*)"$`)
)

// valueOf returns what a cell means, without the marks that spreadsheets and SQL dumps add.
func valueOf(cell string) (string, error) {
	isMarkedAsText := unescapeText(cell) != cell
	if strings.Contains(cell, "E+") && scientific.MatchString(cell) && !isMarkedAsText {
		return "", fmt.Errorf("%q is a number that a spreadsheet has rounded; format the column as text, and enter it again",
			cell)
	}

	if cell == `\N` || cell == "NULL" {
		return "", nil
	}
	if strings.HasPrefix(cell, `="`) {
		cell = textFormula.ReplaceAllString(cell, "$1")
	}
	return unescapeText(cell), nil
}

// application returns the row's application, or else the one given for the whole file. If there
// are both, they must agree.
func (v rowValues) application(given string) (string, error) {
	own := v["application"]
	switch {
	case own == "" && given == "":
		return "", errors.New("the row names no application; add the column, or name one for the whole file (--application)")
	case own == "":
		return given, nil
	case given != "" && own != given:
		return "", fmt.Errorf("the row is for the application %q, not %q", own, given)
	}
	return own, nil
}

// principal returns the row's principal, or else makes one of the plain name in another column:
// with the prefix "user:", bob becomes user:bob.
func (v rowValues) principal(nameColumn, prefix string) (string, error) {
	principal := v["principal"]
	name := v[nameColumn]
	switch {
	case principal != "" && name == "":
		return principal, nil
	case principal == "" && name != "":
		return prefix + strings.TrimPrefix(name, prefix), nil
	}
	return "", fmt.Errorf("the row needs either a principal or a %s", nameColumn)
}
