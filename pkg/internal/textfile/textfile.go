// Package textfile turns a text file, as people's editors save it, into UTF-8.
package textfile

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// An Error is a fault in a file, at a line if that is not zero.
type Error struct {
	File    string
	Line    int
	Message string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// Decode reads UTF-8 or UTF-16, with or without a byte-order mark, and ends
// every line with a line feed alone. Its error is an *Error.
func Decode(name string, data []byte) ([]byte, error) {
	text := normalize(data)
	if utf8.Valid(text) && bytes.IndexByte(text, 0) < 0 {
		return text, nil
	}
	number := 1
	for line := range bytes.Lines(text) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			break
		}
		number++
	}
	return nil, &Error{name, number, "this line is not UTF-8 text; save the file as UTF-8"}
}

// DecodeLegacy is Decode for a spreadsheet's file, which is in Windows-1252 if
// it is not Unicode. It reports whether it assumed so.
func DecodeLegacy(name string, data []byte) (text []byte, assumed bool, err error) {
	if text, err = Decode(name, data); err == nil || bytes.IndexByte(data, 0) >= 0 {
		return text, false, err
	}
	// A file with any proper UTF-8 in it is damaged or mixed, and guessing would garble names.
	if bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }) {
		return nil, false, err
	}
	text, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte is a character there
	return normalize(text), true, nil
}

func normalize(data []byte) []byte {
	if order, ok := utf16Order(data); ok {
		if decoded, err := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.IndexByte(data, '\r') < 0 {
		return data
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// utf16Order knows UTF-16 by its mark, or by the zero half of a first ASCII character.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	switch {
	case len(data) < 2:
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.LittleEndian, true
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.BigEndian, true
	}
	return unicode.BigEndian, false
}
