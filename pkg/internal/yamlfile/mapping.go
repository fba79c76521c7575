package yamlfile

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/spelling"
)

// Entries yields the keys and values of a mapping, those merged in with << last. A key that is
// written twice is a fault; a merged one gives way to any before it.
func (n Node) Entries() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) {
		walk := entryWalk{lineOfKey: map[string]int{}, yield: yield}
		walk.visit(n, 0)
	}
}

// An entryWalk goes through a mapping and all that are merged into it.
type entryWalk struct {
	lineOfKey map[string]int // of those yielded so far
	yield     func(key, value Node) bool
}

// visit yields the entries of a mapping that is depth merges away from the first. It reports
// whether the walk should go on.
func (w entryWalk) visit(mapping Node, depth int) bool {
	if mapping.IsEmpty() {
		return true
	}
	if !mapping.IsMapping() {
		mapping.Errorf("expected keys with values here, as in key: value")
		return true
	}

	var merges []Node
	for pair := range slices.Chunk(mapping.node.Content, 2) {
		key := mapping.child(pair[0])
		value := mapping.child(pair[1])
		firstLine, repeated := w.lineOfKey[key.node.Value]

		switch {
		case key.node.Tag == mergeTag:
			merges = append(merges, value.List()...)
		case repeated && depth == 0:
			key.Errorf("the key %q is already on line %d; keep one", key.node.Value, firstLine)
		case !repeated && key.Text() != "":
			w.lineOfKey[key.node.Value] = key.Line()
			if !w.yield(key, value) {
				return false
			}
		}
	}

	for _, merged := range merges {
		if !w.visit(merged, depth+1) {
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
		} else {
			reportUnknownKey(key, fields)
		}
	}
}

// reportUnknownKey records the fault, with the key that was most likely meant.
func reportUnknownKey(key Node, fields Fields) {
	// "password:hunter2", for want of a space, is one key. Only its start may be quoted.
	name, _, hasColon := strings.Cut(key.Text(), ":")
	if _, known := fields[name]; known && hasColon {
		key.Errorf("put a space after %q", name+":")
		return
	}

	known := slices.Sorted(maps.Keys(fields))
	if nearest, edits := spelling.Nearest(name, known); edits <= max(2, len(name)/2) {
		key.Errorf("unknown key %q; did you mean %q?", name, nearest)
	} else {
		key.Errorf("unknown key %q; the keys here are %s", name, strings.Join(known, ", "))
	}
}
