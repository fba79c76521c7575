package caseless

import (
	"strings"
	"testing"
	"unicode"
)

func TestFoldAgreesWithEqualFold(t *testing.T) {
	for r := range rune(0x20000) {
		folded := Fold(string(r))
		otherCase := string(unicode.SimpleFold(r))
		if !strings.EqualFold(folded, string(r)) || folded != Fold(otherCase) {
			t.Fatalf("%U folds to %q", r, folded)
		}
	}
}

func TestBytesThatAreNotUTF8StayThemselves(t *testing.T) {
	if Equal("\xe9", "\xe8") {
		t.Error("two different bytes are equal")
	}
	if !Equal("A\xe9", "a\xe9") {
		t.Error("such a byte keeps the letter beside it from being folded")
	}
}
