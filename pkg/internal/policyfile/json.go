package policyfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"
)

const indentStep = "  "

// WriteJSON writes the groups and applications as a policy file in JSON, which is YAML too.
func (f *File) WriteJSON(w io.Writer) error {
	out := bufio.NewWriter(w) // it keeps its first error for Flush
	writeJSON(out, f.document(), "")
	fmt.Fprintln(out)
	return out.Flush()
}

func writeJSON(out *bufio.Writer, value any, indent string) {
	inner := indent + indentStep

	switch value := value.(type) {
	case mapping:
		writeBracketed(out, "{}", indent, len(value), func(i int) {
			fmt.Fprintf(out, "%s: ", marshal(value[i].key))
			writeJSON(out, value[i].value, inner)
		})
	case list:
		writeBracketed(out, "[]", indent, value.length, func(i int) { writeJSON(out, value.item(i), inner) })
	default:
		var text bytes.Buffer
		_ = json.Indent(&text, marshal(value), indent, indentStep) // what marshal wrote has no faults
		fmt.Fprint(out, &text)
	}
}

// writeBracketed gives each of some items a line, between a pair of brackets.
func writeBracketed(out *bufio.Writer, brackets, indent string, count int, writeItem func(i int)) {
	if count == 0 {
		fmt.Fprint(out, brackets)
		return
	}

	before := brackets[:1]
	for i := range count {
		fmt.Fprint(out, before, "\n", indent, indentStep)
		writeItem(i)
		before = ","
	}
	fmt.Fprint(out, "\n", indent, brackets[1:])
}

// notYAML matches what JSON may hold unescaped, and YAML may not.
var notYAML = regexp.MustCompile(`[\x7f-\x9f\x{feff}\x{fffe}\x{ffff}]`)

// marshal returns plain data as JSON that is valid YAML too.
func marshal(value any) []byte {
	data, _ := json.Marshal(value) // plain data

	return notYAML.ReplaceAllFunc(data, func(character []byte) []byte {
		r, _ := utf8.DecodeRune(character)
		return fmt.Appendf(nil, `\u%04x`, r)
	})
}
