package directory

import (
	"testing"
	"time"
)

func TestLogonHours(t *testing.T) {
	hours := make([]byte, 21)
	hours[4] = 0b10 // the 34th hour of the week
	monday := time.Date(2000, 1, 3, 9, 30, 0, 0, time.UTC)

	assertEqual(t, isWithinHours(string(hours), monday), true)
	assertEqual(t, isWithinHours(string(hours), monday.Add(time.Hour)), false)
	assertEqual(t, isWithinHours("", monday), true)
}
