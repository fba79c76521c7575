package identity

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A comparison is one of a directory's matching rules. Each is at least as loose as any server's,
// so it serves deny rules alone.
type comparison int

const (
	asText       comparison = iota // RFC 4518
	asUnaccented                   // and without accents
	asTelephone                    // and without spaces and hyphens, which covers numeric strings
	asInteger                      // and without leading zeros
	comparisons
)

// The standard attributes that are not compared as text, for where the schema cannot be read.
var (
	standardTelephones = []string{
		"telephonenumber", "mobile", "mobiletelephonenumber", "homephone", "hometelephonenumber", "pager",
		"pagertelephonenumber", "facsimiletelephonenumber", "fax", "x121address", "internationalisdnnumber",
	}
	standardIntegers = []string{"uidnumber", "gidnumber", "primarygroupid"}
)

// comparisonOf returns how the directory compares what a key names.
func (m *Matching) comparisonOf(key string) comparison {
	if pair, isAttribute := strings.CutPrefix(key, AttrPrefix); isAttribute {
		name, _, _ := strings.Cut(pair, "=")
		if slices.Contains(m.Telephones, name) || slices.Contains(standardTelephones, name) {
			return asTelephone
		}
		if slices.Contains(m.Integers, name) || slices.Contains(standardIntegers, name) {
			return asInteger
		}
	}

	if m.IgnoresAccents {
		return asUnaccented
	}
	return asText
}

// A Denial is a key as a deny rule means it: in every spelling that a directory may match. It has
// the key's loose form for each comparison, as only the person tells which one applies.
type Denial struct{ forms [comparisons]string }

// NewDenial returns the Denial of a key.
func NewDenial(key string) *Denial {
	var d Denial
	for c := range comparisons {
		d.forms[c] = looseForm(key, c)
	}
	return &d
}

// Text returns what LooseText does for the key.
func (d *Denial) Text() string { return d.forms[asText] }

// LooseText returns the form that the spellings of a key share under RFC 4518.
func LooseText(key string) string { return looseForm(key, asText) }

// AppendLooseText appends LooseText(key) to buf.
func AppendLooseText(buf []byte, key string) []byte { return appendLoose(buf, key, asText) }

// Meets reports whether a deny rule holds for the person.
func (id *Identity) Meets(d *Denial) bool {
	if id == nil {
		return d.Text() == Anyone
	}

	form := d.forms[id.Matching.comparisonOf(d.Text())]
	return id.held[form] != 0 || id.deniable[form] || id.hides(d.Text())
}

// MeetsKey is Meets for a key that a request has filled in. Plain ASCII costs no allocation.
func (id *Identity) MeetsKey(key string) bool {
	if id == nil {
		return key == Anyone
	}

	var buf [256]byte
	form := appendLoose(buf[:0], key, id.Matching.comparisonOf(key))
	return id.held[string(form)] != 0 || id.deniable[string(form)] || id.hides(key)
}

// HidesAny reports whether a deny rule may hold that none of the DenialIndexes leads to.
func (id *Identity) HidesAny() bool { return id != nil && len(id.Unreadable) > 0 }

// hides reports whether a key names a value of an attribute that is Unreadable.
func (id *Identity) hides(key string) bool {
	pair, isAttribute := strings.CutPrefix(key, AttrPrefix)
	if !isAttribute {
		return false
	}

	name, _, _ := strings.Cut(pair, "=")
	for _, hidden := range id.Unreadable {
		if strings.EqualFold(hidden, name) {
			return true
		}
	}
	return false
}

// DenialIndex returns what a deny rule for a key is filed under. Keys that are the same under any
// comparison share it, and so do a few that are not.
func DenialIndex(key string) string {
	var buf [256]byte
	index := appendLoose(buf[:0], key, asUnaccented)

	if prefix, _ := splitKey(key); strings.HasPrefix(prefix, AttrPrefix) {
		digits := bytes.TrimLeft(withoutSeparators(index[len(prefix):]), "+0")
		index = append(index[:len(prefix)], digits...)
	}
	return sharing(index, key)
}

