package signin

import (
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const maxBasicLength = 4 << 10

// ParseBasic reads the credentials that follow "Basic " (RFC 7617). The name
// ends at the first colon, and bytes that are not UTF-8 are Latin-1.
func ParseBasic(encoded string) (name, password string, ok bool) {
	if len(encoded) > maxBasicLength {
		return "", "", false
	}
	var buf [128]byte
	decoded, err := base64.RawStdEncoding.AppendDecode(buf[:0], []byte(strings.TrimRight(encoded, "=")))
	if err != nil {
		return "", "", false
	}
	text := string(decoded)
	if !utf8.ValidString(text) {
		text, _ = charmap.ISO8859_1.NewDecoder().String(text) // every byte is a character there
	}
	return strings.Cut(text, ":")
}
