// Package yamlfile reads YAML that people write, strictly.
//
// A reader walks the file's Nodes and says what it expects. Faults do not stop
// the walk: Err returns them all at the end, each with its line. Scalars stay
// the text that was typed, so 010 is not eight and no is not false.
package yamlfile

import (
	"bytes"
	"errors"
	"io"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/pkg/internal/textfile"
)

// Parse returns the root of a file that holds one document, or none.
func Parse(name string, data []byte) (Node, error) {
	text, err := textfile.Decode(name, data)
	if err != nil {
		return Node{}, err
	}

	decoder := yaml.NewDecoder(bytes.NewReader(text))
	first, err := nextDocument(decoder)
	if err != nil {
		return Node{}, syntaxError(name, text, err)
	}
	if first == nil {
		empty := &yaml.Node{Kind: yaml.ScalarNode, Tag: nullTag, Line: 1}
		return Node{&file{name: name}, empty}, nil
	}
	root := Node{&file{name: name}, first.Content[0]}

	second, err := nextDocument(decoder)
	if err != nil {
		return Node{}, syntaxError(name, text, err)
	}
	if second != nil && second.Content[0].Tag != nullTag {
		root.child(second).Errorf("a second document starts here; keep one in a file")
	}

	var size expansion
	if at := size.findExcess(root.node, 0, nil); at != nil {
		// Not root.child(at), which would name the line of an alias's anchor.
		Node{root.file, at}.Errorf(
			"this nests deeper than %d levels, or its aliases add more than %d values; write it out more plainly",
			maxDepth, maxAliasGrowth)
	}
	return root, root.Err()
}

// nextDocument returns the decoder's next document, or nil at the end of the file.
func nextDocument(decoder *yaml.Decoder) (*yaml.Node, error) {
	var document yaml.Node
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &document, nil
}

// The limits on a document with its aliases expanded.
const (
	maxDepth       = 32
	maxAliasGrowth = 1_000_000 // nodes
)

// An expansion measures a document as readers walk it, with each alias replaced by its value.
//
// A small file can be endless that way, as "a: &a [*a]" is, or enormous: ten lists that each name
// the one before ten times hold ten billion values.
type expansion struct {
	added int // the nodes reached through an alias so far
}

// findExcess returns the place at or below node where the document passes the limits, or nil.
// alias is the outermost alias through which node was reached, if any; it is then the place.
func (e *expansion) findExcess(node *yaml.Node, depth int, alias *yaml.Node) *yaml.Node {
	place := node
	if alias != nil {
		place = alias
		e.added++
	}
	if depth > maxDepth || e.added > maxAliasGrowth {
		return place
	}

	if node.Kind == yaml.AliasNode {
		return e.findExcess(node.Alias, depth, place)
	}
	for _, child := range node.Content {
		if at := e.findExcess(child, depth+1, alias); at != nil {
			return at
		}
	}
	return nil
}
