// Package yamlfile reads YAML that people write, strictly.
//
// A reader walks the file's Nodes and says what it expects. Faults do not stop
// the walk: Err returns them all at the end, each with its line. Scalars stay
// the text that was typed, so 010 is not eight and no is not false.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/pkg/internal/textfile"
)

const (
	maxDepth       = 32
	maxAliasGrowth = 1_000_000 // nodes
	maxErrors      = 20
)

type file struct {
	name   string
	faults []*textfile.Error
}

// Parse returns the root of a file that holds one document, or none.
func Parse(name string, data []byte) (Node, error) {
	text, err := textfile.Decode(name, data)
	if err != nil {
		return Node{}, err
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return Node{&file{name: name}, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: 1}}, nil
	} else if err != nil {
		return Node{}, syntaxError(name, text, err)
	}
	root := Node{&file{name: name}, document.Content[0]}
	if err := decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
		root.child(&second).Errorf("a second document starts here; keep one in a file")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return Node{}, syntaxError(name, text, err)
	}
	budget := maxAliasGrowth
	if at := oversized(root.node, 0, nil, &budget); at != nil {
		Node{root.file, at}.Errorf("this nests deeper than %d levels, or its aliases add more than %d values; write it out more plainly",
			maxDepth, maxAliasGrowth)
	}
	return root, root.Err()
}

// oversized returns where the document, with its aliases expanded, passes the limits.
func oversized(node *yaml.Node, depth int, alias *yaml.Node, budget *int) *yaml.Node {
	if alias != nil {
		if *budget--; *budget < 0 || depth > maxDepth {
			return alias
		}
	}
	if depth > maxDepth {
		return node
	}
	if node.Kind == yaml.AliasNode {
		if alias == nil {
			alias = node
		}
		return oversized(node.Alias, depth, alias, budget)
	}
	for _, child := range node.Content {
		if at := oversized(child, depth+1, alias, budget); at != nil {
			return at
		}
	}
	return nil
}

var libraryError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

func syntaxError(name string, text []byte, err error) error {
	line, cause := 1, err.Error()
	if parts := libraryError.FindStringSubmatch(cause); parts != nil {
		line, _ = strconv.Atoi(parts[1])
		cause = parts[2]
	}
	if strings.HasPrefix(cause, "unknown anchor") {
		cause = "a value starts with * but names no anchor" // the name may be a password
	}
	lines := slices.Collect(bytes.Lines(text))
	line = faultyLine(lines, err, line)
	cure := "check the indentation and brackets, and put quotes around values that hold * { } [ ] # , @ or a colon and space"
	if line <= len(lines) && bytes.HasPrefix(bytes.TrimLeft(lines[line-1], " "), []byte("\t")) {
		cure = "indent with spaces, not tabs"
	}
	return &textfile.Error{File: name, Line: line, Message: fmt.Sprintf("not valid YAML (%s); %s", cause, cure)}
}

// faultyLine finds the first line with which the file fails as the whole does.
// The library names the line before, the start of the enclosing block, or none.
func faultyLine(lines [][]byte, whole error, named int) int {
	const maxLines = 20_000 // each probe parses again
	low, high := max(named, 1), len(lines)
	if high > maxLines {
		return low
	}
	for low < high {
		middle := (low + high) / 2
		if err := yaml.Unmarshal(bytes.Join(lines[:middle], nil), new(yaml.Node)); err != nil && err.Error() == whole.Error() {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return max(1, min(low, len(lines)))
}

// Err returns the faults found so far in the node's file, in the order of their lines.
func (n Node) Err() error {
	faults := slices.Clone(n.file.faults)
	slices.SortStableFunc(faults, func(a, b *textfile.Error) int { return a.Line - b.Line })
	faults = slices.CompactFunc(faults, func(a, b *textfile.Error) bool { return *a == *b })
	var all []error
	for _, fault := range faults[:min(len(faults), maxErrors)] {
		all = append(all, fault)
	}
	if len(faults) > maxErrors {
		all = append(all, fmt.Errorf("%s: and %d more", n.file.name, len(faults)-maxErrors))
	}
	return errors.Join(all...)
}
