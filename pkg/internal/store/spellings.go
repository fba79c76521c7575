package store

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxSpellings bounds the ranges of an index that are read for one name.
const maxSpellings = 32

// isText reports whether both databases take a string as a parameter.
func isText(s string) bool { return utf8.ValidString(s) && !strings.Contains(s, "\x00") }

// spelledLike returns a condition that an index can serve, and that holds for a name in any case.
//
// The two databases agree on the case of A to Z alone, which the expression must lower. So the
// cases of other letters are spelled out. If they make too many spellings, the condition takes all
// names that start alike.
func spelledLike(expression, name string) (condition string, args []any) {
	starts, isWhole := spellings(name)
	if isWhole {
		list, args := inList(starts)
		return expression + " IN " + list, args
	}

	for _, start := range starts {
		args = append(args, start, start+string(unicode.MaxRune))
	}
	return repeat(expression+" BETWEEN ? AND ?", len(starts), " OR "), args
}

// spellings returns the ways to write a name, or as much of its start as maxSpellings allows.
func spellings(name string) (starts []string, isWhole bool) {
	starts = []string{""}
	for _, letter := range name {
		cases := casesOf(letter)
		if len(starts)*len(cases) > maxSpellings {
			return starts, false
		}

		var longer []string
		for _, start := range starts {
			for _, next := range cases {
				longer = append(longer, start+string(next))
			}
		}
		starts = longer
	}
	return starts, true
}

// casesOf returns a letter in all its cases but A to Z. Even "k" has two, as the Kelvin sign is one.
func casesOf(letter rune) []rune {
	cases := []rune{letter}
	for other := unicode.SimpleFold(letter); other != letter; other = unicode.SimpleFold(other) {
		cases = append(cases, other)
	}
	return slices.DeleteFunc(cases, func(r rune) bool { return 'A' <= r && r <= 'Z' })
}
