package store

import "time"

// formatTime returns a time as it is stored, and nothing for the zero time. The width is fixed, so
// that the text sorts as the time does.
func formatTime(moment time.Time) string {
	if moment.IsZero() {
		return ""
	}

	return moment.UTC().Format("2006-01-02T15:04:05.000000Z")
}

// parseTime undoes formatTime. For text that someone has garbled it returns ifGarbled, which is
// the time that is safe for the caller to assume.
func parseTime(text string, ifGarbled time.Time) time.Time {
	if text == "" {
		return time.Time{}
	}

	moment, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return ifGarbled
	}
	return moment
}
