package csvfile

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

var (
	isoDate     = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
	numericDate = strings.NewReplacer(".", "/", "-", "/")
)

// readDate turns a spreadsheet's date into ISO form, if it can mean only one day.
func readDate(text string) (string, error) {
	if text == "" || isoDate.MatchString(text) {
		return text, nil
	}
	var days []string
	for _, layout := range []string{"2006/1/2", "2/1/2006", "1/2/2006", "2 Jan 2006", "2/Jan/2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"} {
		if day, err := time.Parse(layout, numericDate.Replace(text)); err == nil && (days == nil || days[0] != day.Format(time.DateOnly)) {
			days = append(days, day.Format(time.DateOnly))
		}
	}
	switch len(days) {
	case 0:
		return "", fmt.Errorf("until %q is not a date with a four-digit year; write it like 2031-01-31", text)
	case 1:
		return days[0], nil
	}
	return "", fmt.Errorf("until %q is ambiguous; write %s or %s", text, days[0], days[1])
}
