package identity

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestTellingARejectionFromAnOutage(t *testing.T) {
	cases := []struct {
		name        string
		err         error
		isRejection bool
		retryAfter  string
	}{
		{name: "no error"},
		{name: "an outage", err: errors.New("connection refused")},
		{name: "a wrong password", err: &Rejection{IsWrong: true}, isRejection: true},
		{name: "throttled", err: &Rejection{RetryAfter: time.Minute}, isRejection: true, retryAfter: "60"},
		{name: "seconds round up", err: &Rejection{RetryAfter: time.Second + 1}, isRejection: true, retryAfter: "2"},
		{name: "the least wait", err: &Rejection{RetryAfter: 1}, isRejection: true, retryAfter: "1"},
		{name: "a wait that is over", err: &Rejection{RetryAfter: -time.Second}, isRejection: true},
		{name: "wrapped", err: fmt.Errorf("bob: %w", &Rejection{RetryAfter: time.Second}), isRejection: true, retryAfter: "1"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := IsRejection(c.err); got != c.isRejection {
				t.Errorf("IsRejection is %t", got)
			}
			if got := RetryAfter(c.err); got != c.retryAfter {
				t.Errorf("RetryAfter is %q, want %q", got, c.retryAfter)
			}
		})
	}
}

func TestARejectionsTextIsItsReasonAlone(t *testing.T) {
	rejection := &Rejection{Reason: "wrong password", User: "bob"}
	if got := rejection.Error(); got != "wrong password" {
		t.Errorf("got %q", got)
	}
}
