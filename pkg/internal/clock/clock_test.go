package clock

import (
	"testing"
	"time"
)

func TestTheNilClockIsTheSystems(t *testing.T) {
	before := time.Now()
	got := Clock(nil).Now()

	if got.Before(before) || got.After(time.Now()) {
		t.Errorf("got %v at %v", got, before)
	}
}

func TestAFakeMovesWhenToldAndKeepsOrder(t *testing.T) {
	var fake Fake
	clock := Clock(fake.Now)

	first := clock.Now()
	if second := clock.Now(); !second.After(first) {
		t.Errorf("%v is not after %v", second, first)
	}

	fake.Advance(time.Hour)
	if elapsed := clock.Now().Sub(first).Round(time.Second); elapsed != time.Hour {
		t.Errorf("%v have passed", elapsed)
	}
}

func TestOneCallerClaimsWhatIsDue(t *testing.T) {
	var due Due
	due.Set(fakeStart)

	for _, step := range []struct {
		name  string
		after time.Duration
		want  bool
	}{
		{"too early", -time.Nanosecond, false},
		{"the first caller", 0, true},
		{"the second", time.Millisecond, false},
		{"a retry", RetryPause, true},
	} {
		if got := due.Claim(fakeStart.Add(step.after)); got != step.want {
			t.Errorf("%s: %v", step.name, got)
		}
	}
}
