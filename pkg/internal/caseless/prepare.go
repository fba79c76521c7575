package caseless

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Alike reports whether a directory may take a and b for the same name. Servers do more or less
// of RFC 4518, so this is a reason to deny or to look closer, and never to allow.
func Alike(a, b string) bool { return a == b || Prepare(a) == Prepare(b) }

// Prepare returns the one spelling that all texts share which are Alike. It follows RFC 4518:
// case, outer and repeated spaces, invisible characters and Unicode's forms make no difference.
func Prepare(s string) string { return string(AppendPrepared(nil, s)) }

// AppendPrepared appends Prepare(s) to buf. Printable ASCII costs no allocation.
func AppendPrepared(buf []byte, s string) []byte {
	if !isPrintableASCII(s) && utf8.ValidString(s) {
		s = normalize(strings.Clone(s)) // the copy keeps the caller's text on its stack
	}

	start := len(buf)
	for s != "" {
		var word string
		word, s, _ = strings.Cut(s, " ")
		if word != "" && len(buf) > start {
			buf = append(buf, ' ')
		}
		buf = Append(buf, word)
	}
	return buf
}

// Squeeze drops outer and repeated spaces, which mean nothing to any directory.
func Squeeze(s string) string {
	for strings.Contains(s, "  ") {
		s = strings.ReplaceAll(s, "  ", " ")
	}
	return strings.Trim(s, " ")
}

func isPrintableASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

// normalize does all of Prepare but the spaces. It folds twice, as a sign such as "㎒" hides capitals.
func normalize(s string) string {
	s = strings.Map(mapRune, s)
	for range 2 {
		s = norm.NFKD.String(cases.Fold().String(Fold(s)))
	}
	return withOneI(s)
}

// mapRune turns every kind of space into the plain one, and drops what does not show.
func mapRune(r rune) rune {
	const (
		graphemeJoiner      = '\u034f'
		mongolianSoftHyphen = '\u1806'
		objectReplacement   = '\ufffc'
	)

	switch {
	case unicode.IsSpace(r):
		return ' '
	case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector):
		return -1
	case r == graphemeJoiner, r == mongolianSoftHyphen, r == objectReplacement:
		return -1
	default:
		return r
	}
}

// withOneI makes an "i" of the dotless and the dotted one in decomposed text. Unicode's folding
// keeps them apart, but servers that go by lower or upper case do not.
func withOneI(s string) string {
	const dotAbove = '\u0307'

	var letter rune // the one that the marks belong to
	return strings.Map(func(r rune) rune {
		if r == 'ı' {
			r = 'i'
		}
		if !unicode.Is(unicode.Mn, r) {
			letter = r
		}

		if r == dotAbove && letter == 'i' {
			return -1
		}
		return r
	}, s)
}

// plainLetters spells the letters whose accent Unicode does not take apart.
var plainLetters = strings.NewReplacer("æ", "ae", "œ", "oe", "ø", "o", "đ", "d", "ħ", "h", "ł", "l", "ŧ", "t")

// Unaccented drops accents and the difference between the two kinds of kana, as Windows does in
// comparing names. Its result is still to be prepared.
func Unaccented(s string) string {
	if isPrintableASCII(s) || !utf8.ValidString(s) {
		return s
	}

	return plainLetters.Replace(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case 'ァ' <= r && r <= 'ヶ':
			return r - 'ァ' + 'ぁ'
		default:
			return r
		}
	}, Prepare(s)))
}
