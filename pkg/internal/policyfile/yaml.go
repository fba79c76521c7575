package policyfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// maxInlineItems is the length of the longest list of names that stays on one line.
const maxInlineItems = 8

// WriteYAML writes what WriteJSON does, laid out as people write it: one row to a line.
func (f *File) WriteYAML(w io.Writer) error {
	out := bufio.NewWriter(w) // it keeps its first error for Flush
	if err := writeEntries(out, f.document(), ""); err != nil {
		return err
	}

	if len(f.LeftOut) > 0 {
		fmt.Fprintln(out, "\n# These stored rows are left out. They have no effect, and no file can hold them.")
	}
	for _, row := range f.LeftOut {
		fmt.Fprintln(out, "#", strings.Map(blankUnlessPrintable, row))
	}
	return out.Flush()
}

// blankUnlessPrintable keeps a character from ending a comment.
func blankUnlessPrintable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return ' '
}

func writeEntries(out *bufio.Writer, entries mapping, indent string) error {
	for _, e := range entries {
		if err := writeEntry(out, e, indent); err != nil {
			return err
		}
	}
	return nil
}

func writeEntry(out *bufio.Writer, e entry, indent string) error {
	switch value := e.value.(type) {
	case mapping:
		if len(value) == 0 {
			return writeWhole(out, e.key, struct{}{}, indent)
		}

		if err := writeKey(out, e.key, indent); err != nil {
			return err
		}
		return writeEntries(out, value, indent+indentStep)
	case list:
		return writeList(out, e.key, value, indent)
	default:
		return writeWhole(out, e.key, value, indent)
	}
}

func writeList(out *bufio.Writer, key string, items list, indent string) error {
	if items.length <= maxInlineItems {
		return writeWhole(out, key, items.between(0, items.length), indent)
	}

	if err := writeKey(out, key, indent); err != nil {
		return err
	}

	const batchSize = 256
	for start := 0; start < items.length; start += batchSize {
		text, err := encode(items.between(start, min(start+batchSize, items.length)), layOutRows)
		if err != nil {
			return err
		}
		writeIndented(out, text, indent+indentStep)
	}
	return nil
}

// writeWhole writes a key with a small value.
func writeWhole(out *bufio.Writer, key string, value any, indent string) error {
	text, err := encode(map[string]any{key: value}, layOut)
	writeIndented(out, text, indent)
	return err
}

// writeKey writes a key whose value follows on the next lines.
func writeKey(out *bufio.Writer, key, indent string) error {
	text, err := encode(map[string]any{key: nil}, layOut)
	writeIndented(out, strings.TrimSuffix(text, " null\n")+"\n", indent)
	return err
}

func writeIndented(out *bufio.Writer, text, indent string) {
	for line := range strings.Lines(text) {
		fmt.Fprint(out, indent, line)
	}
}

// encode returns plain data as YAML.
func encode(value any, setStyle func(*yaml.Node)) (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(marshal(value), &document); err != nil {
		return "", err
	}
	setStyle(document.Content[0])

	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(len(indentStep))
	if err := encoder.Encode(&document); err != nil {
		return "", err
	}

	err := encoder.Close()
	return text.String(), err
}

// ValidateKey refuses the name of a group or a labelled scope that is too long to be a key in YAML.
func ValidateKey(key string) error {
	const maxKey = 1024 // characters, with quotes and escapes

	if utf8.RuneCount(marshal(key)) > maxKey {
		return errors.New("it is too long for a key in YAML; keep it under 1,000 characters")
	}
	return nil
}

// The style of a block and of a text without quotes.
const bareStyle yaml.Style = 0

// layOut replaces the brackets and quotes that a value had in JSON. Each key of a mapping gets a
// line, and so does each row of a list. A short list of names stays on one:
//
//	sites: [wiki.example.org]
//	rules:
//	  - {path: /**, allow: authenticated}
func layOut(n *yaml.Node) {
	switch {
	case n.Kind == yaml.MappingNode:
		n.Style = bareStyle
		for _, child := range n.Content {
			layOut(child)
		}
	case isListOfRows(n):
		layOutRows(n)
	default:
		layOutInline(n)
	}
}

// isListOfRows reports whether a value is a list of mappings, or too long a list for one line.
func isListOfRows(n *yaml.Node) bool {
	if n.Kind != yaml.SequenceNode || len(n.Content) == 0 {
		return false
	}
	return n.Content[0].Kind == yaml.MappingNode || len(n.Content) > maxInlineItems
}

// layOutRows gives each item of a list a line.
func layOutRows(n *yaml.Node) {
	n.Style = bareStyle
	for _, row := range n.Content {
		layOutInline(row)
	}
}

// layOutInline puts a value on one line, with quotes only where they are needed.
func layOutInline(n *yaml.Node) {
	switch {
	case n.Kind != yaml.ScalarNode:
		n.Style = yaml.FlowStyle
	case n.Value == "<<": // without quotes, it would merge a mapping
		n.Style = yaml.DoubleQuotedStyle
	case strings.ContainsAny(n.Value, "\n\u2028\u2029"): // written as line breaks, these would depend on the indent
		n.Style = yaml.DoubleQuotedStyle
	default:
		n.Style = bareStyle
	}

	for _, child := range n.Content {
		layOutInline(child)
	}
}
