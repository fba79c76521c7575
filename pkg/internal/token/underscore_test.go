package token

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestLookingForTheUnderscoreFirstMissesNoSecret(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }

	for range 5000 {
		text := pick("", "/a%20b/", "5f") + pick("postern", "POSTERN", "%70ostern", "poſtern", "other") +
			pick("_", "%5f", "%5F", "%255f", "%25255F", "%5%46", "%%35f", "5f", "-", "") +
			strings.Repeat(pick("a", "%61", "7"), 24+random.IntN(5))

		want := secretText.MatchString(unescape(text))
		if got := AppearsIn(text); got != want {
			t.Fatalf("%q: got %v, want %v", text, got, want)
		}
	}
}