// DenialIndexes lists the DenialIndex of all that a deny rule could name the person by. The caller
// must not change it.
func (id *Identity) DenialIndexes() []string {
	if id == nil {
		return anonymousKeys
	}
	return id.denialIndexes
}

// indexDenials lets deny rules find the person by some keys, in any spelling.
func (id *Identity) indexDenials(keys []string) {
	indexes := make([]string, len(keys))
	for i, key := range keys {
		indexes[i] = DenialIndex(key)

		form := looseForm(key, id.Matching.comparisonOf(key))
		if id.held[form] != 0 {
			continue
		}
		if id.deniable == nil {
			id.deniable = map[string]bool{}
		}
		id.deniable[form] = true
	}

	slices.Sort(indexes)
	id.denialIndexes = slices.Compact(indexes)
	if slices.Equal(id.denialIndexes, id.keys) {
		id.denialIndexes = id.keys // keep one copy in memory
	}
}

func looseForm(key string, c comparison) string {
	var buf [256]byte
	return sharing(appendLoose(buf[:0], key, c), key)
}

// sharing returns form as a string. That is most often the key, whose memory it then shares.
func sharing(form []byte, key string) string {
	if string(form) == key {
		return key
	}
	return string(form)
}

// appendLoose appends the form that the spellings of a key share under a comparison.
func appendLoose(buf []byte, key string, c comparison) []byte {
	prefix, value := splitKey(key)
	isAttribute := strings.HasPrefix(prefix, AttrPrefix)

	switch {
	case isAttribute:
		value = inUsualNotation(value)
	case prefix == GroupDNPrefix:
		value = withShortTypes(value)
	}
	if c == asUnaccented {
		value = caseless.Unaccented(value)
	}

	buf = append(buf, prefix...)
	start := len(buf)
	buf = caseless.AppendPrepared(buf, value)
	if !isAttribute && prefix != GroupDNPrefix {
		return buf
	}

	loose := withTightParts(buf[start:])
	if isAttribute && c == asTelephone {
		loose = withoutSeparators(loose)
	}
	if isAttribute && c == asInteger {
		loose = withoutLeadingZeros(loose)
	}
	return buf[:start+len(loose)]
}

// splitKey cuts a key before its name or value. A key that has none, as Anyone, is all prefix.
func splitKey(key string) (prefix, value string) {
	separator := byte(':')
	if strings.HasPrefix(key, AttrPrefix) {
		separator = '='
	}

	at := strings.IndexByte(key, separator)
	if at < 0 {
		return key, ""
	}
	return key[:at+1], key[at+1:]
}

// withTightParts drops the spaces around the parts of a DN and the lines of a postal address, and
// a DN's escapes. Like the functions below, it overwrites a prepared value.
func withTightParts(value []byte) []byte {
	isDN := bytes.IndexByte(value, '=') >= 0
	separates := func(c byte) bool { return c == '$' || (isDN && (c == ',' || c == '=' || c == '+')) }

	tight := value[:0]
	for _, c := range value {
		follows := len(tight) > 0 && separates(tight[len(tight)-1])
		if (isDN && c == '\\') || (c == ' ' && follows) {
			continue
		}

		if separates(c) {
			tight = tight[:len(bytes.TrimRight(tight, " "))]
		}
		tight = append(tight, c)
	}
	return tight
}

// withoutSeparators drops spaces, and the hyphens that RFC 4518 lists for telephone numbers.
func withoutSeparators(value []byte) []byte {
	kept := value[:0]
	for len(value) > 0 {
		r, size := utf8.DecodeRune(value)
		if !strings.ContainsRune(" -\u058a\u2010\u2212", r) {
			kept = append(kept, value[:size]...)
		}
		value = value[size:]
	}
	return kept
}

func withoutLeadingZeros(value []byte) []byte {
	sign := 0
	if bytes.HasPrefix(value, []byte("-")) {
		sign = 1
	}
	return append(value[:sign], bytes.TrimLeft(value[sign:], "+0")...)
}
