package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// Postern cannot see what a folder holds, nor whether a path is one. So it
// judges examples: for each pattern that reaches beneath the path, one path of
// each length, with anyName wherever the pattern has a wildcard. No other
// pattern is narrower there by chance, and nobody holds a capture of that name.

// anyName stands for every name. No request, pattern or permit can hold a control byte.
const anyName = "\x00"

// maxPatternsBeneath bounds the work for one request.
const maxPatternsBeneath = 10_000

// actsBeneath reports whether the request acts on all that lies beneath its path, should that be a folder.
func (r *Request) actsBeneath(upstream urlpath.Upstream) bool {
	isRecursive := func(method string) bool {
		switch {
		case HasDestination(method):
			return true
		case !upstream.WebDAV:
			return false
		case strings.EqualFold(method, "LOCK"):
			return r.Depth != "0"
		case strings.EqualFold(method, "PROPFIND"):
			return r.Depth != "0" && r.Depth != "1"
		}
		return strings.EqualFold(method, "DELETE")
	}
	return isRecursive(r.Method) || slices.ContainsFunc(r.Overrides, isRecursive)
}

// beneath returns examples of all that a folder may hold, or why they cannot be judged.
func (p *Policy) beneath(app *application, host string, folder resource) (examples []resource, reason string) {
	what := "a path beneath " + folder.what
	patterns := 0
	for _, reading := range folder.readings {
		if p.sites.best(host).hasOtherBeneath(reading, app.name) {
			return nil, what + " belongs to another application"
		}

		sets := app.rules.overlapping(nil, subtree(reading))
		patterns += len(sets)
		if patterns > maxPatternsBeneath {
			return nil, "more than 10,000 patterns lie beneath " + folder.what
		}
		for _, example := range examplesBeneath(reading, sets) {
			examples = append(examples, resource{
				what:      what,
				readings:  [][]string{example},
				method:    folder.method,
				overrides: folder.overrides,
				isExample: true,
			})
		}
	}
	return examples, ""
}

// subtree is the pattern of a reading and all beneath it.
func subtree(reading []string) pattern {
	p := make(pattern, 0, len(reading)+1)
	for _, name := range reading {
		p = append(p, segment{kind: literal, text: name})
	}
	return append(p, segment{kind: anyRest})
}

// examplesBeneath lists examples of the paths in a folder. The order is fixed, so that a request
// always fails for the same reason.
func examplesBeneath(folder []string, sets []*ruleSet) [][]string {
	patterns := []pattern{everything} // for the paths that no pattern matches
	for _, set := range sets {
		patterns = append(patterns, set.pattern)
	}
	lengths := tellingLengths(len(folder)+1, patterns)

	examples := map[string][]string{}
	for _, p := range patterns {
		fixed, open := p.fixed()
		for _, length := range lengths {
			if length < len(fixed) || (length > len(fixed) && !open) {
				continue
			}

			example := exampleOf(fixed, folder, length)
			examples[urlpath.Format(example[len(folder):])] = example
		}
	}

	var sorted [][]string
	for _, key := range slices.Sorted(maps.Keys(examples)) {
		sorted = append(sorted, examples[key])
	}
	return sorted
}

// tellingLengths lists the lengths of path, from the shortest on, at which some pattern starts or stops
// to match. A path of another length is judged as is the one that lacks its last segment.
func tellingLengths(shortest int, patterns []pattern) []int {
	lengths := []int{shortest}
	for _, p := range patterns {
		if fixed, _ := p.fixed(); len(fixed) >= shortest {
			lengths = append(lengths, len(fixed), len(fixed)+1)
		}
	}

	slices.Sort(lengths)
	return slices.Compact(lengths)
}

// exampleOf continues a folder's path to some length, as the fixed part of a pattern does.
func exampleOf(fixed pattern, folder []string, length int) []string {
	example := slices.Clone(folder)
	for at := len(folder); at < length; at++ {
		switch {
		case at >= len(fixed):
			example = append(example, anyName)
		case fixed[at].kind == literal:
			example = append(example, fixed[at].text)
		default:
			example = append(example, anyName+fixed[at].text)
		}
	}
	return example
}

// hasOtherBeneath reports whether another application has a site beneath a path.
func (h *hostSites) hasOtherBeneath(reading []string, application string) bool {
	for ; h != nil; h = h.broader {
		if n := h.root.find(reading); n != nil && n.hasOtherBeneath(application) {
			return true
		}
	}
	return false
}

// find returns the node of a path, or nil if no site lies at or beneath it.
func (n *prefixNode) find(reading []string) *prefixNode {
	for _, name := range reading {
		n = n.children[caseless.Fold(name)]
		if n == nil {
			return nil
		}
	}
	return n
}

func (n *prefixNode) hasOtherBeneath(application string) bool {
	isOthers := func(s *site) bool { return s.application != application }
	for _, child := range n.children {
		if slices.ContainsFunc(child.sites, isOthers) || child.hasOtherBeneath(application) {
			return true
		}
	}
	return false
}

// mayDeny reports whether a deny row, whose key has anyName in it, holds for the person under some name.
func (j *judge) mayDeny(key string) bool {
	const mark = "\ue000" // a private character, which the index keeps as it would not keep anyName
	if !strings.Contains(key, anyName) {
		return false
	}

	index := identity.DenialIndex(strings.ReplaceAll(key, anyName, mark))
	start, _, _ := strings.Cut(index, mark)
	end := index[strings.LastIndex(index, mark)+len(mark):]
	end = strings.TrimLeft(end, "+0") // the name may be zeros, and an index has none in front

	for i := range j.who.indexCount(Deny) {
		if held := j.who.index(Deny, i); strings.HasPrefix(held, start) && strings.HasSuffix(held, end) {
			return true
		}
	}
	return false
}

// namedPart cuts a reading before its first anyName.
func namedPart(reading []string) []string {
	for at, name := range reading {
		if strings.HasPrefix(name, anyName) {
			return reading[:at]
		}
	}
	return reading
}

// withWildcards copies a reading for people to read.
func withWildcards(reading []string) []string {
	shown := make([]string, len(reading))
	for at, name := range reading {
		shown[at] = strings.Replace(name, anyName, "*", 1)
	}
	return shown
}
