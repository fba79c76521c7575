package csvfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

var (
	isoDate = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)

	// dateLayouts are the other forms of a date, once toSlashes has been applied.
	dateLayouts = []string{
		"2006/1/2", "2/1/2006", "1/2/2006",
		"2 Jan 2006", "2/Jan/2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006",
	}
	toSlashes = strings.NewReplacer(".", "/", "-", "/")
)

// readDate turns a spreadsheet's date into ISO form, if it can mean only one day. So it takes
// 31/01/2031 and 01/31/2031, but not 01/02/2031.
func readDate(text string) (string, error) {
	if text == "" || isoDate.MatchString(text) {
		return text, nil
	}

	days := possibleDays(text)
	switch len(days) {
	case 0:
		return "", fmt.Errorf("until %q is not a date with a four-digit year; write it like 2031-01-31", text)
	case 1:
		return days[0], nil
	}
	return "", fmt.Errorf("until %q is ambiguous; write %s or %s", text, days[0], days[1])
}

// possibleDays returns the different days that a date may mean, in ISO form.
func possibleDays(text string) []string {
	text = toSlashes.Replace(text)

	var days []string
	for _, layout := range dateLayouts {
		if day, err := time.Parse(layout, text); err == nil {
			days = append(days, day.Format(time.DateOnly))
		}
	}
	return slices.Compact(days)
}
