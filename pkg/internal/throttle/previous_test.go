package throttle

import (
	"testing"
	"time"
)

func TestPasswordsOnAControllerThatIsBehind(t *testing.T) {
	now := time.Now()
	seenUnder := func(password string, age time.Duration) seenPassword {
		return seenPassword{Fingerprint: password, SetAt: now.Add(-age), PreviousUntil: now.Add(time.Hour - age)}
	}
	const lastMonth = 720 * time.Hour
	const justNow = time.Minute

	var seen seenPasswords
	seen.add(seenUnder("old", lastMonth), now.Add(-time.Hour))
	for i, step := range []struct {
		password   string
		age        time.Duration // of the change that the controller shows
		isPrevious bool
	}{
		{"old", lastMonth, false},
		{"new", lastMonth, false},
		{"new", justNow, false},
		{"old", lastMonth, true},
		{"new", lastMonth, false},
		{"new", justNow, false},
		{"old", justNow, true},
	} {
		current := seenUnder(step.password, step.age)
		if got := seen.isPrevious(current, now); got != step.isPrevious {
			t.Fatalf("step %d: got %t with %+v", i, got, seen)
		}
		if !step.isPrevious {
			seen.add(current, now)
		}
	}
}

func TestANewPasswordThatIsFirstSeenAtAControllerThatIsBehind(t *testing.T) {
	changed := time.Now()
	lastMonth := changed.Add(-720 * time.Hour)

	var seen seenPasswords
	seen.add(seenPassword{Fingerprint: "new", SetAt: lastMonth, PreviousUntil: lastMonth.Add(time.Hour)}, changed.Add(5*time.Second))

	replicated := seenPassword{Fingerprint: "new", SetAt: changed, PreviousUntil: changed.Add(time.Hour)}
	if seen.isPrevious(replicated, changed.Add(time.Minute)) {
		t.Error("it is refused once the change has arrived")
	}
}

func TestFewPasswordsAreKept(t *testing.T) {
	var seen seenPasswords
	for i, password := range []string{"a", "b", "c", "d", "e"} {
		seen.add(seenPassword{Fingerprint: password, SetAt: time.Unix(int64(i), 0)}, time.Now())
	}

	if seen.indexOf("a") >= 0 || seen.indexOf("e") != maxSeenPasswords-1 {
		t.Errorf("got %+v", seen)
	}
}
