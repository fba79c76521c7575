package yamlfile

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/pkg/internal/spelling"
	"github.com/postern/postern/pkg/internal/textfile"
)

// A Node is a value in a file.
type Node struct {
	file *file
	node *yaml.Node
}

func (n Node) child(node *yaml.Node) Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return Node{n.file, node}
}

// Line is where the value starts.
func (n Node) Line() int { return n.node.Line }

// IsEmpty reports whether no value was written.
func (n Node) IsEmpty() bool { return n.node.Kind == yaml.ScalarNode && n.node.Tag == "!!null" }

// IsMapping reports whether the value has keys.
func (n Node) IsMapping() bool { return n.node.Kind == yaml.MappingNode }

// Errorf records a fault at the node's line.
func (n Node) Errorf(format string, args ...any) {
	n.file.faults = append(n.file.faults, &textfile.Error{File: n.file.name, Line: n.Line(), Message: fmt.Sprintf(format, args...)})
}

// Report records err, unless it is nil, at the node's line.
func (n Node) Report(err error) {
	if err != nil {
		n.Errorf("%v", err)
	}
}

// Faults counts the faults recorded in the file so far.
func (n Node) Faults() int { return len(n.file.faults) }

// Text returns a single value that is not empty, as it was typed.
func (n Node) Text() string {
	switch {
	case n.node.Kind != yaml.ScalarNode:
		n.Errorf("expected a single value here; put it in quotes if it holds brackets or a colon and space")
	case strings.HasPrefix(n.node.Tag, "!") && !strings.HasPrefix(n.node.Tag, "!!"):
		n.Errorf("a value that starts with ! needs quotes")
	case n.IsEmpty() || n.node.Value == "":
		n.Errorf("the value is empty; write one, or remove the key")
	default:
		return n.node.Value
	}
	return ""
}

// OneOf returns a value that must be among the choices.
func (n Node) OneOf(choices ...string) string {
	text := n.Text()
	for _, choice := range choices {
		if strings.EqualFold(text, choice) {
			return choice
		}
	}
	if text != "" {
		n.Errorf("%q is not possible here; write %s", text, strings.Join(choices, " or "))
	}
	return ""
}

// Bool returns true or false.
func (n Node) Bool() bool { return n.OneOf("true", "false") == "true" }

// List returns the items of a list. One value will do for a list of one.
func (n Node) List() []Node {
	if n.IsEmpty() {
		return nil
	}
	if n.node.Kind != yaml.SequenceNode {
		return []Node{n}
	}
	items := make([]Node, len(n.node.Content))
	for i, item := range n.node.Content {
		items[i] = n.child(item)
	}
	return items
}

// Texts returns the Text of each item of a List.
func (n Node) Texts() []string {
	var texts []string
	for _, item := range n.List() {
		if text := item.Text(); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// Entries yields the keys and values of a mapping, those merged in with << last.
func (n Node) Entries() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) { n.entries(map[string]int{}, false, yield) }
}

func (n Node) entries(seen map[string]int, merged bool, yield func(Node, Node) bool) bool {
	if !n.IsMapping() {
		if !n.IsEmpty() {
			n.Errorf("expected keys with values here, as in key: value")
		}
		return true
	}
	var merges []Node
	for pair := range slices.Chunk(n.node.Content, 2) {
		key, value := n.child(pair[0]), n.child(pair[1])
		switch first, repeated := seen[key.node.Value]; {
		case key.node.Tag == "!!merge":
			merges = append(merges, value.List()...)
		case repeated && !merged:
			key.Errorf("the key %q is already on line %d; keep one", key.node.Value, first)
		case !repeated && key.Text() != "":
			seen[key.node.Value] = key.Line()
			if !yield(key, value) {
				return false
			}
		}
	}
	for _, other := range merges {
		if !other.entries(seen, true, yield) {
			return false
		}
	}
	return true
}

// Fields says how to read each key that a mapping may have.
type Fields map[string]func(value Node)

// Read hands each value of a mapping to its field. Any other key is a fault.
func (n Node) Read(fields Fields) {
	for key, value := range n.Entries() {
		if read, known := fields[key.Text()]; known {
			read(value)
			continue
		}
		// "password:hunter2", for want of a space, is one key.
		name, _, glued := strings.Cut(key.Text(), ":")
		if _, known := fields[name]; known && glued {
			key.Errorf("put a space after %q", name+":")
			continue
		}

		known := slices.Sorted(maps.Keys(fields))
		if nearest, edits := spelling.Nearest(name, known); edits <= max(2, len(name)/2) {
			key.Errorf("unknown key %q; did you mean %q?", name, nearest)
		} else {
			key.Errorf("unknown key %q; the keys here are %s", name, strings.Join(known, ", "))
		}
	}
}
