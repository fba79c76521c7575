package yamlfile

import (
	"strings"

	"go.yaml.in/yaml/v3"
)

// The tags that the library gives to an absent value and to the key <<.
const (
	nullTag  = "!!null"
	mergeTag = "!!merge"
)

// A Node is a value in a file.
type Node struct {
	file *file
	node *yaml.Node
}

// child returns another value of the same file. For an alias, that is the value it stands for.
func (n Node) child(node *yaml.Node) Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return Node{n.file, node}
}

// Line is where the value starts.
func (n Node) Line() int { return n.node.Line }

// IsEmpty reports whether no value was written.
func (n Node) IsEmpty() bool { return n.node.Kind == yaml.ScalarNode && n.node.Tag == nullTag }

// IsEmptyText reports whether the value is written as "".
func (n Node) IsEmptyText() bool { return n.node.Tag == "!!str" && n.node.Value == "" }

// IsMapping reports whether the value has keys.
func (n Node) IsMapping() bool { return n.node.Kind == yaml.MappingNode }

// Text returns a single value, as it was typed. If the node is anything else, or empty, Text
// records a fault and returns "".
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

// OneOf returns the choice that the value equals, without regard to case. If there is none, it
// records a fault and returns "".
func (n Node) OneOf(choices ...string) string {
	text := n.Text()
	for _, choice := range choices {
		if strings.EqualFold(text, choice) {
			return choice
		}
	}

	if text != "" { // otherwise Text has recorded the fault
		n.Errorf("%q is not possible here; write %s", text, strings.Join(choices, " or "))
	}
	return ""
}

// Bool returns a value that must be true or false.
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

// Texts returns the Text of each item of a List, leaving out those with a fault.
func (n Node) Texts() []string {
	var texts []string
	for _, item := range n.List() {
		if text := item.Text(); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}
