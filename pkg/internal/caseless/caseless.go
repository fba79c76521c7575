// Package caseless compares text without case, the same way everywhere.
//
// It uses Unicode's simple folding, under which a dotless "ı" is not an "i".
// Unlike the strings package, it keeps bytes that are not UTF-8 distinct.
package caseless

import (
	"unicode"
	"unicode/utf8"
)

// Fold returns the one spelling that all letter cases of s share.
func Fold(s string) string {
	for i := range len(s) {
		if c := s[i]; c >= utf8.RuneSelf || isUpperASCII(c) {
			return string(Append(make([]byte, 0, len(s)), s))
		}
	}
	return s
}

// Append appends Fold(s) to buf.
func Append(buf []byte, s string) []byte {
	for i := 0; i < len(s); {
		c := s[i]
		if c < utf8.RuneSelf {
			if isUpperASCII(c) {
				c += 'a' - 'A'
			}
			buf = append(buf, c)
			i++
			continue
		}

		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 { // not UTF-8
			buf = append(buf, c)
		} else {
			buf = utf8.AppendRune(buf, foldRune(r))
		}
		i += size
	}
	return buf
}

// Equal reports whether a and b differ at most in case.
func Equal(a, b string) bool {
	var bufA, bufB [128]byte
	return a == b || string(Append(bufA[:0], a)) == string(Append(bufB[:0], b))
}

func isUpperASCII(c byte) bool { return 'A' <= c && c <= 'Z' }

// foldRune picks one rune for all that differ from r only in case. SimpleFold goes round them in a
// circle, as K, k and the Kelvin sign, so the least is the same from wherever it starts.
func foldRune(r rune) rune {
	if unicode.SimpleFold(r) == r {
		return r
	}

	least := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		least = min(least, other)
	}
	return unicode.ToLower(least)
}
