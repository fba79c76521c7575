package identity

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/caseless"
)

// Matching says how a person's directory compares text, beyond case and spaces. Servers differ in
// that, and what is one name to the first is two groups or two people to the next.
type Matching struct {
	// Normalizes is set if Unicode's forms of a text are one name, as in OpenLDAP.
	Normalizes bool `json:"normalizes,omitempty"`
	// IgnoresAccents is set for Windows.
	IgnoresAccents bool `json:"ignores_accents,omitempty"`
	// Telephones and Integers name the attributes, in lower case, that the schema compares as such.
	// The standard ones need not be listed.
	Telephones []string `json:"telephones,omitempty"`
	Integers   []string `json:"integers,omitempty"`
}

// GroupKey returns the key by which a rule names a group.
func GroupKey(name string) string { return GroupPrefix + caseless.Fold(inRule(name)) }

// GroupDNKey returns the key by which a rule names a group's DN. It reports false if that is no DN.
func GroupDNKey(dn string) (string, bool) {
	canonical, ok := CanonicalDN(dn)
	return GroupDNPrefix + canonical, ok
}

// AttributeKey returns the key by which a rule names an attribute's value.
func AttributeKey(name, value string) string {
	return AttrPrefix + caseless.Fold(name+"="+inRule(value))
}

// inRule drops the spaces that mean nothing. Text with a capture keeps them, as it is not yet whole.
func inRule(text string) string {
	if strings.Contains(text, "{") {
		return text
	}
	return caseless.Squeeze(text)
}

// A spelling is a way of writing a group's name or a value that the directory takes for the same.
type spelling struct {
	of   func(string) string
	uses use
}

// The decomposed spelling is for rules that were typed so. In a path it would be another folder.
var (
	plainSpellings  = []spelling{{asWritten, everyUse}, {caseless.Squeeze, everyUse}}
	normalSpellings = slices.Concat(plainSpellings, []spelling{{composed, everyUse}, {decomposed, everyUse &^ inCaptures}})
)

// dnSpellings is spellings for the values in a DN. To 389 a space there makes another entry, which
// must not pass for the one that a rule has named so exactly.
func (m *Matching) dnSpellings(dn string) []spelling {
	if !m.Normalizes {
		return plainSpellings[:1]
	}
	return m.spellings(dn)
}

// spellings returns those of a text that count for the person. Most texts have but one.
func (m *Matching) spellings(text string) []spelling {
	isOdd := func(r rune) bool { return r > unicode.MaxASCII || r == ' ' || r == '\\' }

	switch {
	case !strings.ContainsFunc(text, isOdd):
		return plainSpellings[:1]
	case m.Normalizes:
		return normalSpellings
	default:
		return plainSpellings
	}
}

func asWritten(text string) string { return text }

func composed(text string) string { return normalized(norm.NFKC, text) }

func decomposed(text string) string { return normalized(norm.NFKD, text) }

// normalized leaves a text alone unless OpenLDAP is known to normalize all of it. Its tables are
// old, and a group "ᵃdmins" that it tells from "admins" must not pass for that.
func normalized(form norm.Form, text string) string {
	isUnknown := func(r rune) bool { return !unicode.Is(normalizable, r) }
	hasDottedI := strings.Contains(norm.NFC.String(text), "İ") // which it takes for a plain "i" only if composed

	if hasDottedI || strings.ContainsFunc(text, isUnknown) {
		return text
	}
	return caseless.Squeeze(form.String(text))
}

var normalizable = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0x0020, Hi: 0x021f, Stride: 1}, // Latin
	{Lo: 0x0300, Hi: 0x0333, Stride: 1}, // accents
	{Lo: 0x0386, Hi: 0x03ce, Stride: 1}, // Greek
	{Lo: 0x0400, Hi: 0x045f, Stride: 1}, // Cyrillic
	{Lo: 0x1e00, Hi: 0x1e99, Stride: 1}, // more Latin
	{Lo: 0x1ea0, Hi: 0x1ef9, Stride: 1}, // Vietnamese
	{Lo: 0x2000, Hi: 0x2026, Stride: 1}, // spaces and punctuation
	{Lo: 0x3000, Hi: 0x30fe, Stride: 1}, // kana
	{Lo: 0x4e00, Hi: 0x9fa5, Stride: 1}, // Han
	{Lo: 0xac00, Hi: 0xd7a3, Stride: 1}, // Hangul
	{Lo: 0xfb00, Hi: 0xfb06, Stride: 1}, // ligatures
	{Lo: 0xff01, Hi: 0xff9f, Stride: 1}, // wide and narrow forms
}}
