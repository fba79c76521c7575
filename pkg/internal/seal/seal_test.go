package seal

import (
	"bytes"
	"slices"
	"testing"
)

var keys = NewKeys("secret", "test")

func TestDigestsDiffer(t *testing.T) {
	digest := keys.Digest("ab", "c")
	if NewKeys("secret", "test").Digest("ab", "c") != digest {
		t.Fatal("two instances with one secret disagree")
	}

	for name, other := range map[string]Digest{
		"fields that run together alike": keys.Digest("a", "bc"),
		"another secret":                 NewKeys("other", "test").Digest("ab", "c"),
		"another purpose":                NewKeys("secret", "other").Digest("ab", "c"),
	} {
		t.Run(name, func(t *testing.T) {
			if other == digest {
				t.Error("the digests are equal")
			}
		})
	}
}

func TestOnlyTheSameKeysAndLabelOpen(t *testing.T) {
	sealed := keys.SealJSON("an admin", "alice")
	if got := OpenJSON[string](keys, sealed, "alice"); got == nil || *got != "an admin" || bytes.Contains(sealed, []byte("admin")) {
		t.Fatalf("%q opens as %v", sealed, got)
	}

	flipped := slices.Clone(sealed)
	flipped[len(flipped)-1] ^= 1

	for name, opened := range map[string]*string{
		"another label":  OpenJSON[string](keys, sealed, "bob"),
		"another secret": OpenJSON[string](NewKeys("other", "test"), sealed, "alice"),
		"a changed bit":  OpenJSON[string](keys, flipped, "alice"),
		"cut short":      OpenJSON[string](keys, sealed[:5], "alice"),
		"another type":   OpenJSON[string](keys, keys.SealJSON(7, "alice"), "alice"),
	} {
		t.Run(name, func(t *testing.T) {
			if opened != nil {
				t.Errorf("it opens as %q", *opened)
			}
		})
	}
}
