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

// Decode reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with a
// line feed alone. Its error is an *Error.
func Decode(name string, data []byte) ([]byte, error) {
	text := normalize(data)
	if isText(text) {
		return text, nil
	}

	number := 1
	for line := range bytes.Lines(text) {
		if !isText(line) {
			break
		}
		number++
	}
	return nil, &Error{File: name, Line: number, Message: "this line is not UTF-8 text; save the file as UTF-8"}
}

// DecodeLegacy is Decode for a spreadsheet's file, which is in Windows-1252 if it is not Unicode.
// It reports whether it assumed so.
func DecodeLegacy(name string, data []byte) (text []byte, assumed bool, err error) {
	text, err = Decode(name, data)
	if err == nil {
		return text, false, nil
	}
	if !mayBeWindows1252(data) {
		return nil, false, err
	}

	text, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte is a character there
	return normalize(text), true, nil
}

// isText reports whether data is UTF-8 without a zero byte.
func isText(data []byte) bool {
	return utf8.Valid(data) && !hasZeroByte(data)
}

func hasZeroByte(data []byte) bool { return bytes.IndexByte(data, 0) >= 0 }

// mayBeWindows1252 reports whether data that is not Unicode can safely be read as Windows-1252.
// A file with any proper UTF-8 beyond ASCII in it is damaged or mixed, and guessing would garble
// names.
func mayBeWindows1252(data []byte) bool {
	isMultibyte := func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }
	return !hasZeroByte(data) && !bytes.ContainsFunc(data, isMultibyte)
}

// normalize converts UTF-16 to UTF-8, drops a byte-order mark, and turns CRLF and CR into LF.
func normalize(data []byte) []byte {
	if order, ok := utf16Order(data); ok {
		if decoded, err := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))

	if bytes.IndexByte(data, '\r') < 0 {
		return data // without copying it
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
}

// utf16Order returns the byte order of data, if it is UTF-16. It knows that by the byte-order
// mark, or by the zero half of a first ASCII character.
func utf16Order(data []byte) (order unicode.Endianness, ok bool) {
	if len(data) < 2 {
		return order, false
	}

	switch {
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.LittleEndian, true
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.BigEndian, true
	}
	return order, false
}
