package policyfile

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// WriteYAML writes what MarshalJSON does, laid out as people write it: one row to a line.
func (f *File) WriteYAML(w io.Writer) error {
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}

	var document yaml.Node
	if err := yaml.Unmarshal(data, &document); err != nil {
		return err
	}
	layOut(document.Content[0])

	out := bufio.NewWriter(w)
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := encoder.Encode(&document); err != nil {
		return err
	}
	if err := encoder.Close(); err != nil {
		return err
	}
	return out.Flush()
}

// notYAML matches what JSON may hold unescaped, and YAML may not.
var notYAML = regexp.MustCompile(`[\x7f-\x9f\x{feff}\x{fffe}\x{ffff}]`)

// escapeForYAML returns JSON that is valid YAML too.
func escapeForYAML(data []byte) []byte {
	return notYAML.ReplaceAllFunc(data, func(character []byte) []byte {
		r, _ := utf8.DecodeRune(character)
		return fmt.Appendf(nil, `\u%04x`, r)
	})
}

// layOut replaces the brackets and quotes that a value had in JSON. Each key of a mapping gets a
// line, and so does each row of a list. A short list of names stays on one:
//
//	sites: [wiki.example.org]
//	rules:
//	  - {path: /**, allow: authenticated}
func layOut(n *yaml.Node) {
	const blockStyle yaml.Style = 0

	switch {
	case n.Kind == yaml.MappingNode:
		n.Style = blockStyle
		for _, child := range n.Content {
			layOut(child)
		}
	case isListOfRows(n):
		n.Style = blockStyle
		for _, row := range n.Content {
			layOutInline(row)
		}
	default:
		layOutInline(n)
	}
}

// isListOfRows reports whether a value is a list of mappings, or too long a list for one line.
func isListOfRows(n *yaml.Node) bool {
	const maxInlineItems = 8

	if n.Kind != yaml.SequenceNode || len(n.Content) == 0 {
		return false
	}
	return n.Content[0].Kind == yaml.MappingNode || len(n.Content) > maxInlineItems
}

// layOutInline puts a value on one line, with quotes only where they are needed.
func layOutInline(n *yaml.Node) {
	const plainStyle yaml.Style = 0

	switch {
	case n.Kind != yaml.ScalarNode:
		n.Style = yaml.FlowStyle
	case n.Value == "<<": // without quotes, it would merge a mapping
		n.Style = yaml.DoubleQuotedStyle
	default:
		n.Style = plainStyle
	}

	for _, child := range n.Content {
		layOutInline(child)
	}
}
