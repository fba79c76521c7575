package gate

import (
	"strings"
	"unicode/utf8"
)

// An encoder makes text from the directory safe as a header's value.
type encoder struct {
	keepUTF8 bool
}

// value percent-encodes what is not printable ASCII, "%", and the spaces at either end that HTTP would trim.
func (e encoder) value(text string) string {
	const hex = "0123456789ABCDEF"
	keepsHighBytes := e.keepUTF8 && utf8.ValidString(text)

	var encoded strings.Builder
	for i := range len(text) {
		c := text[i]
		isControl := c < ' ' || c == 0x7f
		isOuterSpace := c == ' ' && (i == 0 || i == len(text)-1)

		if isControl || isOuterSpace || c == '%' || (c > 0x7f && !keepsHighBytes) {
			encoded.Write([]byte{'%', hex[c>>4], hex[c&0xf]})
		} else {
			encoded.WriteByte(c)
		}
	}
	return encoded.String()
}

// items is value for each item of a list, where a comma must be encoded too.
func (e encoder) items(texts []string) []string {
	encoded := make([]string, len(texts))
	for i, text := range texts {
		encoded[i] = strings.ReplaceAll(e.value(text), ",", "%2C")
	}
	return encoded
}

// A budget is how many bytes are left for headers' values. Each item costs one more, for its comma.
type budget int

func (b budget) fits(items []string) bool {
	size := 0
	for _, item := range items {
		size += len(item) + 1
	}
	return len(items) == 0 || size <= int(b)
}

// take joins the items that fit, and spends their room. It leaves out an item that is too long, and never cuts one.
func (b *budget) take(items ...string) string {
	var fitting []string
	for _, item := range items {
		if cost := budget(len(item) + 1); cost <= *b {
			fitting = append(fitting, item)
			*b -= cost
		}
	}
	return strings.Join(fitting, ",")
}
