package textfile

import (
	"errors"
	"testing"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"an empty file", "", ""},
		{"one byte", "a", "a"},
		{"UTF-8", "zoë\n", "zoë\n"},
		{"UTF-8 with a mark", "\ufeffzoë\n", "zoë\n"},
		{"UTF-16LE with a mark", "\xff\xfez\x00\xeb\x00", "zë"},
		{"UTF-16LE without a mark", "z\x00\xeb\x00", "zë"},
		{"UTF-16BE with a mark", "\xfe\xff\x00z\x00\xeb", "zë"},
		{"UTF-16BE without a mark", "\x00z\x00\xeb", "zë"},
		{"CRLF", "a\r\nb\r\n", "a\nb\n"},
		{"CR alone", "a\rb\r", "a\nb\n"},
		{"mixed line ends", "a\r\r\nb\n", "a\n\nb\n"},
		{"CRLF in UTF-16", "a\x00\r\x00\n\x00", "a\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := Decode("f", []byte(c.data))
			if err != nil || string(got) != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestDecodeNamesTheFirstLineThatIsNotText(t *testing.T) {
	for _, c := range []struct {
		name, data string
		line       int
	}{
		{"Windows-1252", "zo\xeb\n", 1},
		{"after good lines", "a\nb\nzo\xeb\nzo\xeb\n", 3},
		{"after lines that end in CR", "a\rzo\xeb", 2},
		{"a zero byte", "ab\nc\x00d\n", 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			text, err := Decode("f", []byte(c.data))

			fault, ok := errors.AsType[*Error](err)
			if !ok || fault.File != "f" || fault.Line != c.line || text != nil {
				t.Errorf("got %q, %v; want a fault on line %d", text, err, c.line)
			}
		})
	}
}

func TestDecodeLegacy(t *testing.T) {
	for _, c := range []struct {
		name, data, want string
		assumed, fails   bool
	}{
		{name: "UTF-8", data: "zoë", want: "zoë"},
		{name: "UTF-16", data: "z\x00\xeb\x00", want: "zë"},
		{name: "Windows-1252", data: "zo\xeb \x80\r\n", want: "zoë €\n", assumed: true},
		{name: "Windows-1252 mixed with UTF-8", data: "zoë\nzo\xeb\n", fails: true},
		{name: "a workbook, not text", data: "PK\x03\x04\x14\x00\xeb", fails: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, assumed, err := DecodeLegacy("f", []byte(c.data))
			if string(got) != c.want || assumed != c.assumed || (err != nil) != c.fails {
				t.Errorf("got %q, assumed %v, %v", got, assumed, err)
			}
		})
	}
}

func TestAnErrorNamesItsPlace(t *testing.T) {
	for _, c := range []struct {
		name string
		line int
		want string
	}{
		{"a line", 7, "f:7: wrong"},
		{"the whole file", 0, "f: wrong"},
	} {
		t.Run(c.name, func(t *testing.T) {
			err := &Error{File: "f", Line: c.line, Message: "wrong"}
			if got := err.Error(); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
