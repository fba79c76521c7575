package caseless

import (
	"strings"
	"testing"
	"unicode"
)

func TestFoldAgreesWithEqualFold(t *testing.T) {
	for r := range rune(0x20000) {
		if folded := Fold(string(r)); !strings.EqualFold(folded, string(r)) || folded != Fold(string(unicode.SimpleFold(r))) {
			t.Fatalf("%U folds to %q", r, folded)
		}
	}
	if Equal("\xe9", "\xe8") || !Equal("A\xe9", "a\xe9") {
		t.Error("bytes that are not UTF-8 must stay themselves")
	}
}
