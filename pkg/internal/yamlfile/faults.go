package yamlfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/postern/postern/pkg/internal/textfile"
)

// maxFaults is how many faults Err spells out. It only counts the rest.
const maxFaults = 20

// A file gathers the faults that are found in any of its nodes.
type file struct {
	name   string
	faults []*textfile.Error
}

// Errorf records a fault at the node's line.
func (n Node) Errorf(format string, args ...any) {
	fault := &textfile.Error{File: n.file.name, Line: n.Line(), Message: fmt.Sprintf(format, args...)}
	n.file.faults = append(n.file.faults, fault)
}

// Report records err, unless it is nil, at the node's line.
func (n Node) Report(err error) {
	if err != nil {
		n.Errorf("%v", err)
	}
}

// Faults counts the faults recorded in the file so far. A reader compares the counts before and
// after a value, so as not to add a fault that only follows from another.
func (n Node) Faults() int { return len(n.file.faults) }

// Err returns the faults found so far in the node's file, in the order of their lines.
func (n Node) Err() error {
	faults := slices.Clone(n.file.faults)
	slices.SortStableFunc(faults, func(a, b *textfile.Error) int { return a.Line - b.Line })
	faults = slices.CompactFunc(faults, func(a, b *textfile.Error) bool { return *a == *b })

	var all []error
	for _, fault := range faults[:min(len(faults), maxFaults)] {
		all = append(all, fault)
	}
	if len(faults) > maxFaults {
		all = append(all, fmt.Errorf("%s: and %d more", n.file.name, len(faults)-maxFaults))
	}
	return errors.Join(all...)
}
